"""Tables with one pair a cell: adjacency matrices, and ratings with a row a user and a column an item."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from drbandit.data.cells import TOTAL, is_bookkeeping, is_number, names_roles, plain
from drbandit.data.counted import count_rows
from drbandit.data.header import is_numeric
from drbandit.data.pairs import Direction, Entry, Pairs, as_nodes, collect
from drbandit.data.sheet import Row, Sheet

# Below this size a square of numbers is more likely an edge list, unless its diagonal is zero.
_SURELY_SQUARE = 6
_NOT_RATED = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "-", "?"})


def is_adjacency_matrix(sheet: Sheet) -> bool:
    if len(rows := _without_titles(sheet)) < 3:
        return False
    top, has_left = _margins(sheet, rows)
    if top and has_left:
        return not rows[0].cells[0] or len(top) > 2 or top == rows[0].cells
    body = [row.cells[has_left:] for row in rows[bool(top) :]]
    if (size := len(body[0])) < 3 or not all(len(c) == size and all(map(is_number, c)) for c in body[:10]):
        return False
    is_hollow = not any("".join(cells[k : k + 1]).strip("0.,e+") for k, cells in enumerate(body))
    if (is_hollow or size >= _SURELY_SQUARE) and count_rows(sheet, rows[bool(top)].line, size + 1) == size:
        if is_hollow and size > 3 and not is_number(rows[0].cells[0]) and not names_roles(top, sheet.roles):
            return True
        message = f'{size} rows of {size} numbers may be an adjacency matrix; set format="matrix" or "edges"'
        if not top and not has_left:
            raise sheet.error(rows[0].line, message)
        sheet.doubt(rows[0].line, message)
    return False


def read_adjacency_matrix(sheet: Sheet) -> Pairs:
    top, has_left = _margins(sheet, rows := _without_titles(sheet))
    size = len(top) or len(rows[0].cells) - has_left
    pairs, left = _read_cells(sheet, rows[0].line + bool(top), has_left, size, not top, ("", "0", "0.0"))
    if len(left) != size:
        raise sheet.error(rows[0].line, f"an adjacency matrix of {size} columns has {len(left)} rows")
    ids = top or (left if has_left else list(map(str, range(size))))
    if len(place := {name: k for k, name in enumerate(ids)}) < size or (has_left and set(ids) != set(left)):
        raise sheet.error(rows[0].line, "the rows and the columns must each name every node once")
    first = np.array([place[name] for name in (left if has_left else ids)])[pairs.first]
    values = pairs.values if sheet.columns[2] is not False else np.ones_like(pairs.values)
    pairs = pairs._replace(ids=ids, first=first, values=values).take(pairs.values != 0)
    return as_nodes(sheet, pairs, Direction.DIRECTED_UNLESS_SYMMETRIC)


def _margins(sheet: Sheet, rows: list[Row]) -> tuple[list[str], bool]:
    """A square matrix's names along the top, if any, and whether it has names on the left."""
    top, left = rows[0].cells, [row.cells[0] for row in rows[1:]]
    lacks_corner = left and len(rows[1].cells) == len(top) + 1 and not (len(top) == 2 and is_number(top[0]))
    for names in [top[1:]] * (not is_number(top[0])) + [top] * bool(lacks_corner):
        is_shuffled = Counter(left) <= Counter(names) and is_numeric(rows[1:], 1) and not is_number(top[0])
        if left and (names[: len(left)] == left or is_shuffled) and len(set(names)) == len(names):
            return names, True
    spare_rows = count_rows(sheet, rows[0].line, len(top) + 2) - len(top)
    return (top, False) if spare_rows == 1 else ([], spare_rows == -1 or not is_numeric(rows, 0))


def is_wide(sheet: Sheet) -> bool:
    """Whether each row starts with another user, and three or more columns have numbers under odd names."""
    (user, *others), (corner, *items), rows = sheet.roles, sheet.names or [""], sheet.sample
    has_users = user.matches(corner) if corner else not is_numeric(rows, 0)
    known = [n for n in items for r in others if r.matches(n) or is_bookkeeping(n) or plain(n)[-2:] == "id"]
    are_numbers = all(is_number(cell) or cell in _NOT_RATED for row in rows for cell in row.cells[1:])
    are_distinct = len({row.cells[0] for row in rows}) == len(rows)
    return len(items) > 2 and has_users and are_distinct and are_numbers and not (known or any(sheet.columns))


