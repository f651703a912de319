"""Matrix Market files, as a graph or as ratings."""

import io
import re
from typing import NamedTuple

import numpy as np

from drbandit.data.delimiters import WORD_GAP
from drbandit.data.document import NO_LINE
from drbandit.data.pairs import Direction, Pairs, collect
from drbandit.data.sheet import Sheet
from drbandit.data.sizes import as_numbered_nodes, miscount, read_counted_records, take_sizes

MATRIX_MARKET = re.compile(rf"% ?MatrixMarket\b((?:{WORD_GAP}[\w-]+)*)", re.I)
_KINDS_READ = r"matrix (coordinate|array) (real|double|(unsigned-)?integer|pattern) (general|symmetric)"


class _Banner(NamedTuple):
    line: int
    is_dense: bool
    is_symmetric: bool
    promises_values: bool


# A file without a banner is taken for coordinates.
_NO_BANNER = _Banner(NO_LINE, is_dense=False, is_symmetric=False, promises_values=False)


def read_matrix_market(sheet: Sheet, is_graph: bool = True) -> Pairs:
    """Rows and columns are two sides, except in a graph's square matrix."""
    banner = _read_banner(sheet)
    sheet.sample = [row for row in sheet.sample if row.line > banner.line]
    names = ["rows", "columns"] if banner.is_dense else ["rows", "columns", "entries"]
    height, width, *entries = take_sizes(sheet, " ".join(names), lengths=(len(names),))
    if banner.is_symmetric and height != width:
        raise sheet.error(sheet.header_line, "a symmetric matrix must be square")

    if banner.is_dense:
        pairs = _dense_entries(sheet, banner.is_symmetric, height, width)
    else:
        pairs = read_counted_records(sheet, entries[0])
    lacks_values = pairs.first.size and not pairs.has_values and sheet.columns.value is None
    if banner.promises_values and lacks_values:
        raise sheet.error(pairs.lines[0], "the banner promises values; add them, or set weight=false")
    if banner.is_symmetric and not banner.is_dense and not is_graph:
        off_diagonal = pairs.take(pairs.first != pairs.second)
        mirror = off_diagonal._replace(first=off_diagonal.second, second=off_diagonal.first)
        pairs = pairs.followed_by(mirror)

    if not is_graph or height != width:
        return as_numbered_nodes(sheet, pairs, Direction.UNDIRECTED, [height, width])
    return as_numbered_nodes(sheet, pairs, _direction(banner), [height])


def _read_banner(sheet: Sheet) -> _Banner:
    found = MATRIX_MARKET.search(sheet.text)
    if found is None:
        return _NO_BANNER
    line = sheet.line_at(found.start())
    words = re.findall(r"[\w-]+", found[1].lower())
    kind = " ".join(words)
    if not re.fullmatch(_KINDS_READ, kind):
        raise sheet.error(line, f"only real, general or symmetric matrices are read, and this is {kind!r}")
    return _Banner(
        line,
        is_dense="array" in words,
        is_symmetric="symmetric" in words,
        promises_values="pattern" not in words,
    )


def _direction(banner: _Banner) -> Direction:
    if banner is _NO_BANNER:
        return Direction.UNSTATED
    return Direction.UNDIRECTED if banner.is_symmetric else Direction.DIRECTED_UNLESS_SYMMETRIC


def _dense_entries(sheet: Sheet, is_symmetric: bool, height: int, width: int) -> Pairs:
    """SciPy lays the numbers out. They are checked first, since it reads `0,5` as 0."""
    from scipy.io import mmread

    cells = ((row.line, "", "", cell) for row in sheet.rows(sheet.header_line + 1) for cell in row.cells)
    numbers = collect(sheet, cells, has_values=True).values.tolist()
    expected = height * (height + 1) // 2 if is_symmetric else height * width
    if len(numbers) != expected or not expected:
        raise sheet.error(sheet.header_line, miscount(expected, len(numbers)))

    symmetry = "symmetric" if is_symmetric else "general"
    lines = [f"%%MatrixMarket matrix array real {symmetry}", f"{height} {width}", *map(str, numbers), ""]
    matrix = mmread(io.BytesIO("\n".join(lines).encode()))
    first, second = matrix.nonzero()
    values = matrix[first, second] if sheet.wants_values else np.ones(first.size)
    ids = [str(number) for number in range(1, max(height, width) + 1)]
    no_lines = np.full_like(first, NO_LINE)
    return Pairs(ids, first, second, values, lines=no_lines, has_values=sheet.wants_values)
