"""`read_graph`: recognise the format by its content, read it, and settle the direction."""

import re
from typing import Any

import numpy as np

from drbandit.data import counted, grids, networkx_formats
from drbandit.data.header import find_header
from drbandit.data.names import EDGE_ROLES, plain
from drbandit.data.pairs import Direction, Pairs, as_nodes, merge_repeats
from drbandit.data.records import read_records
from drbandit.data.sheet import Options, Sheet, check_choice
from drbandit.data.tables import open_sheet
from drbandit.data.text import FilePath

_MARKS: dict[str, Any] = {"mtx": counted.MATRIX_MARKET, "konect": counted.KONECT, **networkx_formats.MARKS}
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
        header: whether a row of column names comes first.
        skip: the number of lines above the table.
        delimiter: the text between cells; " " stands for any run of blanks.
        decimal: the decimal mark, "." or ",".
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


def read_edges(path: Any, directed: bool | None = None, **given: Any) -> Pairs:
    """What `read_graph` reads, as arrays: each edge or arc once. An objective takes it as a graph."""
    check_choice("directed", directed, (True, False))
    check_choice("format", given.get("format"), ("edges", "maxcut", "metis", "matrix", *_MARKS))
    columns = tuple(given.pop(role.option, None) for role in EDGE_ROLES)
    sheet = open_sheet(path, Options(EDGE_ROLES, columns, _OTHER_FORMS, **given))
    edges = _settle_direction(sheet, _read(sheet, directed), directed)
    sheet.document.warn_if_guessed(edges.ids)
    sides = {
        node: {"bipartite": int(k >= edges.left)} for k, node in enumerate((edges.left and edges.ids) or [])
    }
    return edges._replace(attributes=sides or edges.attributes)


def _read(sheet: Sheet, directed: bool | None) -> Pairs:
    options, top = sheet.options, sheet.document.text[:8192]
    format = options.format = options.format or next((f for f in _MARKS if re.search(_MARKS[f], top)), None)
    if format in networkx_formats.MARKS:
        return networkx_formats.read_with_networkx(sheet, format)
    for pattern, kind in _NOT_READ.items() if format is None else ():
        if found := re.search(pattern, top):
            advice = 'save it as GraphML or as an edge list, or set format="edges" if it is one'
            line = sheet.document.line_at(found.start())
            raise sheet.error(line, f"this looks like {kind}, which is not read; {advice}")
    if format == "konect":
        return counted.read_konect(sheet)
    if format == "metis" or (format is None and counted.is_metis(sheet)):
        return counted.read_metis(sheet)
    if format == "matrix" or (format is None and grids.is_adjacency_matrix(sheet)):
        return grids.read_adjacency_matrix(sheet)
    if format != "mtx":
        find_header(sheet)
        format = format or counted.counted_format(sheet, ("edges", "maxcut", "mtx"))
    if format == "mtx":
        return counted.read_matrix_market(sheet, is_graph=True)
    return counted.read_max_cut(sheet, directed) if format == "maxcut" else _read_edge_list(sheet, directed)


def _read_edge_list(sheet: Sheet, directed: bool | None) -> Pairs:
    pairs = read_records(sheet)
    direction = Direction.UNSTATED if directed is False else _gephi_direction(sheet, directed)
    for line, text in sheet.comments(sheet.sample[0].line):
        if declared := re.match(r"(?i)#[ \t]*(un)?directed graph\b", text):
            # SNAP calls a symmetric network directed when it lists each edge both ways.
            direction = Direction.UNDIRECTED if declared[1] else Direction.DIRECTED_UNLESS_SYMMETRIC
        sizes = re.match(r"# Nodes: \d+ Edges: (\d{1,30})", text)
        if sizes and len(pairs.first) < int(sizes[1]):
            sheet.warn(line, counted.miscount(int(sizes[1]), len(pairs.first)))
    edges = as_nodes(sheet, pairs, direction)
    words = (
        [k for k, name in enumerate(edges.ids) if not name.lstrip("-").isdigit()]
        if isinstance(edges.ids[0], str)
        else []
    )
    if 1 <= len(words) <= 2 and len(edges.ids) >= 3 + len(words):
        cause = f"{edges.ids[words[0]]!r} is read as a node, though the others are numbers"
        sheet.warn(edges.first_line(words[0]), f"{cause}; remove the row if it is no edge")
    return edges


def _gephi_direction(sheet: Sheet, directed: bool | None) -> Direction:
    if "type" not in (names := list(map(plain, sheet.names))):
        return Direction.UNSTATED
    lines: dict[str, int] = {}
    for row in sheet.rows(sheet.sample[0].line):
        lines.setdefault(row.cell(names.index("type")).casefold(), row.line)
    if "directed" in lines and "undirected" in lines:
        advice = "set directed=false, or list each undirected edge both ways and mark all rows Directed"
        line = max(lines["directed"], lines["undirected"])
        raise sheet.error(line, f"the Type column mixes directed and undirected edges; {advice}")
    others = [kind for kind in lines if kind not in ("directed", "undirected", "type", "")]
    if others and directed is None:
        cause = f"the Type {others[0]!r} is neither Directed nor Undirected"
        sheet.warn(lines[others[0]], f"{cause}; set directed=true or directed=false")
    undirected = Direction.UNDIRECTED if "undirected" in lines else Direction.UNSTATED
    return Direction.DIRECTED if "directed" in lines else undirected


def _settle_direction(sheet: Sheet, edges: Pairs, directed: bool | None) -> Pairs:
    """Keys are such that the two arcs of a pair end up side by side."""
    declared = Direction.UNDIRECTED if directed is False else edges.direction
    keys = (np.minimum(*edges[1:3]) * len(edges.ids) + np.maximum(*edges[1:3])) << 1
    if declared is Direction.UNDIRECTED:
        return merge_repeats(sheet, edges, keys, edges.has_values)[0]._replace(direction=declared)
    arcs, keys = merge_repeats(sheet, edges, keys | (edges.first > edges.second), edges.has_values)
    back = np.flatnonzero(keys[1:] == keys[:-1] | 1) + 1
    one_way = np.count_nonzero(arcs.first != arcs.second) - 2 * back.size
    is_directed = declared is Direction.DIRECTED or (arcs.values[back] != arcs.values[back - 1]).any()
    if directed or is_directed or (one_way and declared is Direction.DIRECTED_UNLESS_SYMMETRIC):
        return arcs._replace(direction=Direction.DIRECTED)
    if one_way and back.size:
        k = back[arcs.lines[back].argmin()]
        pair = f"{arcs.ids[arcs.first[k]]!r}, {arcs.ids[arcs.second[k]]!r}"
        cause = f"the pair {pair} is listed both ways and some others one way, so these may be arcs"
        sheet.warn(int(arcs.lines[k]) or None, f"{cause}; set directed=true, or directed=false to confirm")
    arcs = arcs.take(np.delete(np.arange(len(keys)), back)) if back.size else arcs
    return arcs._replace(direction=Direction.UNDIRECTED)