def read_wide(sheet: Sheet, skip_columns: int | None) -> Pairs:
    """Users and items without names are numbered from 1."""
    rows, skipped, sheet.missing = _without_titles(sheet), skip_columns or 0, sheet.missing | _NOT_RATED
    (line, top), user, has_header = rows[0], sheet.roles[0], sheet.header

    def has_words(cells: list[str]) -> bool:  # more than numbers, so that one typo makes no header
        return sum(-1 if is_number(cell) else cell not in sheet.missing for cell in cells) > 0

    if has_header is None and not (has_header := has_words(top[skipped + 1 :]) or user.matches(top[0])):
        are_ids = len(set(top)) == len(top) and all(map(str.isdigit, top[1:]))
        if are_ids and (len(top) > 5 or top[0] in ("", "0")):
            raise sheet.error(line, f"{rows[0]} could name the items; set header=true or header=false")
    if has_header and len(top) + 1 == min((len(row.cells) for row in rows[1:]), default=0):
        top = ["", *top]  # R writes no corner
    corner = plain("".join(top[skipped : skipped + 1])) if has_header else "none"
    if any(sheet.columns[1:]) or sheet.columns[0] not in (None, skipped + 1, rows[0].cell(skipped)):
        raise sheet.error(line, "a wide table has its users first, then only items; set skip_columns instead")
    has_users = has_words([row.cell(skipped) for row in rows[has_header:]]) or corner in ("", "id")
    start = skipped + bool(has_users or user.matches(corner) or sheet.columns[0])
    size = len(top[start:]) if has_header or sheet.delimiter == " " else None
    pairs, left = _read_cells(sheet, line + bool(has_header), start, size, sheet.delimiter == " ", ("",))
    items = top[start:] if has_header else [str(k + 1) for k in range(pairs.second.max(initial=0) + 1)]
    users = left if start > skipped else [str(k + 1) for k in range(len(left))]
    for name, count in Counter(users).most_common(1) + Counter(items).most_common(1):
        if count > 1:
            raise sheet.error(0, f"{count} users or items are named {name!r}; check header and skip_columns")
    for name in filter(TOTAL.fullmatch, users[-1:] + items[-1:]):
        sheet.warn(0, f"{name!r} is read as a user or an item; remove it if it sums up the others")
    lead, others = pairs.values[pairs.second == 0], pairs.take((pairs.second > 0) & ~np.isnan(pairs.values))
    if skip_columns is None and start == 0 and len(lead) == len(users) > 2 and others.first.size:
        is_count = (lead == np.bincount(others.first, minlength=len(lead))).all()
        if is_count or (np.diff(lead) == 1).all() or np.median(lead) > 3 * np.median(abs(others.values)):
            advice = "set skip_columns=1 if it is a count, user=1 if it holds ids, or skip_columns=0"
            sheet.doubt(line, f"column 1 is read as an item, but is unlike the others; {advice}")
    return pairs._replace(ids=users + items, second=pairs.second + len(users), left=len(users))


def _read_cells(
    sheet: Sheet, line: int, start: int, size: int | None, is_full: bool, blanks: tuple[str, ...]
) -> tuple[Pairs, list[str]]:
    """The `size` cells of each row from `line` and column `start` on, by position, and the cell before."""
    left: list[str] = []

    def entries() -> Iterator[Entry]:
        for row in sheet.rows(line):
            cells = row.cells[start:]
            if size is not None and (len(cells) > size or (is_full and len(cells) < size)):
                raise sheet.error(row.line, f"this row has {len(cells)} values where {size} belong")
            yield from ((row.line, len(left), k, cell) for k, cell in enumerate(cells) if cell not in blanks)
            left.append(row.cell(start - 1))

    pairs = collect(sheet, entries(), True, "correct it, or see header, skip_columns and missing")
    places = np.array(pairs.ids, dtype=np.int64)
    return pairs._replace(first=places[pairs.first], second=places[pairs.second]), left


def _without_titles(sheet: Sheet) -> list[Row]:
    if not sheet.head:
        raise sheet.error(0, 'the file has no rows of data; if its ids start with # or %, set comment=""')
    return sheet.head[next((k for k, row in enumerate(sheet.head) if len(row.cells) > 1), 0) :]
