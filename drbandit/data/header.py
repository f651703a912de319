"""Where a table's data begins: titles and the header are told from the first row."""

from collections import Counter

from drbandit.data.cells import is_bookkeeping, is_number, names_roles, plain
from drbandit.data.sheet import Row, Sheet

_MAX_TITLE_ROWS = 30
_MISSING = {"", "na", "nan", "null", "none", "inf"}


def find_header(sheet: Sheet) -> None:
    """Set the sheet's `names`, `header_line` and `sample`, which is then never empty."""
    rows = sheet.head
    if not rows:
        advice = '; if its ids start with # or %, set comment=""' if any(sheet.comments()) else ""
        raise sheet.error(0, f"the file has no rows of data{advice}")
    if sheet.skip is not None and sheet.header is not None:
        index, is_header = 0, sheet.header
    elif sheet.header is not False and (named := _named_header(sheet)) is not None:
        index, is_header = named, True
    else:
        index, is_header = _first_row_by_shape(sheet)
    sheet.header_line, sheet.sample = rows[index].line, rows[index + is_header :]
    if is_header and all(row.cells == rows[index].cells for row in sheet.sample):
        raise sheet.error(rows[-1].line, "no rows of data below this header; if it is data, set header=false")
    if is_header:
        sheet.names = rows[index].cells
    elif sheet.header is None:  # SNAP and NumPy put the names in the last comment
        for line, text in list(sheet.comments(rows[index].line))[-1:]:
            for cells in (text.lstrip("#%/ ").replace(",", " ").split(), sheet.split(text.lstrip("#%/ "))):
                if len(cells) == len(rows[index].cells) and names_roles(cells, sheet.roles):
                    sheet.header_line, sheet.names = line, cells


def _named_header(sheet: Sheet) -> int | None:
    """The index of the row that has the usual column names, or those that the options ask for."""
    rows, wanted = sheet.head, {plain(column) for column in sheet.columns if isinstance(column, str)}
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        is_asked_for = wanted and len(row.cells) > 1 and wanted <= set(map(plain, row.cells))
        below = rows[index + 1 :]
        is_sentence = sheet.delimiter == " " and below and all(len(row.cells) > len(r.cells) for r in below)
        if is_sentence or not (is_asked_for or _has_column_names(sheet, index)):
            continue
        for above in rows[:index]:
            if len(above.cells) == len(row.cells) and _looks_like(above, below) and _recurs(sheet, above):
                cause = f"this looks like a header, but line {above.line} above it looks like data"
                raise sheet.error(row.line, f"{cause}; set skip={row.line - 1}, or header=false")
        return index
    return None


def _has_column_names(sheet: Sheet, index: int) -> bool:
    """A row like `u v` or `from to 3` may be data, in spite of its words."""
    row, others = sheet.head[index], sheet.head[index + 1 :]
    if not names_roles(row.cells, sheet.roles) or any(map(is_number, row.cells[:3])):
        return False
    is_short = all(len(cell) == 1 for cell in row.cells)
    is_data = (is_short or index > 0) and (_recurs(sheet, row) or (is_short and not others))
    return not is_data or any(is_numeric(others, column) for column in range(len(row.cells)))


