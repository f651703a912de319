"""Formats that count their nodes on a line of sizes: max-cut, METIS, Matrix Market and KONECT."""

import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from drbandit.data.cells import names_roles
from drbandit.data.pairs import Direction, Entry, Pairs, as_nodes, check_count, collect, ordered
from drbandit.data.records import read_records
from drbandit.data.sheet import Row, Sheet

# A spreadsheet may have put its own delimiter between the words of a banner.
_GAP = r"[ \t,;]+"
KONECT = re.compile(rf'^[ "]*%[ \t,;]*(sym|asym|bip)(?:{_GAP}[a-z]+)?[ \t,;"]*$', re.I | re.M)
MATRIX_MARKET = re.compile(rf"% ?MatrixMarket\b((?:{_GAP}[\w-]+)*)", re.I)
_KONECT_SIZES = re.compile(rf"\s*%[ \t,;]*(\d{{1,30}}){_GAP}(\d{{1,30}}){_GAP}(\d{{1,30}})[ \t,;]*$", re.M)
_MATRICES = r"matrix (coordinate|array) (real|double|(unsigned-)?integer|pattern) (general|symmetric)"
_NO_ACCIDENT = 20  # rows, from which a first line that counts them all exactly is taken at its word


def counted_format(sheet: Sheet, formats: tuple[str, ...]) -> str | None:
    """The format in which the first row counts the others. Where it could also be data, this asks."""
    (top, *rest), sizes = sheet.sample, _counts(sheet.sample[0].cells)
    if names_roles(sheet.names, sheet.roles) or not rest or len(sizes) not in (2, 3):
        return None
    if "maxcut" in formats and len(sizes) == 2 and all(len(row.cells) > len(top.cells) for row in rest[:2]):
        return "maxcut"
    # For each format: the rows that it would have, and the largest second id.
    readings = {"maxcut": (sizes[1], sizes[0]), "metis": (sizes[0] * (sizes[1] > sizes[0]), sizes[0])}
    if len(sizes) == 3 and sizes[2] <= sizes[0] * sizes[1]:
        readings = {"mtx": (sizes[2], sizes[1])} | readings
    ids = [_counts(row.cells[:2]) or [sizes[0] + 1] for row in rest]
    for format, (count, most) in readings.items():
        fits = format in formats and count >= 3 and all(i[0] <= sizes[0] and i[-1] <= most for i in ids)
        if fits and count_rows(sheet, rest[0].line, count + 1) == count:
            if count > sizes[0] and count >= _NO_ACCIDENT:
                return format
            message = f'{top} may count the rows; set format="{format}", or format="{formats[0]}" for data'
            if count > sizes[0] and len(sizes) == 2:
                raise sheet.error(top.line, message)
            sheet.doubt(top.line, message)
    return None


def count_rows(sheet: Sheet, start: int, most: int) -> int:
    return sum(1 for _ in islice(sheet.rows(start), min(most, 2**31)))


def read_max_cut(sheet: Sheet) -> Pairs:
    """`nodes edges`, in OR-Library files with a third number, and then the edges."""
    nodes, count, *medians = _sizes(sheet, "nodes edges", 2, 3)
    skip = f'format="edges" and skip={sheet.header_line}'
    pairs = _counted_records(sheet, count, f"; if the count is wrong, set {skip}{sheet.other_forms}")
    # A line of counts declares no direction, but the name of the format does, and so does OR-Library.
    is_declared, merges = sheet.format or medians, sheet.repeats and sheet.directed is None
    direction = Direction.UNDIRECTED if is_declared or merges else Direction.UNSTATED
    if (is_declared and sheet.directed) or (merges and not is_declared):
        sheet.warn(0, f"each row counts both ways; set directed=false, or directed=true with {skip} for arcs")
    return _numbered(sheet, pairs, direction, [nodes], int("0" not in pairs.ids))


