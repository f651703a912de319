"""Formats that count their nodes on a line of sizes: max-cut, METIS, Matrix Market and KONECT."""

import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from drbandit.data.header import find_header
from drbandit.data.names import names_roles
from drbandit.data.pairs import Direction, Entry, Pairs, as_nodes, check_count, collect, ordered
from drbandit.data.records import read_records
from drbandit.data.sheet import Row, Sheet

# A spreadsheet may have put its own delimiter between the words of a banner.
_GAP = r"[ \t,;]+"
KONECT = re.compile(rf'^[ "]*%[ \t,;]*(sym|asym|bip)(?:{_GAP}[a-z]+)?[ \t,;"]*$', re.I | re.M)
MATRIX_MARKET = re.compile(rf"% ?MatrixMarket\b((?:{_GAP}[\w-]+)*)", re.I)
_KONECT_SIZES = re.compile(rf"\s*%[ \t,;]*(\d{{1,30}}){_GAP}(\d{{1,30}}){_GAP}(\d{{1,30}})[ \t,;]*$", re.M)
_MATRICES = r"matrix (coordinate|array) (real|double|(unsigned-)?integer|pattern) (general|(skew-)?symmetric)"
_NO_ACCIDENT = 20  # rows, from which a first line that counts them all exactly is taken at its word


def counted_format(sheet: Sheet, formats: tuple[str, ...]) -> str | None:
    """The format in which the first row counts the others. Where it could also be data, this asks."""
    top, *rest = sheet.sample
    sizes = _counts(top)
    if names_roles(sheet.names, sheet.options.roles) or not rest or len(sizes) not in (2, 3):
        return None
    if "maxcut" in formats and len(sizes) == 2 and all(len(row.cells) > len(top.cells) for row in rest[:2]):
        return "maxcut"
    ids = [_counts(Row(0, row.cells[:2])) or [np.inf] for row in rest]
    readings = {"mtx": (sizes[1], min(sizes[-1], sizes[0] * sizes[1]))} if len(sizes) == 3 else {}
    for format, (columns, count) in (readings | {"maxcut": (sizes[0], sizes[1])}).items():
        fits = count in sizes[1:] and count >= 3 and all(i[0] <= sizes[0] and i[-1] <= columns for i in ids)
        if format in formats and fits and count_rows(sheet, rest[0].line, count + 1) == count:
            if count >= _NO_ACCIDENT and count > sizes[0]:
                return format
            message = f'{top} could count the rows below, or be data; set format="{format}" or "{formats[0]}"'
            if len(sizes) == 2 and count > sizes[0]:
                raise sheet.error(top.line, message)
            sheet.doubt(top.line, f"{message}, as which it is read")
    return None


def count_rows(sheet: Sheet, start: int, most: int) -> int:
    return sum(1 for _ in islice(sheet.rows(start), min(most, 2**31)))


def read_max_cut(sheet: Sheet, directed: bool | None) -> Pairs:
    """`nodes edges`, in OR-Library files with a third number, and then the edges."""
    nodes, count, *medians = _sizes(sheet, sheet.sample, "nodes edges", (2, 3))
    line = sheet.sample[0].line
    advice = '; if this line is an edge, give it a weight or set format="edges" and weight=false'
    pairs = _counted_records(sheet, sheet.sample, count, advice)
    # A line of counts declares no direction, but the name of the format does.
    direction = Direction.UNDIRECTED if sheet.options.format or medians else Direction.UNSTATED
    if direction is Direction.UNSTATED and directed is None and sheet.options.repeats:
        direction = Direction.UNDIRECTED
        sheet.warn(line, "repeats merges opposite rows too; set directed=true, or directed=false to confirm")
    return _numbered(sheet, line, pairs, direction, [nodes], int("0" not in pairs.ids))


def is_metis(sheet: Sheet) -> bool:
    """Whether the file is valid METIS and too long for that to be chance. A shorter one is asked about."""
    sizes, lines = _counts(sheet.head[0]) if sheet.head else [], sheet.document.text.count("\n")
    try:
        is_valid = sizes and sizes[0] > 2 and abs(lines - sizes[0]) < 100 and read_metis(sheet).first.size
    except ValueError:
        return False
    if is_valid and (sizes[0] < _NO_ACCIDENT or sizes[0] == sizes[1]):
        message = 'this could be a METIS file; set format="metis" if it is, or else format="edges"'
        return bool(sheet.doubt(sheet.head[0].line, message))
    return bool(is_valid)


