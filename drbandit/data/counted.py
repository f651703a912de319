"""Graph formats that start with a line of sizes: max-cut, METIS and KONECT."""

import re
from collections.abc import Iterator

import numpy as np

from drbandit.data.delimiters import WORD_GAP
from drbandit.data.document import NO_LINE
from drbandit.data.pairs import Direction, Entry, Pairs, as_nodes, collect
from drbandit.data.records import read_records
from drbandit.data.sheet import Sheet
from drbandit.data.sizes import UNCOUNTED, as_numbered_nodes, miscount, read_counted_records, take_sizes

KONECT = re.compile(rf'^[ "]*%[ \t,;]*(sym|asym|bip)(?:{WORD_GAP}[a-z]+)?[ \t,;"]*$', re.I | re.M)
_COUNT = r"(\d{1,30})"
_KONECT_SIZES = re.compile(rf"\s*%[ \t,;]*{_COUNT}{WORD_GAP}{_COUNT}{WORD_GAP}{_COUNT}[ \t,;]*$", re.M)


def read_max_cut(sheet: Sheet) -> Pairs:
    """`nodes edges`, in OR-Library files with a third number, and then the edges."""
    nodes, edges, *medians = take_sizes(sheet, "nodes edges", lengths=(2, 3))
    as_edge_list = f'format="edges" and skip={sheet.header_line}'
    advice = f"; if the count is wrong, set {as_edge_list}{sheet.other_forms}"
    pairs = read_counted_records(sheet, edges, advice)

    # A line of counts declares no direction, but the name of the format does, and so does OR-Library.
    is_declared = bool(sheet.format or medians)
    merges_both_ways = sheet.repeats is not None and sheet.directed is None
    may_surprise = sheet.directed if is_declared else merges_both_ways
    if may_surprise:
        advice = f"set directed=false, or directed=true with {as_edge_list} for arcs"
        sheet.warn(NO_LINE, f"each row counts both ways; {advice}")
    direction = Direction.UNDIRECTED if is_declared or merges_both_ways else Direction.UNSTATED
    return as_numbered_nodes(sheet, pairs, direction, [nodes], lowest=0 if "0" in pairs.ids else 1)


def read_metis(sheet: Sheet) -> Pairs:
    """Line k below the sizes holds node k's own size and weights, if any, and then its neighbours."""
    nodes, edges, *layout = take_sizes(sheet, "nodes edges [fmt [ncon]]", lengths=(2, 3, 4))
    # The digits of fmt say whether there are sizes of nodes, weights of nodes and weights of edges.
    fmt = layout[0] if layout else 0
    ncon = layout[1] if len(layout) == 2 and layout[1] else 1
    own_cells = fmt // 100 + (fmt // 10 % 10) * ncon
    lists_weights = fmt % 2 == 1

    entries = _metis_entries(sheet, own_cells, lists_weights)
    pairs = collect(sheet, entries, has_values=lists_weights and sheet.wants_values)
    pairs = as_numbered_nodes(sheet, pairs, Direction.UNDIRECTED, [nodes])
    arcs = np.sort((pairs.first << 32) | pairs.second)
    reversed_arcs = np.sort((pairs.second << 32) | pairs.first)
    if len(arcs) != 2 * edges or (arcs != reversed_arcs).any():
        message = f"METIS needs each of the {edges:,} edges listed at both of its ends"
        raise sheet.error(sheet.header_line, message)
    return pairs


def _metis_entries(sheet: Sheet, own_cells: int, lists_weights: bool) -> Iterator[Entry]:
    cells_a_neighbour = 2 if lists_weights else 1
    reads_weights = lists_weights and sheet.wants_values
    # A blank line is a node without neighbours, so these are lines and not rows.
    lines = ((line, text) for line, text in sheet.lines(sheet.header_line + 1) if not text.startswith("%"))
    for node, (line, text) in enumerate(lines, 1):
        cells = sheet.split(text)[own_cells:]
        if len(cells) % cells_a_neighbour or "" in cells:
            raise sheet.error(line, "each neighbour needs its weight")
        for column in range(0, len(cells), cells_a_neighbour):
            weight = cells[column + 1] if reads_weights else "1"
            yield line, str(node), cells[column], weight


def read_konect(sheet: Sheet) -> Pairs:
    banner = KONECT.search(sheet.text)
    if banner is None:
        raise sheet.error(1, "a KONECT file starts with % sym, % asym or % bip; check format")
    kind = banner[1].lower()
    direction = Direction.DIRECTED if kind == "asym" else Direction.UNDIRECTED
    sizes = _KONECT_SIZES.match(sheet.text, banner.end())
    pairs = read_records(sheet)
    if sizes is None and kind != "bip":
        return as_nodes(sheet, pairs, direction)
    sheet.header_line = sheet.line_at((sizes or banner).end())
    if sizes is None:
        return as_numbered_nodes(sheet, pairs, direction, [UNCOUNTED, UNCOUNTED])
    edges, *sides = map(int, sizes.groups())
    if edges > len(pairs.first):
        # Only a warning: where edges can repeat, it need not count the rows.
        sheet.warn(sheet.header_line, miscount(edges, len(pairs.first)))
    return as_numbered_nodes(sheet, pairs, direction, sides if kind == "bip" else [max(sides)])