def read_metis(sheet: Sheet) -> Pairs:
    """Line k below the sizes holds node k's own size and weights, if any, and then its neighbours."""
    nodes, count, code, own = [*_sizes(sheet, "nodes edges [fmt [ncon]]", 2, 3, 4), 0, 0][:4]
    top, start, step = sheet.header_line, code // 100 + code // 10 % 10 * (own or 1), 1 + code % 2

    def entries() -> Iterator[Entry]:
        lines = ((line, text) for line, text in sheet.lines(top + 1) if not text.startswith("%"))
        for node, (line, text) in enumerate(lines, 1):
            if len(cells := sheet.split(text)[start:]) % step or "" in cells:
                raise sheet.error(line, "each neighbour needs its weight")
            for k in range(0, len(cells), step):
                yield line, str(node), cells[k], cells[k + 1] if is_weighted else "1"

    is_weighted = step == 2 and sheet.columns[2] is not False
    pairs = _numbered(sheet, collect(sheet, entries(), is_weighted), Direction.UNDIRECTED, [nodes])
    arcs, reverse = np.sort(pairs.first << 32 | pairs.second), np.sort(pairs.second << 32 | pairs.first)
    if len(arcs) != 2 * count or (arcs != reverse).any():
        raise sheet.error(top, f"METIS needs each of the {count:,} edges listed at both of its ends")
    return pairs


def read_konect(sheet: Sheet) -> Pairs:
    if not (banner := KONECT.search(sheet.text)):
        raise sheet.error(1, "a KONECT file starts with % sym, % asym or % bip; check format")
    kind, sizes = banner[1].lower(), _KONECT_SIZES.match(sheet.text, banner.end())
    pairs, direction = read_records(sheet), Direction.DIRECTED if kind == "asym" else Direction.UNDIRECTED
    if sizes is None and kind != "bip":
        return as_nodes(sheet, pairs, direction)
    count, *sides = map(int, sizes.groups()) if sizes else (0, -1, -1)
    sheet.header_line = sheet.line_at((sizes or banner).end())
    if count > len(pairs.first):  # only a warning: where edges can repeat, it need not count the rows
        sheet.warn(sheet.header_line, miscount(count, len(pairs.first)))
    return _numbered(sheet, pairs, direction, sides if kind == "bip" else [max(sides)])


def read_matrix_market(sheet: Sheet, is_graph: bool = True) -> Pairs:
    """Only a graph's square matrix has one side. Without a banner, the file is taken for coordinates."""
    banner = MATRIX_MARKET.search(sheet.text)
    kind = " ".join(re.findall(r"[\w-]+", banner[1].lower())) if banner else "coordinate pattern"
    line = sheet.line_at(banner.start()) if banner else 0
    if banner and not re.fullmatch(_MATRICES, kind):
        raise sheet.error(line, f"only real, general or symmetric matrices are read, and this is {kind!r}")
    sheet.sample, is_dense = [row for row in sheet.sample if row.line > line], "array" in kind
    height, width, *count = _sizes(sheet, "rows columns" + " entries" * (not is_dense), 3 - is_dense)
    if (is_symmetric := "symmetric" in kind) and height != width:
        raise sheet.error(sheet.header_line, "a symmetric matrix must be square")
    pairs = _counted_records(sheet, count[0]) if count else _dense_entries(sheet, is_symmetric, height, width)
    if pairs.first.size and not pairs.has_values and "pattern" not in kind and sheet.columns[2] is None:
        raise sheet.error(pairs.lines[0], "the banner promises values; add them, or set weight=false")
    if is_symmetric and count and not is_graph:
        mirror = pairs._replace(first=pairs.second, second=pairs.first).take(pairs.first != pairs.second)
        pairs = Pairs._make([pairs.ids, *map(np.append, pairs[1:5], mirror[1:5]), *pairs[5:]])
    sides = [height] if is_graph and height == width else [height, width]
    direction = Direction.DIRECTED_UNLESS_SYMMETRIC if banner else Direction.UNSTATED
    return _numbered(sheet, pairs, Direction.UNDIRECTED if is_symmetric or sides[1:] else direction, sides)


