import csv
import io
import random
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from drbandit.data import read_graph

pytestmark = pytest.mark.filterwarnings("error")


def edges(graph):
    return list(graph.edges(data="weight"))


def saved_somehow(rng, rows):
    """The text of `rows` with a random mix of the things that people and spreadsheets do to a table."""
    delimiter = rng.choice(",;\t| ")
    mark = rng.choice(".,")
    rows = [[u, v, *(str(w).replace(".", mark) for w in weight)] for u, v, *weight in rows]
    width = len(rows[0])
    if rng.random() < 0.6:
        case = rng.choice([str.lower, str.upper, str.title])
        names = [*rng.choice([("source", "target"), ("from", "to"), ("node1", "node2")]), "weight"][:width]
        rows.insert(0, list(map(case, names)))
        if rng.random() < 0.5:
            rows = [[*row, 'see; it, "here"' if k else "colour"] for k, row in enumerate(rows)]
        order = rng.sample(range(len(rows[0])), len(rows[0]))
        rows = [[row[k] for k in order] for row in rows]
    elif width == 3 and rng.random() < 0.5:
        rows = [[*row, 1363245118, "x"] for row in rows]
    padding = [""] * len(rows[0]) if delimiter != " " and rng.random() < 0.5 else []
    for _ in range(rng.randrange(3)):
        rows.insert(rng.randrange(len(rows) + 1), padding)
    out = io.StringIO()
    end = rng.choice(["\n", "\r\n", "\r"])
    if rng.random() < 0.5:
        title = rng.choice(
            ["Network", "Who calls whom in our small office", "# Réseau, 2024", "Edges from A to B in 2024"]
        )
        out.write(title + delimiter.join(padding) + end * rng.randint(1, 2))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(out, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    return out.getvalue()


@pytest.mark.parametrize(
    "names", [[10, 2, 33, 4, 0], ["Lee, Ann", "Bob", "Cy Young", "NA", "O'Hara"], list("abcde")]
)
@pytest.mark.parametrize("weights", [[(0.5,), (2,), (1.25,), (3,), (1e-05,)], [()] * 5])
def test_every_way_of_saving_gives_the_same_graph(saved, names, weights):
    rows = [(names[k], names[(k + 1) % 5], *weights[k]) for k in range(5)]
    expected = nx.Graph()
    expected.add_nodes_from(sorted(names) if isinstance(names[0], int) else names)
    expected.add_weighted_edges_from((*row, 1)[:3] for row in rows)
    rng = random.Random(0)
    for _ in range(100):
        text = saved_somehow(rng, rows)
        graph = read_graph(saved(text, rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])))
        assert list(graph) == list(expected), text
        assert nx.utils.graphs_equal(graph, expected), text


