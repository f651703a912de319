"""`read_graph`: recognise the format by its content, read it, and settle the direction."""

import re
from typing import Any

import numpy as np

from drbandit.data import counted, grids, networkx_formats
from drbandit.data.cells import EDGE_ROLES, plain
from drbandit.data.header import find_header
from drbandit.data.pairs import Direction, Pairs, as_nodes, merge_repeats
from drbandit.data.records import read_records
from drbandit.data.sheet import Sheet, check_choice
from drbandit.data.tables import open_sheet
from drbandit.data.text import FilePath

_MARKS: dict[str, Any] = {"mtx": counted.MATRIX_MARKET, "konect": counted.KONECT}
_MARKS |= {format: mark for format, (_, mark, _) in networkx_formats.FORMATS.items()}
_OTHER_FORMS = '; if a row lists the neighbours of a node, set format="adjlist", or "metis" or "matrix"'
# Read as tables, these would give a graph, and a wrong one.
_NOT_READ = {
    r"(?i)\A\s*<(\?xml|!doctype|html)": "XML or HTML other than GraphML and GEXF",
    r'\A\s*\[\s*[\["]': "JSON without names",
    r"(?m)^p (edge|col|sp|max|tw) +\d+ +\d+": "a DIMACS file",
    r"(?m)^\s*(strict )?(di)?graph\b[^\n,;]*\{": "a Graphviz file",
    r"(?i)\A\s*(dl\s+n\s*=|nodedef>|>>(graph|sparse)6<<|LEDA\.GRAPH)": "a DL, GDF, graph6 or LEDA file",
}


def read_graph(
    path: FilePath,
    directed: bool | None = None,
    *,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | bool | None = None,
    header: bool | None = None,
    skip: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comment: str | None = None,
    repeats: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    sheet: str | int | None = None,
) -> Any:
    """Read a networkx graph from a file, whose format is recognised by its content.

    Every edge has a float "weight", 1 if the file gives none. Nodes, and so an action's coordinates,
    are in ascending order if all ids are whole numbers, and otherwise in order of first mention.
    A file that can be read in two ways gets a warning or a ValueError naming the option that settles it.

    Args:
        directed: by default the format's own declaration decides. Failing that, the graph is directed
            only if some pair is listed both ways with different weights.
        source, target, weight: a column's name, or its number from 1. `weight=False` ignores weights.
        header, skip: whether a row of column names comes first, and the number of lines above the table.
        delimiter, decimal: the text between cells (" " for any run of blanks), and the decimal mark.
        comment: the text that starts a comment line, "" for none; by default #, % and //.
        repeats: "sum", "mean", "min", "max", "first" or "last", for an edge listed more than once.
        encoding: the code page of a file that is not Unicode.
        format: edges, maxcut, metis, konect, mtx, matrix, adjlist, graphml, gml, gexf, pajek or json.
        sheet: a workbook's sheet, by name or by number from 1.
    """
    edges = read_edges(**locals())
    import networkx as nx

    nodes, graph = edges.ids, nx.DiGraph() if edges.direction is Direction.DIRECTED else nx.Graph()
    graph.add_nodes_from(nodes)
    nx.set_node_attributes(graph, edges.attributes or {})
    for u, v, value in zip(*map(memoryview, edges[1:4]), strict=True):  # type: ignore[arg-type]
        graph.add_edge(nodes[u], nodes[v], weight=value)
    return graph.to_directed() if directed and not graph.is_directed() else graph


def read_edges(path: Any, **given: Any) -> Pairs:
    """What `read_graph` reads, as arrays: each edge or arc once. An objective takes it as a graph."""
    check_choice("format", given.get("format"), ("edges", "maxcut", "metis", "matrix", *_MARKS))
    given["columns"] = tuple(given.pop(role.option, None) for role in EDGE_ROLES)
    sheet = open_sheet(path, roles=EDGE_ROLES, signatures=_MARKS.items(), other_forms=_OTHER_FORMS, **given)
    edges = _settle_direction(sheet, _read(sheet))
    sheet.warn_if_guessed(edges.ids)
    sides = ((node, {"bipartite": int(k >= edges.left)}) for k, node in enumerate(edges.ids))
    return edges._replace(attributes=dict(sides)) if edges.left else edges


