"""What tables with one pair a cell share: adjacency matrices, and wide tables of ratings."""

from collections.abc import Iterator

import numpy as np

from drbandit.data.document import NO_LINE
from drbandit.data.pairs import Entry, Pairs, collect
from drbandit.data.sheet import Row, Sheet


def without_titles(sheet: Sheet) -> list[Row]:
    """The sheet's head, from its first row of several cells."""
    if not sheet.head:
        raise sheet.error(
            NO_LINE, 'the file has no rows of data; if its ids start with # or %, set comment=""'
        )
    start = next((place for place, row in enumerate(sheet.head) if len(row.cells) > 1), 0)
    return sheet.head[start:]


def read_grid(
    sheet: Sheet, *, line: int, column: int, width: int | None, is_full: bool, blanks: tuple[str, ...]
) -> tuple[Pairs, list[str]]:
    """The cells from `line` and `column` on, by their position in the grid, and the cell before each row.

    A row has at most `width` cells, and if `is_full` exactly that many. Cells in `blanks` are left out.
    """
    row_names: list[str] = []

    def entries() -> Iterator[Entry]:
        for row_place, row in enumerate(sheet.rows(line)):
            cells = row.cells[column:]
            if width is not None and (len(cells) > width or (is_full and len(cells) < width)):
                raise sheet.error(row.line, f"this row has {len(cells)} values where {width} belong")
            row_names.append(row.cell(column - 1))
            for column_place, cell in enumerate(cells):
                if cell not in blanks:
                    yield row.line, row_place, column_place, cell

    advice = "correct it, or see header, skip_columns and missing"
    pairs = collect(sheet, entries(), has_values=True, advice=advice)
    places = np.array(pairs.ids, dtype=np.int64)
    return pairs._replace(first=places[pairs.first], second=places[pairs.second]), row_names
