"""Whether a file's pairs are edges or arcs."""

import re

import numpy as np

from drbandit.data.cells import plain
from drbandit.data.pairs import Direction, Pairs
from drbandit.data.repeats import merge_repeats
from drbandit.data.sheet import Sheet


def declared_direction(sheet: Sheet) -> Direction:
    """What an edge list says of itself: in SNAP's comments, or else in Gephi's Type column."""
    direction = _type_column_direction(sheet)
    for _, text in sheet.comments(sheet.sample[0].line):
        if re.match(r"(?i)#[ \t]*undirected graph\b", text):
            direction = Direction.UNDIRECTED
        elif re.match(r"(?i)#[ \t]*directed graph\b", text):
            # SNAP calls a symmetric network directed when it lists each edge both ways.
            direction = Direction.DIRECTED_UNLESS_SYMMETRIC
    return direction


def _type_column_direction(sheet: Sheet) -> Direction:
    names = list(map(plain, sheet.names))
    if "type" not in names or sheet.directed is False:
        return Direction.UNSTATED
    column = names.index("type")
    first_lines: dict[str, int] = {}
    for row in sheet.rows(sheet.sample[0].line):
        first_lines.setdefault(row.cell(column).casefold(), row.line)
    if "directed" in first_lines and "undirected" in first_lines:
        line = max(first_lines["directed"], first_lines["undirected"])
        advice = "set directed=false, or list each undirected edge both ways and mark all rows Directed"
        raise sheet.error(line, f"the Type column is mixed; {advice}")
    unknown = [kind for kind in first_lines if kind not in ("directed", "undirected", "type", "")]
    if unknown and sheet.directed is None:
        sheet.warn(first_lines[unknown[0]], f"the Type {unknown[0]!r} is unknown; set directed=true or false")
    if "directed" in first_lines:
        return Direction.DIRECTED
    return Direction.UNDIRECTED if "undirected" in first_lines else Direction.UNSTATED


def settle_direction(sheet: Sheet, pairs: Pairs) -> Pairs:
    """Each edge or arc once, as either DIRECTED or UNDIRECTED."""
    lower = np.minimum(pairs.first, pairs.second)
    higher = np.maximum(pairs.first, pairs.second)
    # An edge's key is even. The arc back has the next key, so that the two end up side by side.
    edge_keys = 2 * (lower * np.int64(len(pairs.ids)) + higher)
    if sheet.directed is False or pairs.direction is Direction.UNDIRECTED:
        edges, _ = merge_repeats(sheet, pairs, edge_keys, warn=pairs.has_values)
        return edges._replace(direction=Direction.UNDIRECTED)

    arc_keys = edge_keys | (pairs.first > pairs.second)
    arcs, arc_keys = merge_repeats(sheet, pairs, arc_keys, warn=pairs.has_values)
    arcs_back = np.flatnonzero(arc_keys[1:] == (arc_keys[:-1] | 1)) + 1
    has_one_way_arcs = np.count_nonzero(arcs.first != arcs.second) > 2 * arcs_back.size
    is_directed = (
        sheet.directed
        or pairs.direction is Direction.DIRECTED
        or (pairs.direction is Direction.DIRECTED_UNLESS_SYMMETRIC and has_one_way_arcs)
        or (arcs.values[arcs_back] != arcs.values[arcs_back - 1]).any()
    )
    if is_directed:
        return arcs._replace(direction=Direction.DIRECTED)
    if not arcs_back.size:
        return arcs._replace(direction=Direction.UNDIRECTED)
    if has_one_way_arcs:
        entry = arcs_back[arcs.lines[arcs_back].argmin()]
        cause = f"the pair {arcs.shown(entry)} is listed both ways and some others one way"
        advice = "set directed=true, or directed=false to confirm"
        sheet.warn(arcs.lines[entry], f"{cause}, so these may be arcs; {advice}")
    edges = arcs.take(np.delete(np.arange(len(arc_keys)), arcs_back))
    return edges._replace(direction=Direction.UNDIRECTED)