def _dense_entries(sheet: Sheet, is_symmetric: bool, height: int, width: int) -> Pairs:
    """SciPy lays the numbers out. They are checked first, since it reads `0,5` as 0."""
    from scipy.io import mmread

    cells = ((line, "", "", cell) for line, row in sheet.rows(sheet.header_line + 1) for cell in row)
    values, is_weighted = collect(sheet, cells, True).values.tolist(), sheet.columns[2] is not False
    if len(values) != (count := height * (height + 1) // 2 if is_symmetric else height * width) or not count:
        raise sheet.error(sheet.header_line, miscount(count, len(values)))
    banner = f"%%MatrixMarket matrix array real {'symmetric' if is_symmetric else 'general'}"
    matrix = mmread(io.BytesIO("\n".join([banner, f"{height} {width}", *map(str, values), ""]).encode()))
    (first, second), ids = matrix.nonzero(), [str(k + 1) for k in range(max(height, width))]
    return Pairs(ids, first, second, matrix[first, second] ** int(is_weighted), 0 * first, is_weighted)


def miscount(declared: int, found: int) -> str:
    doubt = ", so it may be cut short" if found < declared else ""
    return f"this line declares {declared:,} edges and the file lists {found:,}{doubt}"


def _counts(cells: list[str]) -> list[int]:
    """The numbers of a row that has only whole ones."""
    return [int(c) for c in cells if c] if all(re.fullmatch("[0-9]{0,30}", c) for c in cells) else []


def _sizes(sheet: Sheet, form: str, *lengths: int) -> list[int]:
    """Take the line of sizes off the sample."""
    (line, cells), *sheet.sample = sheet.sample or [Row(0, [])]
    if len(_counts(cells)) not in lengths:
        raise sheet.error(line, f'expected the whole numbers "{form}"')
    sheet.names, sheet.header_line = [], line
    return _counts(cells)


def _counted_records(sheet: Sheet, count: int, advice: str = "") -> Pairs:
    pairs = read_records(sheet) if sheet.sample else collect(sheet, [], False)
    if len(pairs.first) != count:
        raise sheet.error(sheet.header_line, miscount(count, len(pairs.first)) + advice)
    return pairs


def _numbered(sheet: Sheet, pairs: Pairs, direction: Direction, sides: list[int], low: int = 1) -> Pairs:
    """Nodes that the line of sizes counts; -1 for a side that it does not. A second side follows on."""
    labels, place = ordered(pairs.ids, as_integers=True)
    if odd := [k for k, index in enumerate(place) if not re.fullmatch("[0-9]{1,18}", str(labels[index]))]:
        raise sheet.error(pairs.first_line(odd[0]), f"{pairs.ids[odd[0]]!r} is not the number of a node")
    ends, nodes = np.array(list(map(int, labels)), np.int64)[place][np.stack(pairs[1:3])], list[int]()
    for size, side in zip(sides, np.split(ends, len(sides)), strict=True):
        size, left = int(side.max()) if size < 0 else size, len(nodes)
        check_count(sheet, sheet.header_line, left + size)
        known = np.arange(low, low + size)
        if (outside := (side < low) | (side >= low + size)).any():
            # KONECT may count the ids in use.
            if sheet.format != "konect" or len(known := np.unique(side)) != size or known[0] < low:
                k = outside.any(axis=0).argmax()
                cause = f"node {side[outside[:, k], k][0]} is outside {low} to {size + low - 1}"
                raise sheet.error(pairs.lines[k], f"{cause}, set by line {sheet.header_line}")
            side[:] = np.searchsorted(known, side) + low
        side += left - low
        nodes += (known + sum(nodes[-1:])).tolist()
    return pairs._replace(ids=nodes, first=ends[0], second=ends[1], direction=direction, left=left)


READERS = {"maxcut": read_max_cut, "metis": read_metis, "konect": read_konect, "mtx": read_matrix_market}
