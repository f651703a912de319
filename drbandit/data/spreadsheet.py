"""`read_table`: a spreadsheet with named columns of amounts, such as a history of spending."""

import re
from decimal import Decimal
from typing import Any

from drbandit.data.amounts import Amount, as_amount, mark_of_money, power_of_unit
from drbandit.data.cells import Role, Roles, count_roles, has_mark, is_summary, plain, readings
from drbandit.data.document import NO_LINE
from drbandit.data.packing import FilePath
from drbandit.data.sheet import Row, Sheet, evident_mark
from drbandit.data.tables import open_sheet


def read_table(path: FilePath, names: Any, **options: Any) -> Any:
    """Read a spreadsheet whose columns have known names.

    Parameters
    ----------
    path : str or path
        A text file, a workbook or a Parquet file.
    names : sequence of str
        The columns of amounts. The header is the first row with the most of them, whatever their case or
        bracketed unit. A unit such as `(000s)` scales its column. Some of the names may be absent.
    **options
        `skip`, `delimiter`, `decimal`, `comment`, `encoding` and `sheet`, as for `read_graph`.

    Returns
    -------
    pandas.DataFrame
        A row for each of the file's, indexed by line. The columns sought get their `names` and hold floats,
        with NaN for a blank or an `NA`. Any others stay text. `attrs["decimal"]` is the file's decimal mark,
        or None if nothing settles it.
    """
    import pandas as pd

    roles = tuple(Role(name, re.escape(plain(name))) for name in names)
    sheet = open_sheet(path, roles=roles, **options)
    header = _find_header(sheet)
    columns = [_name_sought(cell, roles) for cell in header.cells]
    for name in names:
        if columns.count(name) > 1:
            raise sheet.error(header.line, f"more than one column could be {name!r}; rename the others")
    rows = _data_rows(sheet, header)

    lines = pd.Index([row.line for row in rows], dtype=int, name="line")
    cells = [[row.cell(column) for column in range(len(columns))] for row in rows]
    frame = pd.DataFrame(cells, index=lines, columns=columns, dtype=object)
    sought = {name: column for column, name in enumerate(columns) if name in names}
    amounts = {name: [_amount(row, column) for row in rows] for name, column in sought.items()}
    # Whoever asks for `tv (000s)` by that name counts in thousands.
    powers = {
        name: power_of_unit(header.cells[column]) - power_of_unit(name) for name, column in sought.items()
    }
    values = _values(sheet, rows, amounts, powers)
    for name, column_amounts in amounts.items():
        _warn_of_mixed_currencies(sheet, name, rows, column_amounts)
        scaled = [_scaled(values[amount.number], powers[name]) for amount in column_amounts]
        frame[name] = pd.Series(scaled, index=lines, dtype=float)
    frame.attrs["decimal"] = sheet.decimal
    return frame


def _find_header(sheet: Sheet) -> Row:
    def likeness(row: Row) -> tuple[int, bool]:
        return count_roles(row.cells, sheet.roles), len(row.cells) > 1

    return max(sheet.head, key=likeness, default=Row(NO_LINE, []))


def _name_sought(cell: str, roles: Roles) -> str:
    """The name that a header's cell stands for, or else the cell."""
    if not cell or any(cell == role.option for role in roles):
        return cell
    return next((role.option for role in roles if role.matches(cell)), cell)


def _data_rows(sheet: Sheet, header: Row) -> list[Row]:
    rows = [row for row in sheet.rows(header.line + 1) if row.cells != header.cells]
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise sheet.error(row.line, f"{row} has more cells than the header; quote or name them")
    return rows


def _amount(row: Row, column: int) -> Amount:
    amount = as_amount(row.cell(column))
    is_failed_formula = amount.number.startswith("#")
    if is_failed_formula and any(map(is_summary, row.cells)):
        # The average of an empty column is no fault in the data.
        return Amount("")
    return amount


def _values(
    sheet: Sheet, rows: list[Row], amounts: dict[str, list[Amount]], powers: dict[str, int]
) -> dict[str, float]:
    """The value of each distinct number. This settles the sheet's decimal mark, if anything does."""
    first_lines: dict[str, int] = {}
    for place, row in enumerate(rows):
        for column_amounts in amounts.values():
            first_lines.setdefault(column_amounts[place].number, row.line)
    # An amount in thousands may well have three decimals.
    unscaled = (amount for name in amounts if powers[name] == 0 for amount in amounts[name])
    sheet.decimal = sheet.decimal or evident_mark(first_lines) or mark_of_money(unscaled)
    values = sheet.numbers(first_lines, "cell", "is not a number; correct it or leave it blank")
    doubtful = next(filter(has_mark, first_lines), None)
    if sheet.decimal is None and doubtful is not None:
        advice = 'set decimal="," if the point groups thousands, or decimal="." to confirm'
        sheet.warn(first_lines[doubtful], f"{doubtful!r} is read as {readings(doubtful)['.']:g}; {advice}")
    return dict(zip(first_lines, values, strict=True))


def _warn_of_mixed_currencies(sheet: Sheet, name: str, rows: list[Row], amounts: list[Amount]) -> None:
    first_lines: dict[str, int] = {}
    for row, amount in zip(rows, amounts, strict=True):
        if amount.currency:
            first_lines.setdefault(amount.currency, row.line)
    if len(first_lines) > 1:
        first, second, *_ = first_lines
        cause = f"{name!r} has amounts in {first} and in {second}, which are read as one currency"
        sheet.warn(first_lines[second], f"{cause}; convert them if they differ")


def _scaled(value: float, power: int) -> float:
    """In decimal, so that 7.08 thousand is exactly 7080."""
    return float(Decimal(repr(value)).scaleb(power))
