"""Where a table's data begins: titles and the header are told from the first row."""

from collections import Counter
from typing import NamedTuple

from drbandit.data.cells import is_bookkeeping, is_number, names_roles, plain
from drbandit.data.delimiters import BLANKS
from drbandit.data.document import NO_LINE
from drbandit.data.sheet import Row, Sheet

_MAX_TITLE_ROWS = 30
_MISSING = {"", "na", "nan", "null", "none", "inf"}


class _Start(NamedTuple):
    """The first row of a sheet's head that is no title."""

    place: int
    is_header: bool


def find_header(sheet: Sheet) -> None:
    """Set the sheet's `names`, `header_line` and `sample`, which is then never empty."""
    if not sheet.head:
        advice = '; if its ids start with # or %, set comment=""' if any(sheet.comments()) else ""
        raise sheet.error(NO_LINE, f"the file has no rows of data{advice}")
    start = _find_start(sheet)
    first, *below = sheet.head[start.place :]
    sheet.header_line = first.line
    if start.is_header:
        if all(row.cells == first.cells for row in below):
            message = "no rows of data below this header; if it is data, set header=false"
            raise sheet.error(sheet.head[-1].line, message)
        sheet.names = first.cells
        sheet.sample = below
    else:
        sheet.sample = [first, *below]
        if sheet.header is None:
            _take_names_from_comment(sheet, first)


def is_numeric(rows: list[Row], column: int) -> bool:
    """Whether over three quarters of a column's filled cells are numbers."""
    cells = [row.cell(column) for row in rows if row.cell(column)]
    numbers = list(filter(is_number, cells))
    return 4 * len(numbers) > 3 * len(cells)


def margin_of(rows: list[Row]) -> int:
    """The number of empty columns on the left."""
    return min(map(_first_filled_column, rows), default=0)


def _first_filled_column(row: Row) -> int:
    return next((column for column, cell in enumerate(row.cells) if cell), 0)


def _find_start(sheet: Sheet) -> _Start:
    if sheet.skip is not None and sheet.header is not None:
        return _Start(0, sheet.header)
    named = None if sheet.header is False else _named_header(sheet)
    if named is not None:
        return _Start(named, is_header=True)
    return _start_by_shape(sheet)


def _take_names_from_comment(sheet: Sheet, first: Row) -> None:
    """SNAP and NumPy put the names in the last comment above the data."""
    comments = list(sheet.comments(first.line))
    if not comments:
        return
    line, text = comments[-1]
    text = text.lstrip("#%/ ")
    for cells in (sheet.split(text), text.replace(",", " ").split()):
        if len(cells) == len(first.cells) and names_roles(cells, sheet.roles):
            sheet.header_line = line
            sheet.names = cells
            return


def _named_header(sheet: Sheet) -> int | None:
    """The place of the row that has the usual column names, or those that the options ask for."""
    for place, row in enumerate(sheet.head[:_MAX_TITLE_ROWS]):
        below = sheet.head[place + 1 :]
        if _is_sentence(sheet, row, below):
            continue
        if _has_chosen_names(sheet, row) or _has_usual_names(sheet, place):
            _refuse_data_above(sheet, place)
            return place
    return None


def _is_sentence(sheet: Sheet, row: Row, below: list[Row]) -> bool:
    if sheet.delimiter != BLANKS or not below:
        return False
    return all(len(row.cells) > len(other.cells) for other in below)


def _has_chosen_names(sheet: Sheet, row: Row) -> bool:
    chosen = {plain(column) for column in sheet.columns if isinstance(column, str)}
    return bool(chosen) and len(row.cells) > 1 and chosen <= set(map(plain, row.cells))


def _has_usual_names(sheet: Sheet, place: int) -> bool:
    """A row like `u v` or `from to 3` may be data, in spite of its words."""
    row, *below = sheet.head[place:]
    if not names_roles(row.cells, sheet.roles) or any(map(is_number, row.cells[:3])):
        return False
    if all(len(cell) == 1 for cell in row.cells):
        may_be_data = not below or _recurs(sheet, row)
    else:
        may_be_data = place > 0 and _recurs(sheet, row)
    return not may_be_data or any(is_numeric(below, column) for column in range(len(row.cells)))


def _refuse_data_above(sheet: Sheet, place: int) -> None:
    header, *below = sheet.head[place:]
    for above in sheet.head[:place]:
        if len(above.cells) == len(header.cells) and _looks_like(above, below) and _recurs(sheet, above):
            cause = f"this looks like a header, but line {above.line} above it looks like data"
            raise sheet.error(header.line, f"{cause}; set skip={header.line - 1}, or header=false")


