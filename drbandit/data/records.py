"""A table with one pair a row. Every cell is read, or known for a time or a remark, or asked about."""

import io
import re
from collections.abc import Iterator

import numpy as np

from drbandit.data.columns import Columns, find_columns
from drbandit.data.decimals import is_number
from drbandit.data.header import is_numeric, margin_of
from drbandit.data.pairs import Entry, Pairs, collect
from drbandit.data.sheet import Row, Sheet

_LARGE = 2**20  # characters, from which pandas' parser repays its import
_TIME = re.compile(r"([3-9]\d{8}|[1-3]\d{9})(\d{3}|[.,]\d+)?")  # Unix time from 1979 to 2096, in s or ms


def read_records(sheet: Sheet) -> Pairs:
    columns, shapes = find_columns(sheet), {len(row.cells): row for row in sheet.sample}
    _refuse_doubtful_comments(sheet, columns[2])
    _, second, value = (role.option for role in sheet.options.roles)
    advice = f"correct it, or set {value} to another column or to false"
    if columns[2] == 2 and not sheet.names and not is_numeric(sheet.sample, 2):
        advice = f"if column 3 holds the {second}, set {second}=3 and {value}=false; otherwise {advice}"
        advice += sheet.options.other_forms * (len(shapes) > 1)
    pairs = _read_uniform(sheet, columns) if len(sheet.document.text) >= _LARGE else None
    pairs = pairs or collect(sheet, _entries(sheet, columns, shapes), columns[2] is not None, advice)
    if "\n" in "".join(pairs.ids):
        index = next(k for k, name in enumerate(pairs.ids) if "\n" in name)
        raise sheet.error(pairs.first_line(index), "an id spans lines; close its quote")
    if sheet.options.format != "konect" and not _has_attributes(sheet, columns):
        _account_for_cells(sheet, columns, sorted([*sheet.sample, *shapes.values()]), pairs.ids)
    return pairs


def _entries(sheet: Sheet, columns: Columns, shapes: dict[int, Row]) -> Iterator[Entry]:
    """Also puts a row of each length in `shapes`."""
    first, second, value = columns
    needed, widest = max(first, second, value or 0) + 1, _widest(sheet, columns)
    has_attributes = _has_attributes(sheet, columns)
    for row in sheet.rows(sheet.sample[0].line):
        line, cells = row
        if cells == sheet.names:  # files joined end to end
            continue
        shapes.setdefault(len(cells), row)
        number = "1" if value is None else row.cell(value)
        if not (needed <= len(cells) <= widest and cells[first] and cells[second] and number):
            _check_row(sheet, columns, row, has_attributes)
        if has_attributes:
            text = sheet.delimiter.join(cells[value:])
            found = re.search(r"""[{,]\s*['"]?weight['"]?: *(?:np\.\w+\()?([^,)}]+)""", text)
            if not found and text != "{}":
                raise sheet.error(line, f"no weight in {text[:60]!r}; add it, or set weight=false")
            number = found[1] if found else "1"
        yield line, cells[first], cells[second], number


def _has_attributes(sheet: Sheet, columns: Columns) -> bool:
    """Whether the rows are those of `networkx.write_edgelist`: `a b {'weight': 2}`."""
    return not sheet.names and columns[2] is not None and sheet.sample[0].cell(columns[2])[:1] == "{"


def _widest(sheet: Sheet, columns: Columns) -> float:
    """The most cells a row may have before it is likelier to be split wrongly than to have extras."""
    value, lengths = columns[2], [len(row.cells) for row in sheet.sample]
    may_split_number = sheet.delimiter == "," and sheet.options.decimal is None
    if sheet.names:
        return max(len(sheet.names), 0 if value is None or may_split_number else min(lengths))
    if value is None:
        return np.inf if sheet.options.columns[2] is False else max(columns[:2]) + 1
    return value + 1 if may_split_number and value + 1 in lengths else np.inf


def _check_row(sheet: Sheet, columns: Columns, row: Row, has_attributes: bool) -> None:
    value, option = columns[2], sheet.options.roles[2].option
    shown = repr(sheet.delimiter.join(row.cells)[:80])
    forms = "" if sheet.names else sheet.options.other_forms
    for (role, _), column in zip(sheet.options.roles, columns, strict=True):
        if (
            column is not None
            and not row.cell(column)
            and (role != option or "" not in sheet.options.missing)
        ):
            fix = f"{option}=false to read none" if role == option else "delimiter if it is split wrongly"
            fix += f", or skip={row.line} to leave it out" * (row == sheet.sample[0])
            raise sheet.error(
                row.line, f"no {role} in {shown}; complete or remove the row, or set {fix}{forms}"
            )
    # After the number comes a remark. Had a cell before it been split, the number would have moved there.
    is_remark = sheet.names and value and value > max(columns[:2]) and not is_number(row.cell(value + 1))
    if has_attributes or is_remark or len(row.cells) <= _widest(sheet, columns):
        return
    if sheet.names:
        problem = "more cells than the header has names; quote cells that hold the delimiter, or name them"
    elif value is None:
        problem = f"more cells than the rows above; quote ids that hold the delimiter, or set {option}=false"
    elif row.cells[value + 1].isdigit():
        problem = 'what may be a decimal comma; quote the number, or set decimal="." if it is an extra column'
    else:
        return
    raise sheet.error(row.line, f"{shown} has {problem}{forms}")


