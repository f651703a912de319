"""The formats that networkx parses, with checks where it would drop or merge something in silence."""

import io
import json
import re
import warnings
from collections.abc import Callable
from itertools import chain
from typing import Any, NamedTuple

from drbandit.data.cells import is_bookkeeping, is_number, plain
from drbandit.data.delimiters import BLANKS
from drbandit.data.document import NO_LINE
from drbandit.data.pairs import Direction, Pairs, as_nodes, collect
from drbandit.data.sheet import Sheet

_XML_ROOT = r"(?s)\A\s*(?:<[?!][^<>]*>\s*|<!--.*?-->\s*)*+<(\w+:)?"
_GML_GRAPH = r"(?m)^(?:[ \t]*|Creator .*\s)graph\s*\["
_PAJEK = re.compile(
    r"(?:\*network.*\n)?\*vertices\s+(?P<count>\d+)(?P<vertices>(?:\n[^*].*)*+)"
    r"(?:\n\*(?:arcs|edges)\b.*)?(?P<edges>(?:\n[^*\s]\S*[ \t]+\S+(?![ \t]+\S*,).*)*+)",
    re.IGNORECASE,
)
_EMPTY_PAJEK_SECTION = re.compile(r"(?im)^\*(arcs|edges)\w*\n(?=\*)|\n\*(arcs|edges)\w*\Z")
_PLACE_IN_ERROR = re.compile(r"(?: at \(|: line )(\d+)(,| column).*")


class Format(NamedTuple):
    title: str
    # The pattern by which it is recognised.
    signature: str
    # From the networkx module and a sheet to a graph.
    parse: Callable[[Any, Sheet], Any]


def read_with_networkx(sheet: Sheet, format: str) -> Pairs:
    graph = _parsed(sheet, FORMATS[format])
    key = _weight_key(sheet, graph)
    # A loop at each node brings in those without edges, and is dropped again.
    loops = ((NO_LINE, node, node, "1") for node in graph)
    edges = ((NO_LINE, *edge) for edge in _weighted_edges(sheet, graph, key))
    # Weights are not between semicolons here, so a point in one is a decimal point.
    sheet.delimiter = BLANKS
    pairs = collect(sheet, chain(loops, edges), key is not None, "correct it, or set weight=false")
    pairs = pairs.take(slice(len(graph), None))

    attributes = dict(enumerate(graph.nodes.values()))
    sheet.warn_if_guessed(attributes.values())
    pairs = pairs._replace(ids=_node_names(graph, format), attributes=attributes)
    return as_nodes(sheet, pairs, _direction(graph))


def _parsed(sheet: Sheet, format: Format) -> Any:
    import networkx as nx

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No key type")
            return format.parse(nx, sheet)
    except Exception as error:  # networkx lets through whatever a malformed file provokes
        title = "XML" if isinstance(error, SyntaxError) else format.title
        cause = str(error)
        line = NO_LINE
        if place := _PLACE_IN_ERROR.search(cause):
            leading_blanks = len(sheet.text) - len(_content(sheet))
            line = sheet.line_at(leading_blanks) - 1 + int(place[1])
            cause = cause[: place.start()]
        raise sheet.error(line, f"not valid {title}: {cause}") from None


def _content(sheet: Sheet) -> str:
    return sheet.text.lstrip()


def _node_names(graph: Any, format: str) -> list[str]:
    """GML numbers its nodes, so their labels serve if each has its own."""
    labels = [label for _, label in graph.nodes(data="label")]
    if format == "gml" and None not in labels and len(set(map(str, labels))) == len(labels):
        return list(map(str, labels))
    return list(map(str, graph))


def _direction(graph: Any) -> Direction:
    """A parser notes under the key `Direction` that its file declares none."""
    declared = Direction.DIRECTED if graph.is_directed() else Direction.UNDIRECTED
    return graph.graph.get(Direction, declared)


def _edge_defaults(graph: Any) -> dict[Any, Any]:
    return graph.graph.get("edge_default", {})


def _weight_key(sheet: Sheet, graph: Any) -> str | None:
    """The edge attribute that holds the weight."""
    if not sheet.wants_values:
        return None
    chosen = sheet.columns.value
    all_attributes = chain([_edge_defaults(graph)], (attributes for *_, attributes in graph.edges(data=True)))
    examples = {str(key): value for attributes in all_attributes for key, value in attributes.items()}
    if chosen in examples:
        return str(chosen)
    found = [key for key in examples if plain(key) == plain(str(chosen or "weight"))]
    if chosen is None and not found:
        found = list(filter(sheet.roles[2].matches, examples))
        if not found and not any(_may_be_weight(key, value) for key, value in examples.items()):
            return None
    if len(found) == 1:
        return found[0]
    cause = "cannot tell which edge attribute is the weight" if chosen is None else f"no edge has {chosen!r}"
    raise sheet.error(NO_LINE, f"{cause}; set weight to one of {list(examples)} or to false")


def _may_be_weight(key: str, value: Any) -> bool:
    return is_number(str(value)) and not is_bookkeeping(key) and key != "id"


def _weighted_edges(sheet: Sheet, graph: Any, key: str | None) -> list[tuple[Any, Any, str]]:
    if key is None:
        return [(source, target, "1") for source, target in graph.edges()]
    edges = list(graph.edges(data=key, default=_edge_defaults(graph).get(key)))
    lacking = [weight for *_, weight in edges if weight is None]
    if lacking:
        sheet.warn(NO_LINE, f"{len(lacking)} of {len(edges)} edges have no {key!r} and get weight 1")
    return [(source, target, _spelled(weight)) for source, target, weight in edges]