def read_metis(sheet: Sheet) -> Pairs:
    """Line k below the sizes holds node k's own size and weights, if any, and then its neighbours."""
    nodes, count, code, own = [*_sizes(sheet, sheet.head, "nodes edges [fmt [ncon]]", (2, 3, 4)), 0, 0][:4]
    top, start, step = sheet.head[0].line, code // 100 + code // 10 % 10 * (own or 1), 1 + code % 2

    def entries() -> Iterator[Entry]:
        lines = ((line, text) for line, text in sheet.lines(top + 1) if not text.startswith("%"))
        for node, (line, text) in enumerate(lines, 1):
            if len(cells := sheet.split(text)[start:]) % step or "" in cells:
                raise sheet.error(line, "each neighbour needs its weight")
            for k in range(0, len(cells), step):
                yield line, str(node), cells[k], cells[k + 1] if is_weighted else "1"

    is_weighted = step == 2 and sheet.options.columns[2] is not False
    pairs = _numbered(sheet, top, collect(sheet, entries(), is_weighted), Direction.UNDIRECTED, [nodes])
    arcs, reverse = np.sort(pairs.first << 32 | pairs.second), np.sort(pairs.second << 32 | pairs.first)
    if len(arcs) != 2 * count or (arcs != reverse).any():
        raise sheet.error(top, f"METIS needs each of the {count:,} edges listed at both of its ends")
    return pairs


def read_konect(sheet: Sheet) -> Pairs:
    banner = KONECT.search(sheet.document.text)
    if banner is None:
        raise sheet.error(1, "a KONECT file starts with % sym, % asym or % bip; check format")
    kind, sizes = banner[1].lower(), _KONECT_SIZES.match(sheet.document.text, banner.end())
    find_header(sheet)
    pairs, line = read_records(sheet), sheet.document.line_at((sizes or banner).end())
    direction = Direction.DIRECTED if kind == "asym" else Direction.UNDIRECTED
    if sizes is None and kind != "bip":
        return as_nodes(sheet, pairs, direction)
    count, *sides = map(int, sizes.groups()) if sizes else (0, -1, -1)
    if count > len(pairs.first):  # only a warning: where edges can repeat, it need not count the rows
        sheet.warn(line, miscount(count, len(pairs.first)))
    return _numbered(sheet, line, pairs, direction, sides if kind == "bip" else [max(sides)], has_gaps=True)


def read_matrix_market(sheet: Sheet, is_graph: bool) -> Pairs:
    """Only a graph's square matrix has one side. Without a banner, the file is taken for coordinates."""
    banner = MATRIX_MARKET.search(sheet.document.text)
    kind = " ".join(re.findall(r"[\w-]+", banner[1].lower())) if banner else "coordinate pattern"
    line = sheet.document.line_at(banner.start()) if banner else 0
    if banner and not re.fullmatch(_MATRICES, kind):
        raise sheet.error(line, f"only real Matrix Market matrices are read, and this is {kind or 'none'!r}")
    rows, is_dense = [row for row in sheet.sample if row.line > line], "array" in kind
    height, width, *count = _sizes(sheet, rows, "rows columns" + " entries" * (not is_dense), (3 - is_dense,))
    if "symmetric" in kind and height != width:
        raise sheet.error(rows[0].line, "a symmetric matrix must be square")
    if is_dense:
        pairs = _dense_entries(sheet, kind, rows[0].line, height, width)
    else:
        pairs = _counted_records(sheet, rows, count[0])
        if count[0] and not pairs.has_values and "pattern" not in kind and sheet.options.columns[2] is None:
            raise sheet.error(rows[1].line, "the banner promises values; add them, or set weight=false")
    is_halved = "symmetric" in kind and not is_dense
    if is_halved and ("skew" in kind or not is_graph):
        half = pairs.take(pairs.first != pairs.second)
        mirror = half.second, half.first, -half.values if "skew" in kind else half.values, half.lines
        pairs = Pairs(pairs.ids, *map(np.append, pairs[1:5], mirror), pairs.has_values)  # type: ignore
    sides = [height] if is_graph and height == width else [height, width]
    direction = Direction.DIRECTED_UNLESS_SYMMETRIC if banner else Direction.UNSTATED
    is_undirected = " symmetric" in kind or len(sides) == 2
    return _numbered(sheet, rows[0].line, pairs, Direction.UNDIRECTED if is_undirected else direction, sides)


