"""The formats that networkx parses, with checks where it would drop or merge something in silence."""

import io
import json
import re
import warnings
from typing import Any

from drbandit.data.cells import is_bookkeeping, is_number, plain
from drbandit.data.pairs import Direction, Pairs, as_nodes, collect
from drbandit.data.sheet import Sheet

_XML = r"(?s)\A\s*(?:<[?!][^<>]*>\s*|<!--.*?-->\s*)*+<(\w+:)?"
_GML = r"(?m)^(?:[ \t]*|Creator .*\s)graph\s*\["


def read_with_networkx(sheet: Sheet, format: str) -> Pairs:
    import networkx as nx

    (title, _, parse), text = FORMATS[format], sheet.text.lstrip()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No key type")
            graph = parse(nx, sheet if format == "adjlist" else text)
    except Exception as error:  # networkx lets through whatever a malformed file provokes
        where = re.search(r"(?: at \(|: line )(\d+)(,| column).*", str(error))
        line = sheet.line_at(len(sheet.text) - len(text)) - 1 + int(where[1]) if where else 0
        title = "XML" if isinstance(error, SyntaxError) else title
        raise sheet.error(line, f"not valid {title}: {str(error)[: where and where.start()]}") from None
    labels = [label for _, label in graph.nodes(data="label")]
    are_names = format == "gml" and None not in labels and len(set(map(str, labels))) == len(labels)
    edges, defaults = list(graph.edges(data=True)), graph.graph.get("edge_default", {})
    key = _weight_key(sheet, [defaults, *(data for _, _, data in edges)])
    found = [(u, v, 1 if key is None else data.get(key, defaults.get(key))) for u, v, data in edges]
    if lacking := sum(weight is None for _, _, weight in found):
        sheet.warn(0, f"{lacking} of {len(found)} edges have no {key!r} and get weight 1")
    # A loop at each node brings in those without edges, and is dropped again.
    found, sheet.delimiter = [(node, node, 1) for node in graph] + found, " "
    entries = ((0, u, v, str(1 if weight in (None, True) else weight or 0).strip()) for u, v, weight in found)
    pairs = collect(sheet, entries, key is not None, "correct it, or set weight=false")
    ids, attributes = list(map(str, labels if are_names else graph)), dict(enumerate(graph.nodes.values()))
    sheet.warn_if_guessed(attributes.values())
    pairs = pairs.take(slice(len(graph), None))._replace(ids=ids, attributes=attributes)
    direction = Direction.DIRECTED if graph.is_directed() else Direction.UNDIRECTED
    return as_nodes(sheet, pairs, graph.graph.get(Direction, direction))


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
    top = r"(?:\*network.*\n)?\*vertices\s+(\d+)((?:\n[^*].*)*+)(?:\n\*(?:arcs|edges)\b.*)?"
    found = re.fullmatch(rf"(?i){top}((?:\n[^*\s]\S*[ \t]+\S+(?![ \t]+\S*,).*)*+)", text)
    graph: Any = found and found[2].count("\n") == int(found[1]) and nx.parse_pajek(text)
    if not found or graph is False or (len(graph), len(graph.edges)) != (int(found[1]), found[3].count("\n")):
        raise ValueError("what is read is a line and a label for each vertex, then either *Arcs or *Edges")
    return graph


def _node_link(nx: Any, text: str) -> Any:
    data = json.loads(text)
    if "nodes" not in data or (links := "links" if "links" in data else "edges") not in data:
        raise ValueError('it needs the lists "nodes" and "links" or "edges"')
    graph = nx.node_link_graph(data | {"multigraph": True, "graph": {}}, directed=True, edges=links)
    if (len(graph), len(graph.edges)) != (len(data["nodes"]), len(data[links])):
        raise ValueError("each node needs an id of its own, and each link two of those ids")
    graph.graph = {} if "directed" in data else {Direction: Direction.UNSTATED}
    return graph


def _adjacency_list(nx: Any, sheet: Sheet) -> Any:
    if re.search(r"(?m)\}$", sheet.text):
        graph = nx.parse_multiline_adjlist(filter(None, sheet.text.split("\n")), create_using=nx.MultiDiGraph)
    else:
        lines = ["\0".join(filter(None, row.cells)) for row in sheet.rows()]
        graph = nx.parse_adjlist(lines, comments="\0\0", delimiter="\0", create_using=nx.MultiDiGraph)
    graph.graph = {Direction: Direction.UNSTATED}
    return graph


# Each format's title, the mark that it is recognised by, and its parser.
FORMATS: dict[str, tuple[str, str, Any]] = {
    "graphml": ("GraphML", _XML + r"graphml\b", _graphml),
    "gexf": ("GEXF", _XML + r"gexf\b", lambda nx, text: nx.read_gexf(io.StringIO(_xml(text)))),
    "gml": ("GML", _GML, _gml),
    "pajek": ("Pajek", r"(?im)^\*vertices\b", _pajek),
    "json": ("node-link JSON", r'\A\s*\{\s*"', _node_link),
    "adjlist": ("as an adjacency list", r"(?m)^# GMT .*\n# .*\n", _adjacency_list),
}


def _weight_key(sheet: Sheet, edges: list[dict[str, Any]]) -> str | None:
    weight, samples = sheet.columns[2], {str(key): value for data in edges for key, value in data.items()}
    found = [key for key in samples if plain(key) == plain(str(weight or "weight"))]
    found = found or [key for key in samples if weight is None and sheet.roles[2].matches(key)]
    numeric = [k for k, v in samples.items() if is_number(str(v)) and not is_bookkeeping(k) and k != "id"]
    if weight is False or (weight is None and not found and not numeric):
        return None
    if weight in samples or len(found) == 1:
        return str(weight) if weight in samples else found[0]
    cause = "cannot tell which edge attribute is the weight" if weight is None else f"no edge has {weight!r}"
    raise sheet.error(0, f"{cause}; set weight to one of {list(samples)} or to false")