def _spelled(weight: Any) -> str:
    if weight is None or weight is True:
        return "1"
    return str(weight or 0).strip()


def _one_xml_graph(text: str) -> str:
    graphs = len(re.findall(r"<(\w+:)?graph[\s>]", text))
    if graphs > 1:
        raise ValueError(f"the file holds {graphs} graphs, nested or side by side; keep one")
    # networkx keys parallel edges by id, and would drop one of two that share it.
    return re.sub(r"""(<(?:\w+:)?edge\b[^>]*?)\sid\s*=\s*("[^"]*"|'[^']*')""", r"\1", text)


def _parse_graphml(nx: Any, sheet: Sheet) -> Any:
    text = _one_xml_graph(_content(sheet))
    if not re.search(r"<graphml[^>]*\sxmlns\s*=", text):
        text = text.replace("<graphml", f'<graphml xmlns="{nx.GraphMLReader.NS_GRAPHML}"', 1)
    # networkx takes no blanks around a boolean.
    text = re.sub(r"(?i)>\s+(true|false|0|1)\s+<", r">\1<", text)
    # A key is for all elements unless it says otherwise, but networkx applies only an edge key's default.
    text = re.sub(r"""(<(?:\w+:)?key\b)(?![^>]*\sfor\s*=\s*["'](?!all))""", r'\1 for="edge"', text)
    text = re.sub(r"""\sfor\s*=\s*["']all["']""", "", text)
    return nx.parse_graphml(text, force_multigraph=True)


def _parse_gexf(nx: Any, sheet: Sheet) -> Any:
    return nx.read_gexf(io.StringIO(_one_xml_graph(_content(sheet))))


def _parse_gml(nx: Any, sheet: Sheet) -> Any:
    # As a multigraph, so that repeated edges are treated as in every other format.
    text = re.sub(r"\bmultigraph[ \t]+[01]\b", "", _content(sheet))
    text = re.sub(_GML_GRAPH, r"\g<0> multigraph 1 ", text, count=1)
    # networkx splits 1e-05 into the integer 1 and a key; it needs 1.0e-05.
    string_or_short_float = r'"[^"]*"|(?<=\s)(?P<digits>[-+]?\d+)(?P<exponent>[eE][-+]?\d+)\b'
    text = re.sub(string_or_short_float, _with_decimal_point, text)
    return nx.parse_gml(text.split("\n"), label=None)


def _with_decimal_point(found: re.Match[str]) -> str:
    return f"{found['digits']}.0{found['exponent']}" if found["digits"] else found[0]


def _parse_pajek(nx: Any, sheet: Sheet) -> Any:
    lines = [line.strip() for line in _content(sheet).split("\n")]
    text = "\n".join(line for line in lines if line and not line.startswith("%"))
    text = _EMPTY_PAJEK_SECTION.sub("", text)
    sections = _PAJEK.fullmatch(text)
    if sections and sections["vertices"].count("\n") == int(sections["count"]):
        graph = nx.parse_pajek(text)
        if len(graph) == int(sections["count"]) and len(graph.edges) == sections["edges"].count("\n"):
            return graph
    raise ValueError("what is read is a line and a label for each vertex, then either *Arcs or *Edges")


def _parse_node_link(nx: Any, sheet: Sheet) -> Any:
    data = json.loads(_content(sheet))
    links = "links" if "links" in data else "edges"
    if "nodes" not in data or links not in data:
        raise ValueError('it needs the lists "nodes" and "links" or "edges"')
    graph = nx.node_link_graph(data | {"multigraph": True, "graph": {}}, directed=True, edges=links)
    if len(graph) != len(data["nodes"]) or len(graph.edges) != len(data[links]):
        raise ValueError("each node needs an id of its own, and each link two of those ids")
    if "directed" not in data:
        graph.graph[Direction] = Direction.UNSTATED
    return graph


def _parse_adjacency_list(nx: Any, sheet: Sheet) -> Any:
    has_attributes = re.search(r"(?m)\}$", sheet.text)
    if has_attributes:
        graph = nx.parse_multiline_adjlist(filter(None, sheet.text.split("\n")), create_using=nx.MultiDiGraph)
    else:
        # No cell holds a NUL, so networkx splits these lines as the sheet did, and sees no comment.
        lines = ["\0".join(filter(None, row.cells)) for row in sheet.rows()]
        graph = nx.parse_adjlist(lines, comments="\0\0", delimiter="\0", create_using=nx.MultiDiGraph)
    graph.graph[Direction] = Direction.UNSTATED
    return graph


FORMATS = {
    "graphml": Format("GraphML", _XML_ROOT + r"graphml\b", _parse_graphml),
    "gexf": Format("GEXF", _XML_ROOT + r"gexf\b", _parse_gexf),
    "gml": Format("GML", _GML_GRAPH, _parse_gml),
    "pajek": Format("Pajek", r"(?im)^\*vertices\b", _parse_pajek),
    "json": Format("node-link JSON", r'\A\s*\{\s*"', _parse_node_link),
    "adjlist": Format("as an adjacency list", r"(?m)^# GMT .*\n# .*\n", _parse_adjacency_list),
}