def _first_row_by_shape(sheet: Sheet) -> tuple[int, bool]:
    """The index of the first row that is no title, and whether it is a header."""
    rows, stated = sheet.head, sheet.header
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        below = rows[index + 1 :]
        body = below[len(below) // 2 :]
        if not body and len(row.cells) == 1:
            break
        if sheet.skip is None and body and _is_title(sheet, row, body):
            continue
        is_header = stated if stated is not None else bool(body) and _is_header(sheet, row, body)
        if is_header and stated is None and len(below) > 1 and _contrasts(below[0], body):
            continue  # a title as wide as the header below it
        if is_header and stated is None and sheet.delimiter == " " and _would_move_columns(sheet, row):
            raise sheet.error(row.line, f"{row} may be a title; set header=true or skip={row.line}")
        return index, is_header
    raise sheet.error(rows[0].line, "found no table of two or more columns; set delimiter or skip")


def _would_move_columns(sheet: Sheet, row: Row) -> bool:
    """Taken for a header, a title like `Weights of edges` would move or drop a column."""
    roles = list(enumerate(sheet.roles))
    is_moved = any(role.matches(word) for k, role in roles for word in row.cells[:k] + row.cells[k + 1 :])
    return is_moved or any(map(is_bookkeeping, row.cells))


def _is_title(sheet: Sheet, row: Row, body: list[Row]) -> bool:
    filled, margin = [cell for cell in row.cells if cell], margin_of(body)
    width = Counter(len(r.cells) for r in body).most_common(1)[0][0]
    if len(filled) == 1:
        return width == 1 or not (is_number(filled[0]) or _recurs(sheet, row))
    if len(row.cells) == width or all(map(is_number, filled[:2])):
        return False
    if is_numeric(body, margin) and is_numeric(body, margin + 1):
        is_prose = not is_number(filled[0]) or (len(filled) > width and not any(map(is_number, filled[1:])))
        return is_prose and (sheet.delimiter == " " or len(row.cells) < width)
    if _looks_like(row, body) and any(map(is_number, filled[2:3])):
        return False
    if (sheet.delimiter != " " and len(row.cells) > width) or _recurs(sheet, row):
        return False
    if len(filled) == 2 or sheet.delimiter != " ":  # it could be a row that lost its weight
        sheet.warn(row.line, f"{row} was taken for a title; set skip={row.line} to confirm")
    return True


def _is_header(sheet: Sheet, row: Row, body: list[Row]) -> bool:
    margin = margin_of(body)
    ids = row.cells[margin : margin + 2]
    if _contrasts(row, body) and not _recurs(sheet, row):
        return True
    is_pandas_default = ids == ["0", "1"] and not any(is_numeric(body, margin + k) for k in (0, 1))
    is_plain_data = _looks_like(row, body) and any(map(is_number, row.cells)) and not is_pandas_default
    words = Row(row.line, [cell if not is_number(cell) else "" for cell in row.cells])
    if is_plain_data or len(ids) < 2 or all(map(is_number, ids)) > is_pandas_default or _recurs(sheet, words):
        return False
    advice = f"set header=true or header=false, or skip={row.line} if it is a title"
    raise sheet.error(row.line, f"{row} could be a header or data; {advice}")


def _contrasts(row: Row, body: list[Row]) -> bool:
    """Whether a row of words stands over a column of numbers."""
    words = [column for column, cell in enumerate(row.cells) if plain(cell) not in _MISSING]
    return not any(map(is_number, row.cells)) and any(is_numeric(body, column) for column in words)


def _looks_like(row: Row, body: list[Row]) -> bool:
    """Whether a row has numbers wherever the first three columns of `body` have."""
    cells = row.cells[: margin_of(body) + 3]
    return all(is_number(cell) for column, cell in enumerate(cells) if is_numeric(body, column))


def _recurs(sheet: Sheet, row: Row) -> bool:
    """Whether one of the row's first two cells is also an id further down."""
    margin = margin_of(sheet.head)
    ids = set(row.cells[margin : margin + 2]) - {""}
    if not any(sheet.text.count(name.replace('"', '""')) > 1 or '"' in name for name in ids):
        return False
    below = sheet.rows(row.line + 1)
    return any(cells != row.cells and not ids.isdisjoint(cells[margin : margin + 2]) for _, cells in below)


def is_numeric(rows: list[Row], column: int) -> bool:
    cells = [cell for row in rows if (cell := row.cell(column))]
    return 4 * sum(map(is_number, cells)) > 3 * len(cells)


def margin_of(rows: list[Row]) -> int:
    """The number of empty columns on the left."""
    return min((next((k for k, cell in enumerate(row.cells) if cell), 0) for row in rows), default=0)
