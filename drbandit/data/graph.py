"""`read_graph`: recognise the format by its content, read it, and settle the direction."""

import re
from typing import Any

from drbandit.data import networkx_formats
from drbandit.data.adjacency_matrix import is_adjacency_matrix, read_adjacency_matrix
from drbandit.data.cells import EDGE_ROLES
from drbandit.data.counted import KONECT, read_konect, read_max_cut, read_metis
from drbandit.data.direction import declared_direction, settle_direction
from drbandit.data.header import find_header
from drbandit.data.matrix_market import MATRIX_MARKET, read_matrix_market
from drbandit.data.packing import FilePath
from drbandit.data.pairs import Direction, Pairs, as_nodes
from drbandit.data.records import read_records
from drbandit.data.sheet import SIGNATURE_REACH, ColumnOptions, Sheet, check_choice
from drbandit.data.sizes import counted_format, miscount
from drbandit.data.tables import open_sheet

_SIGNATURES: dict[str, Any] = {
    "mtx": MATRIX_MARKET,
    "konect": KONECT,
    **{name: format.signature for name, format in networkx_formats.FORMATS.items()},
}
_FORMATS = ("edges", "maxcut", "metis", "matrix", *_SIGNATURES)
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
    r"""Read a graph from a file, whose format is recognised by its content.

    A file that can be read in two ways gets a warning or a ValueError that names the option that settles it.

    Parameters
    ----------
    path : str, path or DataFrame
        The file, packed or not. The ids in a frame keep their types.
    directed : bool, optional
        By default the format's own declaration decides. Failing that, the graph is directed only if some
        pair is listed both ways with different weights.
    source, target : str or int, optional
        The column of each end, by its name or its number from 1.
    weight : str, int or False, optional
        The column or the edge attribute of the weights. False ignores them.
    header : bool, optional
        Whether a row of column names comes first.
    skip : int, optional
        The number of lines above the table.
    delimiter : str, optional
        The text between cells. `" "` stands for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark.
    comment : str, optional
        The text that starts a comment line, or `""` for none. By default `#`, `%` and `//` do.
    repeats : {"sum", "mean", "min", "max", "first", "last"}, optional
        The weight of an edge that is listed more than once.
    encoding : str, optional
        The code page of a file that is not Unicode.
    format : str, optional
        One of "edges", "maxcut", "metis", "konect", "mtx", "matrix", "adjlist", "graphml", "gml", "gexf",
        "pajek" and "json".
    sheet : str or int, optional
        A workbook's sheet, by its name or its number from 1.

    Returns
    -------
    networkx.Graph or networkx.DiGraph
        Every edge has a float `weight`, 1 if the file gives none. Nodes, and so an action's coordinates,
        are in ascending order if all ids are whole numbers, and otherwise in order of first mention.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "calls.csv")
    ...     _ = path.write_text("From;To;Weight\nAnn;Bob;12,5\nBob;Cy;4\n")
    ...     graph = read_graph(path)
    >>> list(graph.edges(data="weight"))
    [('Ann', 'Bob', 12.5), ('Bob', 'Cy', 4.0)]
    """
    edges = read_edges(
        path,
        directed=directed,
        source=source,
        target=target,
        weight=weight,
        header=header,
        skip=skip,
        delimiter=delimiter,
        decimal=decimal,
        comment=comment,
        repeats=repeats,
        encoding=encoding,
        format=format,
        sheet=sheet,
    )
    graph = _as_networkx(edges)
    return graph.to_directed() if directed and not graph.is_directed() else graph


def read_edges(
    path: Any, *, source: Any = None, target: Any = None, weight: Any = None, **options: Any
) -> Pairs:
    """What `read_graph` reads, as arrays: each edge or arc once. An objective takes it as a graph."""
    check_choice("format", options.get("format"), _FORMATS)
    sheet = open_sheet(
        path,
        roles=EDGE_ROLES,
        signatures=_SIGNATURES,
        other_forms=_OTHER_FORMS,
        columns=ColumnOptions(source, target, weight),
        **options,
    )
    edges = settle_direction(sheet, _read(sheet))
    sheet.warn_if_guessed(edges.ids)
    if not edges.left:
        return edges
    sides = {node: {"bipartite": 0 if place < edges.left else 1} for place, node in enumerate(edges.ids)}
    return edges._replace(attributes=sides)


def _as_networkx(edges: Pairs) -> Any:
    import networkx as nx

    graph = nx.DiGraph() if edges.direction is Direction.DIRECTED else nx.Graph()
    nodes = edges.ids
    graph.add_nodes_from(nodes)
    nx.set_node_attributes(graph, edges.attributes or {})
    # A memoryview yields Python's own numbers, without a list of them all.
    columns: Any = map(memoryview, (edges.first, edges.second, edges.values))  # type: ignore[arg-type]
    for first, second, value in zip(*columns, strict=True):
        graph.add_edge(nodes[first], nodes[second], weight=value)
    return graph


def _read(sheet: Sheet) -> Pairs:
    format = sheet.format
    if format in networkx_formats.FORMATS:
        return networkx_formats.read_with_networkx(sheet, format)
    if format is None:
        _refuse_other_formats(sheet)
    if format == "matrix" or (format is None and is_adjacency_matrix(sheet)):
        return read_adjacency_matrix(sheet)
    if format not in ("mtx", "metis"):
        find_header(sheet)
    if format is None:
        format = counted_format(sheet, ("edges", "maxcut", "metis", "mtx")) or "edges"
    return _READERS[format](sheet)


def _refuse_other_formats(sheet: Sheet) -> None:
    for pattern, kind in _NOT_READ.items():
        if found := re.search(pattern, sheet.text[:SIGNATURE_REACH]):
            advice = 'it is not read: save it as GraphML or as an edge list, or set format="edges"'
            raise sheet.error(sheet.line_at(found.start()), f"this looks like {kind}; {advice}")


def _read_edge_list(sheet: Sheet) -> Pairs:
    pairs = read_records(sheet)
    direction = declared_direction(sheet)
    _warn_if_cut_short(sheet, len(pairs.first))
    edges = as_nodes(sheet, pairs, direction)
    _warn_of_words_among_numbers(sheet, edges)
    return edges


def _warn_if_cut_short(sheet: Sheet, count: int) -> None:
    """SNAP counts the edges in a comment."""
    for line, text in sheet.comments(sheet.sample[0].line):
        declared = re.match(r"# Nodes: \d+ Edges: (\d{1,30})", text)
        if declared and count < int(declared[1]):
            sheet.warn(line, miscount(int(declared[1]), count))


def _warn_of_words_among_numbers(sheet: Sheet, edges: Pairs) -> None:
    """Such a row is likely a second header or a footer."""
    words = [
        place
        for place, node in enumerate(edges.ids)
        if isinstance(node, str) and not node.lstrip("-").isdigit()
    ]
    if 1 <= len(words) <= 2 and len(edges.ids) - len(words) >= 3:
        cause = f"{edges.ids[words[0]]!r} is read as a node, though the others are numbers"
        sheet.warn(edges.first_line(words[0]), f"{cause}; remove the row if it is no edge")


_READERS: dict[str, Any] = {
    "edges": _read_edge_list,
    "maxcut": read_max_cut,
    "metis": read_metis,
    "konect": read_konect,
    "mtx": read_matrix_market,
}