def _account_for_cells(sheet: Sheet, columns: Columns, rows: list[Row], ids: list[str]) -> None:
    """Ask where unnamed columns do not look like what they were taken for, or are left over."""
    options, value, is_ragged = sheet.options, columns[2], len({len(row.cells) for row in rows}) > 1
    is_chosen = options.columns[2] is not None or (sheet.delimiter == "," and options.decimal is not None)
    known, option = set(ids) if is_ragged else set(), options.roles[2].option
    confirm = f'format="{"edges" if option == "weight" else "long"}"'
    advice = f"set {confirm} to confirm, or choose the columns by number{options.other_forms}"
    for row in rows if options.format not in ("edges", "long") else []:
        for k, cell in list(enumerate(row.cells))[len(sheet.names) :]:
            if k not in columns and (
                cell in known or (is_number(cell) > (is_chosen or bool(_TIME.fullmatch(cell))))
            ):
                return sheet.doubt(
                    row.line, f"{cell!r} in column {k + 1} has no name and is left out; {advice}"
                )
            if k in columns[:2] and options.columns[1] is None and re.fullmatch(r"-?\d+[.,]0*[1-9]\d*", cell):
                return sheet.doubt(row.line, f"the fraction {cell!r} is read as an id; {advice}")
    is_unnamed = value is not None and options.columns[2] is None and not sheet.names
    if is_unnamed and all(_TIME.fullmatch(row.cell(value or 0)) for row in rows):
        advice = f"set {option}=false to ignore it, or {option}={(value or 0) + 1} to confirm"
        sheet.doubt(rows[0].line, f"the column read as the {option} looks like timestamps; {advice}")


def _refuse_doubtful_comments(sheet: Sheet, value: int | None) -> None:
    """`#python,#java,3` is as likely an edge between hashtags as a comment."""
    if sheet.options.comment is not None or is_numeric(sheet.sample, margin_of(sheet.sample)):
        return
    widths = {len(row.cells) for row in sheet.sample}
    for line, text in sheet.comments():
        row, is_title = Row(line, sheet.split(text)), sheet.names and line <= sheet.header_line
        fits = len(row.cells) in widths and (value is None or is_number(row.cell(value)))
        if fits and re.match(r"[#%]\w", text) and not is_title:
            advice = f'set comment="{text[0]}" or comment=""'
            raise sheet.error(line, f"{text[:60]!r} could be a comment or data; {advice}")


def _read_uniform(sheet: Sheet, columns: Columns) -> Pairs | None:
    """What `_entries` would give, by pandas' parser; None unless all rows are plain and equally long."""
    import pandas as pd

    (start, cells), delimiter, value = sheet.sample[0], sheet.delimiter, columns[2]
    body = sheet.document.text.split("\n", start - sheet.document.first_line)[-1].rstrip("\n")
    is_plain = not any(mark[0] in body for mark in [*sheet.marks, *'"\v\f\x1c\x1d\x1e\x1f'])
    is_simple = body.isascii() if delimiter == " " else delimiter in ",\t|" and len(delimiter) == 1
    has_points = value is None or (sheet.options.decimal != "," and is_number(sheet.sample[0].cell(value)))
    fits = max(column or 0 for column in columns) < len(cells) <= _widest(sheet, columns)
    if not (is_plain and is_simple and has_points and fits):
        return None
    # Ids are compared as whole words of bytes, with room for longer ones than the sample has.
    size = (max(len(row.cell(k).encode()) for row in sheet.sample for k in columns[:2]) + 9) // 8 * 8
    types = {k: float if k == value else f"S{size}" if k in columns else "S1" for k in range(len(cells))}
    how = {"sep": r"\s+" if delimiter == " " else delimiter, "na_filter": False, "skip_blank_lines": False}
    how |= {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}
    try:
        frame = pd.read_csv(io.BytesIO(body.encode()), header=None, dtype=types, **how)
    except ValueError:
        return None
    parts = [np.asarray(frame[k], dtype=kind) for k, kind in types.items()]
    spelled = np.stack([parts[k] for k in columns[:2]], axis=1).ravel()
    is_short = any(
        (part.view(np.uint8)[:: part.itemsize] == 0).any() for part in parts if part.dtype != float
    )
    values = np.ones(len(frame)) if value is None else parts[value]
    if is_short or spelled.view(np.uint8)[size - 1 :: size].any() or not np.isfinite(values).all():
        return None
    codes, *others = (pd.factorize(word)[0] for word in spelled.view(np.uint64).reshape(-1, size // 8).T)
    for more in others:
        codes = pd.factorize(codes << 32 | more)[0]
    distinct = np.empty(codes.max() + 1, spelled.dtype)
    distinct[codes] = spelled
    ids = list(map(str.strip, b"\n".join(distinct.tolist()).decode().split("\n")))
    if "" in ids or (sheet.names and sheet.names[columns[0] :][:1] in ([name] for name in ids)):
        return None
    return Pairs(ids, codes[::2], codes[1::2], values, start + np.arange(len(frame)), value is not None)
