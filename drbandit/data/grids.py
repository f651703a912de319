"""Tables with one pair a cell: adjacency matrices, and ratings with a row a user and a column an item."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from drbandit.data.counted import count_rows
from drbandit.data.decimals import is_number
from drbandit.data.header import is_numeric
from drbandit.data.names import is_bookkeeping, names_roles, plain
from drbandit.data.pairs import Direction, Entry, Pairs, as_nodes, collect
from drbandit.data.sheet import Row, Sheet

# Below this size a square of numbers is more likely an edge list, unless its diagonal is zero.
_SURELY_SQUARE = 6
_NOT_RATED = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "-", "?"})


def is_adjacency_matrix(sheet: Sheet) -> bool:
    rows = _without_titles(sheet)
    if len(rows) < 3 or names_roles(rows[0].cells, sheet.options.roles):
        return False
    top, has_left = _margins(sheet, rows)
    if top and has_left:
        return bool(not rows[0].cells[0] or len(top) > 2 or len(top) == len(rows[0].cells))
    body = [row.cells[has_left:] for row in rows[bool(top) :]]
    size, is_named = len(body[0]), has_left or not all(map(is_number, top))
    if size < 3 or not all(len(cells) == size and all(map(is_number, cells)) for cells in body[:10]):
        return False
    is_hollow = not any("".join(cells[k : k + 1]).strip("0.,e+") for k, cells in enumerate(body))
    if count_rows(sheet, rows[bool(top)].line, size + 1) == size and (is_hollow or size >= _SURELY_SQUARE):
        if is_named and is_hollow and size > 3:
            return True
        cause = f"{size} rows of {size} numbers could be an adjacency matrix"
        if not top and not has_left:
            raise sheet.error(rows[0].line, f'{cause}; set format="matrix" or format="edges"')
        sheet.doubt(rows[0].line, f'{cause}; set format="matrix" or format="edges"')
    return False


def read_adjacency_matrix(sheet: Sheet) -> Pairs:
    rows = _without_titles(sheet)
    top, has_left = _margins(sheet, rows) if rows else ([], False)
    if len(rows) <= bool(top):
        raise sheet.error(None, "no rows of data")
    size = len(top) or len(rows[0].cells) - has_left
    pairs, left = _read_cells(sheet, rows[bool(top)].line, size, int(has_left), {"", "0", "0.0"}, not top)
    if len(left) != size:
        raise sheet.error(rows[0].line, f"an adjacency matrix of {size} columns has {len(left)} rows")
    ids = top or (left if has_left else list(map(str, range(size))))
    place = {name: k for k, name in enumerate(ids)}
    if len(place) < size or (has_left and place.keys() != set(left)):
        raise sheet.error(rows[0].line, "the rows and the columns must each name every node once")
    first = np.array([place[name] for name in (left if has_left else ids)])[pairs.first]
    pairs = pairs._replace(ids=ids, first=first).take(pairs.values != 0)
    if sheet.options.columns[2] is False:
        pairs = pairs._replace(values=np.ones_like(pairs.values), has_values=False)
    return as_nodes(sheet, pairs, Direction.DIRECTED_UNLESS_SYMMETRIC)


def _margins(sheet: Sheet, rows: list[Row]) -> tuple[list[str], bool]:
    """A square matrix's names along the top, if any, and whether it has names on the left."""
    top, left = rows[0].cells, [row.cells[0] for row in rows[1:]]
    lacks_corner = left and len(rows[1].cells) == len(top) + 1 and not (len(top) == 2 and is_number(top[0]))
    for names in [top[1:]] * (not is_number(top[0])) + [top] * bool(lacks_corner):
        is_shuffled = len(set(left)) == len(left) and set(left) <= set(names) and is_numeric(rows[1:], 1)
        if left and (names[: len(left)] == left or is_shuffled) and len(set(names)) == len(names):
            return names, True
    has_top = count_rows(sheet, rows[0].line, len(top) + 2) == len(top) + 1
    return top if has_top else [], not has_top and not is_numeric(rows, 0)