def _read(sheet: Sheet) -> Pairs:
    if (format := sheet.format) and format in networkx_formats.FORMATS:
        return networkx_formats.read_with_networkx(sheet, format)
    for pattern, kind in _NOT_READ.items() if format is None else ():
        if found := re.search(pattern, sheet.text[:8192]):
            advice = 'it is not read: save it as GraphML or as an edge list, or set format="edges"'
            raise sheet.error(sheet.line_at(found.start()), f"this looks like {kind}; {advice}")
    if format == "matrix" or (format is None and grids.is_adjacency_matrix(sheet)):
        return grids.read_adjacency_matrix(sheet)
    if format not in ("mtx", "metis"):
        find_header(sheet)
    format = format or counted.counted_format(sheet, ("edges", "maxcut", "metis", "mtx"))
    return counted.READERS.get(format or "", _read_edge_list)(sheet)


def _read_edge_list(sheet: Sheet) -> Pairs:
    pairs, direction = read_records(sheet), _gephi_direction(sheet)
    for line, text in sheet.comments(sheet.sample[0].line):
        if declared := re.match(r"(?i)#[ \t]*(un)?directed graph\b", text):
            # SNAP calls a symmetric network directed when it lists each edge both ways.
            direction = Direction.UNDIRECTED if declared[1] else Direction.DIRECTED_UNLESS_SYMMETRIC
        sizes = re.match(r"# Nodes: \d+ Edges: (\d{1,30})", text)
        if sizes and len(pairs.first) < int(sizes[1]):
            sheet.warn(line, counted.miscount(int(sizes[1]), len(pairs.first)))
    edges = as_nodes(sheet, pairs, direction)
    names = edges.ids if isinstance(edges.ids[0], str) else []
    words = [k for k, name in enumerate(names) if not name.lstrip("-").isdigit()]
    if 1 <= len(words) <= 2 and len(edges.ids) >= 3 + len(words):
        cause = f"{edges.ids[words[0]]!r} is read as a node, though the others are numbers"
        sheet.warn(edges.first_line(words[0]), f"{cause}; remove the row if it is no edge")
    return edges


def _gephi_direction(sheet: Sheet) -> Direction:
    if "type" not in (names := list(map(plain, sheet.names))) or sheet.directed is False:
        return Direction.UNSTATED
    lines: dict[str, int] = {}
    for row in sheet.rows(sheet.sample[0].line):
        lines.setdefault(row.cell(names.index("type")).casefold(), row.line)
    if "directed" in lines and "undirected" in lines:
        advice = "set directed=false, or list each undirected edge both ways and mark all rows Directed"
        raise sheet.error(max(lines["directed"], lines["undirected"]), f"the Type column is mixed; {advice}")
    others = [kind for kind in lines if kind not in ("directed", "undirected", "type", "")]
    if others and sheet.directed is None:
        sheet.warn(lines[others[0]], f"the Type {others[0]!r} is unknown; set directed=true or false")
    undirected = Direction.UNDIRECTED if "undirected" in lines else Direction.UNSTATED
    return Direction.DIRECTED if "directed" in lines else undirected


def _settle_direction(sheet: Sheet, edges: Pairs) -> Pairs:
    """Keys are such that the two arcs of a pair end up side by side."""
    declared = Direction.UNDIRECTED if sheet.directed is False else edges.direction
    keys = (np.minimum(*edges[1:3]) * np.int64(len(edges.ids)) + np.maximum(*edges[1:3])) << 1
    if declared is Direction.UNDIRECTED:
        return merge_repeats(sheet, edges, keys, edges.has_values)[0]._replace(direction=declared)
    arcs, keys = merge_repeats(sheet, edges, keys | (edges.first > edges.second), edges.has_values)
    back = np.flatnonzero(keys[1:] == keys[:-1] | 1) + 1
    one_way = np.count_nonzero(arcs.first != arcs.second) - 2 * back.size
    is_directed = declared is Direction.DIRECTED or (arcs.values[back] != arcs.values[back - 1]).any()
    if sheet.directed or is_directed or (one_way and declared is Direction.DIRECTED_UNLESS_SYMMETRIC):
        return arcs._replace(direction=Direction.DIRECTED)
    if one_way and back.size:
        k = back[arcs.lines[back].argmin()]
        pair = f"{arcs.ids[arcs.first[k]]!r}, {arcs.ids[arcs.second[k]]!r}"
        cause = f"the pair {pair} is listed both ways and some others one way, so these may be arcs"
        sheet.warn(arcs.lines[k], f"{cause}; set directed=true, or directed=false to confirm")
    arcs = arcs.take(np.delete(np.arange(len(keys)), back)) if back.size else arcs
    return arcs._replace(direction=Direction.UNDIRECTED)