WEIGHTED = [(1, 2, 0.5), (2, 3, 4)]
PLAIN = [(1, 2, 1), (2, 3, 1)]
NAMED = [("a", "b", 1), ("b", "c", 1)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\t2 0.5\n  2   3\t4 # last\n", WEIGHTED),
        ("1,\t2,\t0.5\n2,\t3,\t4\n", WEIGHTED),
        ("source,target,weight\n1,2,0.5,check this\n2,3,4\n", WEIGHTED),
        ("sep=;\n1;2;0,5\n2;3;4\n", WEIGHTED),
        (",1,2,0.5\n,2,3,4\n", WEIGHTED),
        ("# weight source target\n0.5 1 2\n4 2 3\n", WEIGHTED),
        ("Exported,2024-01-01\nweight (kg),person,friend\n0.5,1,2\n4,2,3\n", WEIGHTED),
        ("von;nach;weight;Farbe\n1;2;0,5;rot\n2;3;4;\n", WEIGHTED),
        ("source,target,weight,calls\n1,2,0.5,7\nsource,target,weight,calls\n2,3,4,7\n", WEIGHTED),
        ('source,target,note,weight\n1,2,"two\n\n# lines",0.5\n2,3,,4\n', WEIGHTED),
        ("2024 survey of our friends\n1 2 0.5 a,b\n2 3 4 c,d\n", WEIGHTED),
        ("My network\n1 2 0.5\n2 3 4\n", WEIGHTED),
        ("Network 2024\n1 2 0.5\n2 3 4\n", WEIGHTED),
        ("My network\nleft right\n1 2\n2 3\n", PLAIN),
        ("id,source,target,year\n7,1,2,1999\n8,2,3,2001\n", PLAIN),
        ("source,target\n1,2.0\n2,3.0\n", PLAIN),
        ("1\xa02\n2\xa03\n", PLAIN),
        ("u,v\na,b\nb,c\n", NAMED),
        ("u v\nv w\n", [("u", "v", 1), ("v", "w", 1)]),
        ("i j 2\n", [("i", "j", 2)]),
        ("a b\n", [("a", "b", 1)]),
        ("1,2\n", [(1, 2, 1)]),
        ("007 7\n7 10\n", [("007", "7", 1), ("7", "10", 1)]),
        (
            "from,to\nNew York,San Luis Obispo\nNew\xa0York,Rome\n",
            [("New York", "San Luis Obispo", 1), ("New York", "Rome", 1)],
        ),
        ("from,to\nZoe\u0308,a\nZo\xeb,b\n", [("Zo\xeb", "a", 1), ("Zo\xeb", "b", 1)]),
        ('"Al" Y\tb\t2\n', [('"Al" Y', "b", 2)]),
        ("1;2;1.234,5\n2;3;1.000\n", [(1, 2, 1234.5), (2, 3, 1000)]),
        ("1;2;1,125\n2;3;0,5\n", [(1, 2, 1.125), (2, 3, 0.5)]),
        ("1 2 1\xa0234\n2 3 \u22121\n", [(1, 2, 1234), (2, 3, -1)]),
        ("1 2 1.234\n2 3 0\n", [(1, 2, 1.234), (2, 3, 0)]),
    ],
)
def test_forms_that_need_no_option(saved, text, expected):
    assert edges(read_graph(saved(text))) == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("person,friend\na,b\nb,c\n", "line 1: .*header=true", {"header": True}, NAMED),
        ("a,b\nc,d\n", "line 1: .*header=false", {"header": False}, [("a", "b", 1), ("c", "d", 1)]),
        ("0,1\na,b\nb,c\n", "line 1: .*header=true", {"header": True}, NAMED),
        ("Network 2024\n1 2\n2 3\n", "line 1: .*header=true", {"header": True}, PLAIN),
        ("1,3\nsource,target\n1,2\n2,3\n", "line 2: .*skip=1", {"skip": 1}, PLAIN),
        ("from,to,calls,km\n1,2,0.5,7\n2,3,4,7\n", 'line 1: .*weight="calls"', {"weight": "Calls"}, WEIGHTED),
        ("from,to,calls,km\n1,2,0.5,7\n2,3,4,7\n", "weight=false", {"weight": False}, PLAIN),
        ("from,to,weight,Weight\n1,2,9,.5\n2,3,9,4\n", "columns 3 and 4", {"weight": 4}, WEIGHTED),
        (
            "id,p,q\n7,1,2\n8,2,3\n",
            "set source and target",
            {"source": "p", "target": 3, "weight": False},
            PLAIN,
        ),
        ("1,2,kin\n2,3,foe\n", "line 1: .*'kin'.*false", {"weight": False}, PLAIN),
        ("1 2\n2 3\n2 3 5\n", "line 1: .*weight=false", {"weight": False}, PLAIN),
        ("1;2;7\n2;3;1,250\n", "line 2: .*decimal=", {"decimal": ","}, [(1, 2, 7), (2, 3, 1.25)]),
        ("1;2;1.250\n", "line 1: .*decimal=", {"decimal": ","}, [(1, 2, 1250)]),
        ("1,2,0,5\n2,3,4\n", "line 1: .*decimal comma", {"decimal": "."}, [(1, 2, 0), (2, 3, 4)]),
        ("#a,b,2\nb,c,3\n", 'line 1: .*comment=""', {"comment": ""}, [("#a", "b", 2), ("b", "c", 3)]),
        ("1 2 3\n1 2 4\n", "line 2: .*on line 1.*repeats", {"repeats": "sum"}, [(1, 2, 7)]),
        ("Weights of edges\n1 2 0.5\n2 3 4\n", "line 1: .*skip=1", {"skip": 1}, WEIGHTED),
        ("1:2\n2:3\n", "line 1: .*delimiter", {"delimiter": ":"}, PLAIN),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(saved, text, message, options, expected):
    with pytest.raises(ValueError, match=message):
        read_graph(saved(text))
    assert edges(read_graph(saved(text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("source,target\n", "line 1: no rows"),
        ("a\nb\nc\n", "two or more columns"),
        ("1 2 1\n\n2 3 nan\n", "line 3: .*not a number"),
        ("1 2 1e999\n", "line 1: .*too large"),
        ("1 2 1\n2 3\n", "line 2: no weight"),
        ("a,b\nb,c,1\nc,d,2\n", "line 1: no weight"),
        ("a,b,NA\nc,d,1\n", "line 1: "),
        ("1;2;0.5\n2;3;0,5\n", "line 2: .*decimal mark"),
        ("1,2,1\n2,3,1\nTotal,,2\n", "line 3: no target"),
        ("source,target,weight\n1,2,0,5\n2,3,1,5\n", "line 2: .*more cells"),
        ("source,target\nLee, Ann,Bob\n", "line 2: .*more cells"),
        ('a,b\nb,"c\nc,d\n', "line 2: a quote"),
        ('a,b\nb,"c\nc,d"\n', "line 2: .*quote"),
    ],
)
def test_broken_tables_are_refused(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_graph(saved(text))


@pytest.mark.parametrize(
    ("text", "message", "count"),
    [
        ("Quelle;Ziel;Gewicht\n1;2;0,5\n", 'line 1: .*weight="Gewicht"', 1),
        ("from,to,calls\n1,2,7\n", 'line 1: .*weight="calls"', 1),
        ("1 2\n2 3\nTotal 2\n", "line 3: 'Total'", 3),
        ("1 2 5\n2 3 1\n1 2 5\n", "line 3: .*repeats=", 2),
        ("x,y\na,b,1\nb,c,2\n", "line 1: .*skip=1", 2),
        ("# Nodes: 3 Edges: 3\n1 2\n", "line 1: .*cut short", 1),
        ("Zoë,b\nb,c\n", "line 1: .*encoding=", 2),
    ],
)
def test_a_likely_reading_is_taken_with_a_warning(saved, text, message, count):
    with pytest.warns(UserWarning, match=message):
        assert read_graph(saved(text, "cp1252")).number_of_edges() == count


@pytest.mark.parametrize(
    ("text", "directed", "is_directed", "expected"),
    [
        ("1 2 3\n2 1 3\n2 2 1\n", None, False, [(1, 2, 3), (2, 2, 1)]),
        ("1 2 3\n2 1 4\n", None, True, [(1, 2, 3), (2, 1, 4)]),
        ("2 1\n", True, True, [(2, 1, 1)]),
        ("Source,Target,Type\n2,1,Directed\n", None, True, [(2, 1, 1)]),
        ("Source,Target,Type\n2,1,Directed\n", False, False, [(1, 2, 1)]),
        ("Source,Target,Type\n2,1,Undirected\n", True, True, [(1, 2, 1), (2, 1, 1)]),
    ],
)
def test_direction(saved, text, directed, is_directed, expected):
    graph = read_graph(saved(text), directed)
    assert (graph.is_directed(), edges(graph)) == (is_directed, expected)


@pytest.mark.parametrize(
    ("rule", "weight"), [("sum", 12), ("mean", 3), ("min", 1), ("max", 6), ("first", 3), ("last", 2)]
)
def test_an_undirected_pair_with_several_weights_needs_a_rule(saved, rule, weight):
    path = saved("1 2 3\n2 1 6\n1 2 1\n2 1 2\n")
    with pytest.raises(ValueError, match="line 2: .*repeats"):
        read_graph(path, False)
    assert edges(read_graph(path, False, repeats=rule)) == [(1, 2, weight)]


@pytest.mark.parametrize(
    "write",
    [
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
        lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
        lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, sep=";", decimal=","),
        lambda graph, path: np.savetxt(path, edges(graph)),
        lambda graph, path: pd.DataFrame(edges(graph)).to_csv(path, header=False, index=False),
        lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    ],
)
def test_what_libraries_write(saved, write):
    graph, path = nx.Graph(), saved("")
    graph.add_weighted_edges_from(edges(nx.karate_club_graph()))
    write(graph, path)
    found = read_graph(path)
    assert list(found) == list(range(34))
    assert nx.utils.graphs_equal(found, graph)


@pytest.mark.parametrize(
    "option",
    [
        {"directed": "no"},
        {"header": 0},
        {"weight": 0},
        {"weight": True},
        {"weight": "cost"},
        {"source": 2, "target": 2},
        {"skip": -1},
        {"delimiter": ""},
        {"decimal": ";"},
        {"repeats": "add"},
        {"format": "csv"},
    ],
)
def test_a_bad_option_is_named(saved, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read_graph(saved("source,target\n1,2\n"), **option)


def test_scrambled_text_gives_a_graph_or_a_message_that_names_the_file(saved):
    pieces = [
        *'0123ab,;\t "#-.',
        *"\n" * 4,
        "source",
        "to",
        "% bip\n",
        "%%MatrixMarket matrix coordinate real general\n",
    ]
    rng = random.Random(0)
    with warnings.catch_warnings(action="ignore"):
        for _ in range(1000):
            path = saved("".join(rng.choices(pieces, k=rng.randrange(25))))
            try:
                assert all(np.isfinite(weight) for *_, weight in edges(read_graph(path)))
            except ValueError as error:
                assert str(error).startswith(str(path)), path.read_text()