def _start_by_shape(sheet: Sheet) -> _Start:
    for place, row in enumerate(sheet.head[:_MAX_TITLE_ROWS]):
        below = sheet.head[place + 1 :]
        # The lower half is taken for data, whatever stands above it.
        body = below[len(below) // 2 :]
        if not body and len(row.cells) == 1:
            break
        if sheet.skip is None and body and _is_title(sheet, row, body):
            continue
        if sheet.header is not None:
            return _Start(place, sheet.header)
        if not body or not _is_header(sheet, row, body):
            return _Start(place, is_header=False)
        if len(below) > 1 and _contrasts(below[0], body):
            # A title as wide as the header below it.
            continue
        if sheet.delimiter == BLANKS and _would_move_columns(sheet, row):
            raise sheet.error(row.line, f"{row} may be a title; set header=true or skip={row.line}")
        return _Start(place, is_header=True)
    raise sheet.error(sheet.head[0].line, "found no table of two or more columns; set delimiter or skip")


def _would_move_columns(sheet: Sheet, row: Row) -> bool:
    """Taken for a header, a title like `Weights of edges` would move or drop a column."""
    for usual_column, role in enumerate(sheet.roles):
        elsewhere = [word for column, word in enumerate(row.cells) if column != usual_column]
        if any(map(role.matches, elsewhere)):
            return True
    return any(map(is_bookkeeping, row.cells))


def _is_title(sheet: Sheet, row: Row, body: list[Row]) -> bool:
    filled = [cell for cell in row.cells if cell]
    [(width, _)] = Counter(len(other.cells) for other in body).most_common(1)
    has_delimiter = sheet.delimiter != BLANKS
    if len(filled) == 1:
        return width == 1 or not (is_number(filled[0]) or _recurs(sheet, row))
    if len(row.cells) == width or all(map(is_number, filled[:2])):
        return False
    margin = margin_of(body)
    if is_numeric(body, margin) and is_numeric(body, margin + 1):
        return _is_prose(filled, width) and (not has_delimiter or len(row.cells) < width)
    if _looks_like(row, body) and any(map(is_number, filled[2:3])):
        return False
    if (has_delimiter and len(row.cells) > width) or _recurs(sheet, row):
        return False
    if len(filled) == 2 or has_delimiter:
        # It could be a row that lost its weight.
        sheet.warn(row.line, f"{row} was taken for a title; set skip={row.line} to confirm")
    return True


def _is_prose(words: list[str], table_width: int) -> bool:
    """A title may start with a number, as `2024 edges of the graph` does."""
    first, *others = words
    if not is_number(first):
        return True
    return len(words) > table_width and not any(map(is_number, others))


def _is_header(sheet: Sheet, row: Row, body: list[Row]) -> bool:
    if _contrasts(row, body) and not _recurs(sheet, row):
        return True
    if _is_plainly_data(sheet, row, body):
        return False
    advice = f"set header=true or header=false, or skip={row.line} if it is a title"
    raise sheet.error(row.line, f"{row} could be a header or data; {advice}")


def _is_plainly_data(sheet: Sheet, row: Row, body: list[Row]) -> bool:
    margin = margin_of(body)
    ids = row.cells[margin : margin + 2]
    if len(ids) < 2:
        return True
    # Pandas numbers the columns of a frame that has no names.
    body_has_words = not (is_numeric(body, margin) or is_numeric(body, margin + 1))
    may_be_numbered_header = ids == ["0", "1"] and body_has_words
    if not may_be_numbered_header:
        if all(map(is_number, ids)):
            return True
        if _looks_like(row, body) and any(map(is_number, row.cells)):
            return True
    words = ["" if is_number(cell) else cell for cell in row.cells]
    return _recurs(sheet, Row(row.line, words))


def _contrasts(row: Row, body: list[Row]) -> bool:
    """Whether a row of words stands over a column of numbers."""
    if any(map(is_number, row.cells)):
        return False
    named = [column for column, cell in enumerate(row.cells) if plain(cell) not in _MISSING]
    return any(is_numeric(body, column) for column in named)


def _looks_like(row: Row, body: list[Row]) -> bool:
    """Whether a row has numbers wherever the first three columns of `body` have."""
    cells = row.cells[: margin_of(body) + 3]
    return all(is_number(cell) for column, cell in enumerate(cells) if is_numeric(body, column))


def _recurs(sheet: Sheet, row: Row) -> bool:
    """Whether one of the row's first two cells is also an id further down."""
    margin = margin_of(sheet.head)
    id_columns = slice(margin, margin + 2)
    ids = set(row.cells[id_columns]) - {""}
    # Searching the text is far quicker than splitting every row, but cannot see through quotes.
    if not any('"' in name or sheet.text.count(name) > 1 for name in ids):
        return False
    below = sheet.rows(row.line + 1)
    return any(other.cells != row.cells and not ids.isdisjoint(other.cells[id_columns]) for other in below)
