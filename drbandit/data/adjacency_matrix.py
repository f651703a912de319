"""A graph as a square table, with the nodes' names on top, on the left, on both or on neither."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from drbandit.data.cells import is_number, names_roles
from drbandit.data.grids import read_grid, without_titles
from drbandit.data.header import is_numeric
from drbandit.data.pairs import Direction, Pairs, as_nodes
from drbandit.data.sheet import Row, Sheet

# Below this size a square of numbers is more likely an edge list, unless its diagonal is zero.
_SURELY_SQUARE = 6
_NO_EDGE = ("", "0", "0.0")


class _Margins(NamedTuple):
    top_names: list[str]
    has_left_names: bool

    @property
    def first_row(self) -> int:
        return 1 if self.top_names else 0

    @property
    def first_column(self) -> int:
        return 1 if self.has_left_names else 0


def is_adjacency_matrix(sheet: Sheet) -> bool:
    """Where a table could be one but need not, this asks."""
    rows = without_titles(sheet)
    if len(rows) < 3:
        return False
    top = rows[0]
    margins = _find_margins(sheet, rows)
    names = margins.top_names
    if names and margins.has_left_names:
        corner_is_empty = not top.cells[0] or names == top.cells
        return corner_is_empty or len(names) > 2

    body = [row.cells[margins.first_column :] for row in rows[margins.first_row :]]
    size = len(body[0])
    if size < 3 or not all(len(cells) == size and all(map(is_number, cells)) for cells in body[:10]):
        return False
    is_hollow = _has_zero_diagonal(body)
    if not is_hollow and size < _SURELY_SQUARE:
        return False
    if sheet.count_rows(rows[margins.first_row].line, size + 1) != size:
        return False
    if is_hollow and size > 3 and not is_number(top.cells[0]) and not names_roles(names, sheet.roles):
        return True
    message = f'{size} rows of {size} numbers may be an adjacency matrix; set format="matrix" or "edges"'
    if not names and not margins.has_left_names:
        raise sheet.error(top.line, message)
    sheet.doubt(top.line, message)
    return False


def read_adjacency_matrix(sheet: Sheet) -> Pairs:
    rows = without_titles(sheet)
    top = rows[0]
    margins = _find_margins(sheet, rows)
    size = len(margins.top_names) or len(top.cells) - margins.first_column
    pairs, left_names = read_grid(
        sheet,
        line=top.line + margins.first_row,
        column=margins.first_column,
        width=size,
        is_full=not margins.top_names,
        blanks=_NO_EDGE,
    )
    if len(left_names) != size:
        raise sheet.error(top.line, f"an adjacency matrix of {size} columns has {len(left_names)} rows")

    if margins.has_left_names:
        row_names = left_names
    elif margins.top_names:
        row_names = margins.top_names
    else:
        row_names = [str(number) for number in range(size)]
    ids = margins.top_names or row_names
    places = {name: place for place, name in enumerate(ids)}
    if len(places) < size or set(ids) != set(row_names):
        raise sheet.error(top.line, "the rows and the columns must each name every node once")
    row_places = np.array([places[name] for name in row_names])
    pairs = pairs._replace(ids=ids, first=row_places[pairs.first]).take(pairs.values != 0)
    if not sheet.wants_values:
        pairs = pairs._replace(values=np.ones_like(pairs.values))
    return as_nodes(sheet, pairs, Direction.DIRECTED_UNLESS_SYMMETRIC)


def _has_zero_diagonal(body: list[list[str]]) -> bool:
    diagonal = [cells[place] for place, cells in enumerate(body) if place < len(cells)]
    return not any(cell.strip("0.,e+") for cell in diagonal)


def _find_margins(sheet: Sheet, rows: list[Row]) -> _Margins:
    top = rows[0].cells
    if names := _names_on_both_margins(rows):
        return _Margins(names, has_left_names=True)
    spare_rows = sheet.count_rows(rows[0].line, len(top) + 2) - len(top)
    if spare_rows == 1:
        return _Margins(top, has_left_names=False)
    return _Margins([], has_left_names=spare_rows == -1 or not is_numeric(rows, 0))


def _names_on_both_margins(rows: list[Row]) -> list[str]:
    """The names along the top, if the rows below start with the same ones."""
    top = rows[0].cells
    body = rows[1:]
    if not body:
        return []
    starts_with_number = is_number(top[0])
    candidates = [] if starts_with_number else [top[1:]]
    may_be_counts = len(top) == 2 and starts_with_number
    if len(body[0].cells) == len(top) + 1 and not may_be_counts:
        # R writes no corner.
        candidates.append(top)
    left = [row.cells[0] for row in body]
    for names in candidates:
        is_in_order = names[: len(left)] == left
        is_shuffled = Counter(left) <= Counter(names) and is_numeric(body, 1) and not starts_with_number
        if (is_in_order or is_shuffled) and len(set(names)) == len(names):
            return names
    return []