def _dense_entries(sheet: Sheet, kind: str, line: int, height: int, width: int) -> Pairs:
    """SciPy lays the numbers out. They are checked first, since it reads `0,5` as 0."""
    import scipy.io

    cells = ((row.line, "", "", cell) for row in sheet.rows(line + 1) for cell in row.cells)
    values, symmetry = collect(sheet, cells, True).values.tolist(), kind.split()[-1]
    count = height * width if symmetry == "general" else height * (height + 1 - 2 * ("skew" in kind)) // 2
    if len(values) != count or not count:
        raise sheet.error(line, miscount(count, len(values)))
    top = f"%%MatrixMarket matrix array real {symmetry}\n{height} {width}\n"
    matrix = scipy.io.mmread(io.BytesIO((top + "".join(f"{value}\n" for value in values)).encode()))
    (first, second), is_weighted = matrix.nonzero(), sheet.options.columns[2] is not False
    ids, weights = [str(k + 1) for k in range(max(height, width))], matrix[first, second] ** int(is_weighted)
    return Pairs(ids, first, second, weights, np.zeros_like(first), is_weighted)


def miscount(declared: int, found: int) -> str:
    doubt = ", so it may be cut short" if found < declared else ""
    return f"this line declares {declared:,} edges and the file lists {found:,}{doubt}"


def _counts(row: Row) -> list[int]:
    """The numbers of a row that has only whole ones."""
    cells = [cell for cell in row.cells if cell]
    return list(map(int, cells)) if all(re.fullmatch("[0-9]{1,30}", cell) for cell in cells) else []


def _sizes(sheet: Sheet, rows: list[Row], form: str, lengths: tuple[int, ...]) -> list[int]:
    if not rows or len(_counts(rows[0])) not in lengths:
        raise sheet.error(rows[0].line if rows else None, f'expected the whole numbers "{form}"')
    return _counts(rows[0])


def _counted_records(sheet: Sheet, rows: list[Row], count: int, advice: str = "") -> Pairs:
    """The records below the line of sizes that opens `rows`."""
    sheet.names, sheet.sample = [], rows[1:]
    pairs = read_records(sheet) if sheet.sample else collect(sheet, [], False)
    if len(pairs.first) != count:
        raise sheet.error(rows[0].line, miscount(count, len(pairs.first)) + advice)
    return pairs


def _numbered(
    sheet: Sheet,
    line: int,
    pairs: Pairs,
    way: Direction,
    sides: list[int],
    low: int = 1,
    has_gaps: bool = False,
) -> Pairs:
    """Nodes that the file counts on `line`, or -1 for a side that it does not. A second side follows on.

    With `has_gaps`, a count may be that of the ids in use.
    """
    labels, place = ordered(pairs.ids, as_integers=True)
    if odd := [k for k, label in enumerate(labels) if not re.fullmatch("[0-9]{1,18}", str(label))]:
        where = pairs.first_line(place.tolist().index(odd[0]))
        raise sheet.error(where, f"{labels[odd[0]]!r} is not the number of a node")
    numbers = np.array(list(map(int, labels)), dtype=np.int64)[place]
    ends, nodes, left = np.stack([numbers[pairs.first], numbers[pairs.second]]), [], 0
    for size, side in zip(sides, np.split(ends, len(sides)), strict=True):
        size, left = int(side.max()) if size < 0 else size, len(nodes)
        check_count(sheet, line, len(nodes) + size)
        known = np.arange(low, low + size)
        if (outside := (side < low) | (side >= low + size)).any():
            if not has_gaps or len(known := np.unique(side)) != size or known[0] < low:
                k = outside.any(axis=0).argmax()
                cause = f"node {side[outside[:, k], k][0]} is outside {low} to {size + low - 1}"
                raise sheet.error(int(pairs.lines[k]), f"{cause}, set by line {line}")
            side[:] = np.searchsorted(known, side) + low
        side += left - low
        nodes += (known + (nodes[-1] if nodes else 0)).tolist()
    return pairs._replace(ids=nodes, first=ends[0], second=ends[1], direction=way, left=left)
