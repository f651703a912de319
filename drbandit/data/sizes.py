"""A first line that counts a file's nodes and rows, and nodes that are numbered within those counts."""

import re

import numpy as np

from drbandit.data.cells import names_roles
from drbandit.data.document import NO_LINE
from drbandit.data.pairs import Direction, Pairs, check_count, collect, ordered
from drbandit.data.records import read_records
from drbandit.data.sheet import Row, Sheet

# The size of a side that the file does not count.
UNCOUNTED = -1

# From so many rows on, a first line that counts them all exactly is taken at its word.
_NO_ACCIDENT = 20


def counted_format(sheet: Sheet, formats: tuple[str, ...]) -> str | None:
    """The format in which the first row counts the others. Where it could also be data, this asks.

    The first of `formats` is the one without counts.
    """
    top, *rest = sheet.sample
    sizes = _whole_numbers(top.cells)
    if names_roles(sheet.names, sheet.roles) or not rest or len(sizes) not in (2, 3):
        return None
    is_shorter_than_data = all(len(row.cells) > len(top.cells) for row in rest[:2])
    if "maxcut" in formats and len(sizes) == 2 and is_shorter_than_data:
        return "maxcut"
    nodes = sizes[0]
    for format, (count, largest_second_id) in _promises(sizes).items():
        if format not in formats or count < 3 or not _ids_fit(rest, nodes, largest_second_id):
            continue
        if sheet.count_rows(rest[0].line, count + 1) != count:
            continue
        if count > nodes and count >= _NO_ACCIDENT:
            return format
        message = f'{top} may count the rows; set format="{format}", or format="{formats[0]}" for data'
        if count > nodes and len(sizes) == 2:
            raise sheet.error(top.line, message)
        sheet.doubt(top.line, message)
    return None


def _promises(sizes: list[int]) -> dict[str, tuple[int, int]]:
    """For each format that could start so: the rows that would follow, and the largest second id."""
    promises = {}
    if len(sizes) == 3:
        height, width, entries = sizes
        if entries <= height * width:
            promises["mtx"] = (entries, width)
    nodes, edges = sizes[:2]
    promises["maxcut"] = (edges, nodes)
    if edges > nodes:
        promises["metis"] = (nodes, nodes)
    return promises


def _ids_fit(rows: list[Row], largest_first: int, largest_second: int) -> bool:
    for row in rows:
        ids = _whole_numbers(row.cells[:2])
        if not ids or ids[0] > largest_first or ids[-1] > largest_second:
            return False
    return True


def _whole_numbers(cells: list[str]) -> list[int]:
    """The numbers of a row that has only whole ones, and otherwise none."""
    if not all(re.fullmatch("[0-9]{0,30}", cell) for cell in cells):
        return []
    return [int(cell) for cell in cells if cell]


def take_sizes(sheet: Sheet, form: str, lengths: tuple[int, ...]) -> list[int]:
    """Take the line of sizes off the sample. `form` names its numbers, of which it has one of `lengths`."""
    top = sheet.sample[0] if sheet.sample else Row(NO_LINE, [])
    sizes = _whole_numbers(top.cells)
    if len(sizes) not in lengths:
        raise sheet.error(top.line, f'expected the whole numbers "{form}"')
    sheet.sample = sheet.sample[1:]
    sheet.names = []
    sheet.header_line = top.line
    return sizes


def read_counted_records(sheet: Sheet, count: int, advice: str = "") -> Pairs:
    pairs = read_records(sheet) if sheet.sample else collect(sheet, [], has_values=False)
    if len(pairs.first) != count:
        raise sheet.error(sheet.header_line, miscount(count, len(pairs.first)) + advice)
    return pairs


def miscount(declared: int, found: int) -> str:
    doubt = ", so it may be cut short" if found < declared else ""
    return f"this line declares {declared:,} edges and the file lists {found:,}{doubt}"


def as_numbered_nodes(
    sheet: Sheet, pairs: Pairs, direction: Direction, sides: list[int], lowest: int = 1
) -> Pairs:
    """The graph with so many nodes on each of its one or two `sides`, each counted from `lowest`.

    The second side's numbers follow on from the first's.
    """
    numbers = _node_numbers(sheet, pairs)
    ends = np.stack([numbers[pairs.first], numbers[pairs.second]])
    if len(sides) == 1:
        nodes, (first, second) = _side(sheet, pairs, ends, sides[0], lowest, nodes_before=0)
        return pairs._replace(ids=nodes, first=first, second=second, direction=direction, left=0)
    left, (first,) = _side(sheet, pairs, ends[:1], sides[0], lowest, nodes_before=0)
    right, (second,) = _side(sheet, pairs, ends[1:], sides[1], lowest, nodes_before=len(left))
    last_on_left = left[-1] if left else 0
    nodes = left + [last_on_left + number for number in right]
    return pairs._replace(
        ids=nodes, first=first, second=second + len(left), direction=direction, left=len(left)
    )


def _node_numbers(sheet: Sheet, pairs: Pairs) -> np.ndarray:
    labels, places = ordered(pairs.ids, as_integers=True)
    for mention, place in enumerate(places):
        if not re.fullmatch("[0-9]{1,18}", str(labels[place])):
            cause = f"{pairs.ids[mention]!r} is not the number of a node"
            raise sheet.error(pairs.first_line(mention), cause)
    return np.array(list(map(int, labels)), np.int64)[places]


def _side(
    sheet: Sheet, pairs: Pairs, ends: np.ndarray, size: int, lowest: int, nodes_before: int
) -> tuple[list[int], np.ndarray]:
    """One side's nodes, and the place among them of each of `ends`, which has a column an entry."""
    if size == UNCOUNTED:
        size = int(ends.max())
    check_count(sheet, sheet.header_line, nodes_before + size)
    highest = lowest + size - 1
    is_outside = (ends < lowest) | (ends > highest)
    if not is_outside.any():
        return list(range(lowest, highest + 1)), ends - lowest
    # KONECT may count the ids in use.
    in_use = np.unique(ends)
    if sheet.format == "konect" and len(in_use) == size and in_use[0] >= lowest:
        return in_use.tolist(), np.searchsorted(in_use, ends)
    entry = is_outside.any(axis=0).argmax()
    node = ends[is_outside[:, entry], entry][0]
    cause = f"node {node} is outside {lowest} to {highest}, set by line {sheet.header_line}"
    raise sheet.error(pairs.lines[entry], cause)