def is_wide(sheet: Sheet) -> bool:
    """Whether each row starts with another user, and three or more columns have numbers under odd names."""
    user, *others = sheet.options.roles
    corner, *items = sheet.names or [""]
    if len(items) < 3 or any(sheet.options.columns) or (corner and not user.matches(corner)):
        return False
    is_known = any(
        is_bookkeeping(n) or plain(n).endswith("id") or any(r.matches(n) for r in others) for n in items
    )
    are_numbers = all(is_number(cell) or cell in _NOT_RATED for row in sheet.sample for cell in row.cells[1:])
    users = {row.cells[0] for row in sheet.sample}
    is_row_number = not corner and is_numeric(sheet.sample, 0)
    return are_numbers and len(users) == len(sheet.sample) and not is_known and not is_row_number


def read_wide(sheet: Sheet, skip_columns: int | None) -> tuple[Pairs, list[str], list[str]]:
    """The ratings by position, the users and the items. Those without names are numbered from 1."""
    options, rows, skipped = sheet.options, _without_titles(sheet), skip_columns or 0
    options.missing |= _NOT_RATED
    if not rows:
        raise sheet.error(None, "no rows of data")
    top, width = rows[0].cells, max(len(row.cells) for row in rows)
    has_words = not all(is_number(cell) or cell in options.missing for cell in top[skipped + 1 :])
    has_header = has_words or options.roles[0].matches(top[0]) if options.header is None else options.header
    could_be_ids = len(top) > 2 and len(set(top)) == len(top) and all(map(str.isdigit, top[1:]))
    if options.header is None and not has_header and could_be_ids and (len(top) > 5 or top[0] in ("", "0")):
        raise sheet.error(rows[0].line, f"{rows[0]} could name the items; set header=true or header=false")
    body = rows[has_header:] or rows
    if has_header and len(top) + 1 == min(len(row.cells) for row in body):  # R writes no corner
        top = ["", *top]
    lead = [row.cell(skipped) for row in body]
    is_text = not all(is_number(cell) or cell in options.missing for cell in lead)
    corner = "".join(top[skipped : skipped + 1]) if has_header else "none"
    is_named = is_text or plain(corner) in ("", "id") or options.roles[0].matches(corner)
    start = skipped + (is_named or options.columns[0] is not None)
    pairs, users = _read_cells(
        sheet,
        rows[0].line + has_header,
        len(top) - start if has_header else None,
        start,
        set(),
        sheet.delimiter == " ",
    )
    items = (
        top[start:]
        if has_header
        else [str(k + 1) for k in range(max(width - start, pairs.second.max(initial=0) + 1))]
    )
    users = users if start > skipped else [str(k + 1) for k in range(len(users))]
    for what, names in ("user", users), ("item", items):
        if "" in names or len(set(names)) < len(names):
            name = "" if "" in names else Counter(names).most_common(1)[0][0]
            raise sheet.error(
                None, f"each {what} needs a name of its own, not {name!r}; check header and skip_columns"
            )
    column = pairs.second == 0
    if skip_columns is None and start == 0 and len(users) > 2 and column.sum() == len(users):
        rest = pairs.values[~column & ~np.isnan(pairs.values)]
        if pairs.values[column].max() > 2 * rest.max(initial=0) or (np.diff(pairs.values[column]) == 1).all():
            advice = "set skip_columns=1 if it is a count, user=1 if it holds ids, or skip_columns=0"
            sheet.doubt(body[0].line, f"column 1 is read as an item, but is unlike the others; {advice}")
    return pairs, users, items


def _read_cells(
    sheet: Sheet, line: int, size: int | None, start: int, blanks: set[str], is_full: bool
) -> tuple[Pairs, list[str]]:
    """The cells from `line` and from column `start` on, by position, and each row's cell left of those."""
    left: list[str] = []
    places: list[tuple[int, int]] = []

    def entries() -> Iterator[Entry]:
        expected = size
        for row in sheet.rows(line):
            cells = row.cells[start:]
            expected = len(cells) if expected is None and is_full else expected
            if expected is not None and (len(cells) > expected or (is_full and len(cells) < expected)):
                raise sheet.error(row.line, f"this row has {len(cells)} values where {expected} belong")
            for k, cell in enumerate(cells):
                if cell and cell not in blanks:
                    places.append((len(left), k))
                    yield row.line, "", "", cell
            left.append(row.cell(start - 1))

    pairs = collect(sheet, entries(), True)
    first, second = np.array(places, dtype=np.int64).reshape(-1, 2).T
    return pairs._replace(first=first, second=second), left


def _without_titles(sheet: Sheet) -> list[Row]:
    return sheet.head[next((k for k, row in enumerate(sheet.head) if len(row.cells) > 1), len(sheet.head)) :]
