"""The formats that networkx parses, with checks where it would drop or merge something in silence."""

import io
import json
import re
import warnings
from typing import Any

import numpy as np

from drbandit.data.decimals import is_number
from drbandit.data.names import EDGE_ROLES, is_bookkeeping, plain
from drbandit.data.pairs import Direction, Pairs, as_nodes
from drbandit.data.sheet import Sheet

_XML = r"(?s)\A\s*(?:<[?!][^<>]*>\s*|<!--.*?-->\s*)*+<(\w+:)?"
_GML = r"(?m)^(?:[ \t]*|Creator .*\s)graph\s*\["
MARKS = {
    "graphml": _XML + r"graphml\b",
    "gexf": _XML + r"gexf\b",
    "gml": _GML,
    "pajek": r"(?im)^\*vertices\b",
    "json": r'\A\s*\{\s*"',
    "adjlist": r"(?m)^# GMT .*\n# .*\n",
}
_TITLES = {"graphml": "GraphML", "gexf": "GEXF", "gml": "GML", "pajek": "Pajek", "json": "node-link JSON"}


def read_with_networkx(sheet: Sheet, format: str) -> Pairs:
    import networkx as nx

    text = sheet.document.text.lstrip()
    blank_lines = sheet.document.line_at(len(sheet.document.text) - len(text)) - 1
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No key type")
            graph = _PARSERS[format](nx, sheet if format == "adjlist" else text)
    except Exception as error:  # networkx lets through whatever a malformed file provokes
        where = re.search(r"(?: at \(|: line )(\d+)(,| column).*", str(error))
        title = "XML" if isinstance(error, SyntaxError) else _TITLES.get(format, "as an adjacency list")
        reason = str(error)[: where and where.start()] or "something is missing"
        raise sheet.error(where and int(where[1]) + blank_lines, f"not valid {title}: {reason}") from None
    labels = [label for _, label in graph.nodes(data="label")]
    are_names = format == "gml" and None not in labels and len(set(map(str, labels))) == len(labels)
    ids, place = list(map(str, labels if are_names else graph)), {node: k for k, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    first, second = (np.array([place[edge[end]] for edge in edges], dtype=np.int64) for end in (0, 1))
    defaults = graph.graph.get("edge_default", {})
    key = _weight_key(sheet, [defaults, *(data for _, _, data in edges)])
    found = [1 if key is None else data.get(key, defaults.get(key)) for _, _, data in edges]
    if None in found:
        sheet.warn(None, f"{found.count(None)} of {len(found)} edges have no {key!r} and get weight 1")
    values = np.array([_weight(sheet, ids[k], value) for k, value in zip(first, found, strict=True)], float)
    attributes = dict(enumerate(graph.nodes.values()))
    sheet.document.warn_if_guessed(attributes.values())
    pairs = Pairs(ids, first, second, values, np.zeros_like(first), key is not None, attributes=attributes)
    direction = Direction.DIRECTED if graph.is_directed() else Direction.UNDIRECTED
    return as_nodes(sheet, pairs, Direction.UNSTATED if graph.graph.get(Direction) else direction)


def _xml(text: str) -> str:
    if (graphs := len(re.findall(r"<(\w+:)?graph[\s>]", text))) > 1:
        raise ValueError(f"the file holds {graphs} graphs, nested or side by side; keep one")
    # networkx keys parallel edges by id, and would drop one of two that share it.
    return re.sub(r"""(<(?:\w+:)?edge\b[^>]*?)\sid\s*=\s*("[^"]*"|'[^']*')""", r"\1", text)


def _graphml(nx: Any, text: str) -> Any:
    if not re.search(r"<graphml[^>]*\sxmlns\s*=", text):
        text = text.replace("<graphml", f'<graphml xmlns="{nx.GraphMLReader.NS_GRAPHML}"', 1)
    text = re.sub(r"(?i)>\s+(true|false|0|1)\s+<", r">\1<", _xml(text))
    # A key is for all elements unless it says otherwise, but networkx applies only an edge key's default.
    text = re.sub(r"""(<(?:\w+:)?key\b)(?![^>]*\sfor\s*=\s*["'](?!all))""", r'\1 for="edge"', text)
    return nx.parse_graphml(re.sub(r"""\sfor\s*=\s*["']all["']""", "", text), force_multigraph=True)


def _gml(nx: Any, text: str) -> Any:
    # As a multigraph, so that repeated edges are treated as in every other format.
    text = re.sub(_GML, r"\g<0> multigraph 1 ", re.sub(r"\bmultigraph[ \t]+[01]\b", "", text), count=1)
    # networkx splits 1e-05 into the integer 1 and a key; it needs 1.0e-05.
    short_float = r'"[^"]*"|(?<=\s)([-+]?\d+)([eE][-+]?\d+)\b'
    text = re.sub(short_float, lambda found: f"{found[1]}.0{found[2]}" if found[1] else found[0], text)
    return nx.parse_gml(text.split("\n"), label=None)


def _pajek(nx: Any, text: str) -> Any:
    text = "\n".join(line.strip() for line in text.split("\n") if line.strip()[:1] not in "%")
    text = re.sub(r"(?im)^\*(arcs|edges)\w*\n(?=\*)|\n\*(arcs|edges)\w*\Z", "", text)  # empty sections
    found = re.fullmatch(
        r"(?i)(\*network.*\n)?\*vertices\s+(\d+)((?:\n[^*].*)*+)(\n\*(arcs|edges)\b.*)?((?:\n[^*].*)*+)", text
    )
    if not found or found[3].count("\n") != int(found[2]):
        raise ValueError("what is read is a line for each vertex, and then one section of *Arcs or *Edges")
    graph, rows = nx.parse_pajek(text), found[6].split("\n")[1:]
    if (len(graph), graph.number_of_edges()) != (int(found[2]), len(rows)):
        raise ValueError("each vertex needs a label of its own, and each edge two of those vertices")
    if odd := [row for row in rows if re.match(r"\S+\s+\S+\s+\S*\d,", row)]:
        raise ValueError(f"the weight in {odd[0]!r} needs a decimal point")
    return graph


def _node_link(nx: Any, text: str) -> Any:
    data = json.loads(text)
    links = "links" if "links" in data else "edges"
    if "nodes" not in data or links not in data:
        raise ValueError('it needs the lists "nodes" and "links" or "edges"')
    graph = nx.node_link_graph(data | {"multigraph": True}, directed=True, edges=links)
    if (len(graph), graph.number_of_edges()) != (len(data["nodes"]), len(data[links])):
        raise ValueError("each node needs an id of its own, and each link two of those ids")
    graph.graph = {Direction: "directed" not in data}
    return graph


def _adjacency_list(nx: Any, sheet: Sheet) -> Any:
    graph, lines = nx.MultiDiGraph(), [text for _, text in sheet.lines() if text.strip()]
    if any(text.endswith("}") for text in lines):
        nx.parse_multiline_adjlist(iter(lines), create_using=graph)
    else:
        lines = ["\0".join(filter(None, row.cells)) for row in sheet.rows()]
        nx.parse_adjlist(lines, comments="\0\0", delimiter="\0", create_using=graph)
    graph.graph = {Direction: True}
    return graph


_PARSERS: dict[str, Any] = {
    "graphml": _graphml,
    "gexf": lambda nx, text: nx.read_gexf(io.StringIO(_xml(text))),
    "gml": _gml,
    "pajek": _pajek,
    "json": _node_link,
    "adjlist": _adjacency_list,
}


def _weight_key(sheet: Sheet, edges: list[dict[str, Any]]) -> str | None:
    weight, samples = (
        sheet.options.columns[2],
        {str(key): value for data in edges for key, value in data.items()},
    )
    found = (
        [weight]
        if weight in samples
        else [key for key in samples if plain(key) == plain(str(weight or "weight"))]
    )
    found = found or [key for key in samples if weight is None and EDGE_ROLES[2].matches(key)]
    numeric = [k for k, v in samples.items() if is_number(str(v)) and not is_bookkeeping(k) and k != "id"]
    if weight is False or (weight is None and not found and not numeric):
        return None
    if len(found) == 1:
        return str(found[0])
    cause = "cannot tell which edge attribute is the weight" if weight is None else f"no edge has {weight!r}"
    raise sheet.error(None, f"{cause}; set weight to one of {list(samples)} or to false")


def _weight(sheet: Sheet, node: str, value: Any) -> float:
    try:
        if np.isfinite(number := 1.0 if value is None else float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    advice = "make it a finite number, or set weight=false"
    raise sheet.error(None, f"an edge of {node!r} has the weight {value!r:.40}; {advice}")
