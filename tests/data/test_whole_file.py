"""A reading accounts for the whole file, or asks; and the option that it names gives the right result."""

import random
import warnings

import pytest

from drbandit.data import read_graph, read_ratings, records

pytestmark = pytest.mark.filterwarnings("error")


def edges(graph):
    return "-> " * graph.is_directed() + " ".join(f"{u}-{v}:{w:g}" for u, v, w in graph.edges(data="weight"))


def table(ratings):
    return ratings.users, ratings.items, ratings.matrix.toarray().tolist()


COMPLETE = "".join(f"{u} {v} 2\n" for u in range(1, 8) for v in range(u + 1, 8))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("4 3\n0 1 .5\n1 2 2\n2 3 1\n", {"directed": True}, "-> 0-1:0.5 1-2:2 2-3:1"),
        (",u,v,w\nu,0,1,0\nv,1,0,0\nw,0,0,0\n", {}, "u-v:1"),
        ("2 2\n0 1 .5\n1 0 1\n", {}, "-> 0-1:0.5 1-0:1"),
        ("% asym posweighted\n% 3 3 3\n1 2 .8\n2 5 1\n5 1 .6\n", {}, "-> 1-2:0.8 2-5:1 5-1:0.6"),
        ("% bip unweighted\n% 2 2 2\n1 1\n4 9\n", {}, "1-5:1 4-13:1"),
        ("% sym positive\n1 2 3 17\n", {}, "1-2:3"),
        ("(0, 0) (1, 0) {'weight': 2.0}\n(1, 0) (1, 1) {}\n", {}, "(0, 0)-(1, 0):2 (1, 0)-(1, 1):1"),
        ("a,b,c,d\n0,1,0,0\n1,0,0,0\n0,0,0,2\n0,0,2,0\n", {}, "a-b:1 c-d:2"),
        ("id,1,2,3\n1,0,5,0\n2,5,0,1\n3,0,1,0\n", {}, "1-2:5 2-3:1"),
        (",a,b,c\nc,0,0,0\nb,0,0,2\na,0,1,0\n", {}, "-> a-b:1 b-c:2"),
        (
            "%%MatrixMarket matrix array real general\n2 2\n0\n0,5\n3\n0\n",
            {"delimiter": " "},
            "-> 1-2:3 2-1:0.5",
        ),
        ("% weights at nodes\n4 1 11 2\n5 5 2 7\n5 5 1 7\n5 5\n5 5\n", {"format": "metis"}, "1-2:7"),
        ('<graphml><graph><desc>a\n"b</desc>\n</graph></graphml>', {}, ""),
        ("0 3 2 9\n2 1 1 8 9\n3 1 4 8 9\n", {"weight": 3}, "0-3:2 1-2:1 1-3:4"),
        ("3 1\n\n3\n2\n", {"format": "metis"}, "2-3:1"),
        ('*Vertices 2\n1 "a b"\n2 "c"\n*Arcs\n*Edges\n1 2 3\n', {}, "a b-c:3"),
        ('{"nodes": [{"name": "x"}, {}], "links": [{"source": 0, "target": 1, "value": 4}]}', {}, "0-1:4"),
        ('{"title": "t", "nodes": [{"id": "a"}], "edges": [{"source": "a", "target": "a"}]}', {}, "a-a:1"),
    ],
)
def test_graphs_that_are_understood(saved, text, options, expected):
    assert edges(read_graph(saved(text), **options)) == expected


@pytest.mark.parametrize("top", ["7 21 3", "7 7 21"])
def test_a_line_that_counts_many_rows_exactly_is_no_edge(saved, top):
    graph = read_graph(saved(f"{top}\n{COMPLETE}"))
    assert (list(graph), graph.size("weight")) == ([1, 2, 3, 4, 5, 6, 7], 42)


@pytest.mark.parametrize(
    "text",
    [
        '<graphml><key id="w" for="all" attr.name="weight" attr.type="int"><default>4</default></key>'
        '<key id="k" for="node" attr.name="seen" attr.type="boolean"/><graph edgedefault="undirected">'
        '<node id="a"><data key="k"> true </data></node><node id="b"/><edge source="a" target="b"/>'
        "</graph></graphml>",
        '<g:graphml xmlns:g="http://graphml.graphdrawing.org/xmlns">'
        '<g:key id="w" attr.name="weight" attr.type="int"><g:default>4</g:default></g:key>'
        '<g:graph edgedefault="undirected"><g:edge source="a" target="b"/></g:graph></g:graphml>',
    ],
)
def test_graphml_defaults_prefixes_and_padded_flags(saved, text):
    assert edges(read_graph(saved(text))) == "a-b:4"


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("1 2\n2 1\n1 3\n", "line 2: .*directed=true", {"directed": True}, "-> 1-2:1 1-3:1 2-1:1"),
        ("1 2\n2 1\n1 3\n", "directed=false", {"directed": False}, "1-2:1 1-3:1"),
        ("From,To,Type\na,b,Orienté\n", "line 2: .*directed=true", {"directed": True}, "-> a-b:1"),
        ("4 4 3\n1 2 5\n2 3 5\n3 4 5\n", 'line 1: .*format="mtx"', {"format": "mtx"}, "1-2:5 2-3:5 3-4:5"),
        ("4 4 3\n1 2 5\n2 3 5\n3 4 5\n", '"edges"', {"format": "edges"}, "1-2:5 2-3:5 3-4:5 4-4:3"),
        ("1 2 3 4\n2 3 5\n", 'line 1: .*"adjlist"', {"format": "adjlist"}, "1-2:1 1-3:1 1-4:1 2-3:1 2-5:1"),
        ("a b c\nb c\n", 'line 2: .*"adjlist"', {"format": "adjlist"}, "a-b:1 a-c:1 b-c:1"),
        ("3 3 1\n2 7 3 8\n1 7 3 9\n1 8 2 9\n", '"metis"', {"format": "metis"}, "1-2:7 1-3:8 2-3:9"),
        ("3 2\n2\n1 3\n2\n", '"metis"', {"format": "metis"}, "1-2:1 2-3:1"),
        ("7 2 1600000311\n3 4 1600086950\n", "line 1: .*weight=false", {"weight": False}, "2-7:1 3-4:1"),
        ("7 2 1600000311\n", "weight=3", {"weight": 3}, "2-7:1.6e+09"),
        ("1 2 7 0.5\n", "line 1: .*column 4", {"weight": 4}, "1-2:0.5"),
        ("0.5 1 2\n", "line 1: .*fraction", {"source": 2, "target": 3, "weight": 1}, "1-2:0.5"),
        ("from to weight\n1 7 8 2\n", "line 2: .*column 4", {"source": 2, "target": 3, "weight": 4}, "7-8:2"),
        ("x\tpp\ty\ny\tpp\tz\n", "target=3 and weight=false", {"target": 3, "weight": False}, "x-y:1 y-z:1"),
        ("a,b,c\n0,1,1\n1,0,0\n1,0,0\n", 'line 1: .*format="matrix"', {"format": "matrix"}, "a-b:1 a-c:1"),
    ],
)
def test_a_doubtful_graph_names_the_option_that_settles_it(saved, text, message, options, expected):
    with pytest.raises((ValueError, UserWarning), match=message):
        read_graph(saved(text))
    assert edges(read_graph(saved(text), **options)) == expected


def test_a_rule_for_repeats_does_not_merge_opposite_arcs_in_silence(saved):
    path = saved("2 3\n0 1 .5\n0 1 .25\n1 0 1\n")
    with pytest.warns(UserWarning, match="directed=true"):
        read_graph(path, repeats="last")
    assert edges(read_graph(path, True, repeats="last")) == "-> 0-1:0.25 1-0:1"


def test_the_max_cut_format_does_not_double_arcs_in_silence(saved):
    path = saved("2 1\n1 2 5\n")
    with pytest.warns(UserWarning, match='format="edges" and skip=1'):
        assert edges(read_graph(path, True, format="maxcut")) == "-> 1-2:5 2-1:5"
    assert edges(read_graph(path, True, format="edges", skip=1)) == "-> 1-2:5"


def test_an_error_repeats_the_doubt_that_likely_caused_it(saved):
    with pytest.warns(UserWarning), pytest.raises(ValueError, match='format="wide".*line 2: .*repeats'):
        read_ratings(saved("3,1,2,5\n3,1,4,2\n"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("source,target\nsource,target\n", {}, "no rows of data"),
        ("3 2\n2\n1 3\n1\n", {"format": "metis"}, "line 1: .*both of its ends"),
        ("2 1 1\n2\n1 7\n", {"format": "metis"}, "line 2: .*its weight"),
        ('graph [ node [ id 0 ] edge [ source 0 target 0 weight "1,234" ] ]', {}, "decimal="),
        ("%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n", {}, "line 2: .*cut short"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 3 0\n", {}, "must be square"),
        ("% asym unweighted\n% 2 2 2\n1 2\n2 5\n", {}, "line 4: node 5 is outside"),
        (",a,b,c\na,0,1,0\nb,1,0,0\nb,0,0,0\n", {"format": "matrix"}, "line"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n*Arcs\n2 1\n', {}, r"either \*Arcs or \*Edges"),
        ('*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 2\n', {}, "a label for each vertex"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edgeslist\n1 2 2\n', {}, "not valid Pajek"),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}', {}, "two of those"),
    ],
)
def test_what_would_be_dropped_or_merged_is_refused(saved, text, options, message):
    with pytest.raises(ValueError, match=message):
        read_graph(saved(text), **options)


ONE_TO_THREE = ["1", "2", "3"]
JESTER = "2,4.5,99,-2\n3,-1.5,3,0\n1,99,6,99\n"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "user,Soup,Pie,Tea\nAnn,5,,1\nBo,2,4,NA\n",
            {},
            (["Ann", "Bo"], ["Soup", "Pie", "Tea"], [[5, 0, 1], [2, 4, 0]]),
        ),
        ('"x" "y"\n"Ann" 5 1\n', {"format": "wide"}, (["Ann"], ["x", "y"], [[5, 1]])),
        ("7,5,1\n9,2,4\n", {"format": "wide", "user": 1}, (["7", "9"], ["1", "2"], [[5, 1], [2, 4]])),
        ("user_id:token\titem_id:token\trating:float\n1\t07\t3\n", {}, (["1"], ["07"], [[3]])),
        (
            '{"reviewerID": "A", "asin": "007", "overall": 5.0, "text": "a\\n\\tb"}\n',
            {},
            (["A"], ["007"], [[5]]),
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n1 3 1\n1 2 5\n",
            {},
            (["1"], ONE_TO_THREE, [[0, 5, 0]]),
        ),
        ("1,1,4\n1,2,-1\n2,2,?\n", {"missing": [-1, "?"]}, (["1", "2"], ["1", "2"], [[4, 0], [0, 0]])),
    ],
)
def test_ratings_that_are_understood(saved, text, options, expected):
    assert table(read_ratings(saved(text), **options)) == expected


def test_each_piece_of_advice_leads_on_to_the_right_wide_table(saved):
    path, options = saved(JESTER), {}
    for message, more in [('format="wide"', {"format": "wide"}), ("missing=99", {"missing": 99})]:
        with pytest.raises(UserWarning, match=message):
            read_ratings(path, **options)
        options |= more
    with pytest.raises(UserWarning, match="skip_columns=1"):
        read_ratings(path, **options)
    ratings = read_ratings(path, **options, skip_columns=1)
    assert table(ratings) == (ONE_TO_THREE, ONE_TO_THREE, [[4.5, 0, -2], [-1.5, 3, 0], [0, 6, 0]])
    assert ratings.matrix.nnz == 6


def test_shift_and_scale_leave_missing_ratings_missing(saved):
    ratings = read_ratings(saved(JESTER), format="wide", missing=99, skip_columns=1, shift=10, scale=0.5)
    assert ratings.matrix.toarray().tolist() == [[7.25, 0, 4], [4.25, 6.5, 5], [0, 8, 0]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2 3\n4 5\n", {}, "line 2: .*2 values where 3"),
        ("user,a,b\nAnn,1,2\nAnn,3,4\n", {}, "2 users or items are named 'Ann'"),
        ("3,#DIV/0!,1,2\n4,5,3,1\n", {}, "line 1: .*not a number"),
        ("3,1,2\nabout 4,5,3\n2,2,2\n", {}, "line 2: .*not a number"),
        ("user,a,b\nAnn,1,2\nTotal,1,2\n", {}, "'Total' is read as a user"),
        ("0,1,2\n5,3,1\n", {}, "line 1: .*header=true"),
        ("a,user,b\n1,Ann,2\n", {"user": "user"}, "skip_columns"),
    ],
)
def test_a_wide_table_that_does_not_fit_is_asked_about(saved, text, options, message):
    with pytest.raises((ValueError, UserWarning), match=message):
        read_ratings(saved(text), format="wide", **options)


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            graph = read_graph(path, repeats="last")
        except ValueError as error:
            return str(error)
    return list(graph), list(graph.edges(data="weight")), [str(warning.message) for warning in caught]


def test_the_parser_of_large_files_agrees_with_the_one_of_small_files(saved, monkeypatch):
    rng, read_uniform, taken = random.Random(0), records.read_uniform, []
    monkeypatch.setattr(records, "read_uniform", lambda *a: taken.append(read_uniform(*a)) or taken[-1])
    monkeypatch.setattr("drbandit.data.sheet.SAMPLE_ROWS", 4)
    flaws = [
        "",
        "007",
        "7.0",
        "x" * 16,
        "é",
        "NA",
        "inf",
        "1e999",
        "#",
        '"',
        "+1",
        "1_0",
        "\n",
        " ",
        ",",
        "\t",
    ]
    for _ in range(150):
        gap, width, prefix = rng.choice(" ,\t"), rng.choice([2, 3]), rng.choice(["", "", "a_longer_name_"])
        rows = [[f"{prefix}{k}", f"{prefix}{rng.randrange(20, 30)}", repr(rng.random())] for k in range(9)]
        if rng.random() < 0.6:
            rows[rng.randrange(9)][rng.randrange(width)] = rng.choice(flaws)
        top = ["from", "to", "weight"]
        rows = [top] * (rng.random() < 0.3) + rows + [top] * (rng.random() < 0.1)
        end = rng.choice(["\n", "\n", gap + "\n"])
        path = saved(
            "".join(gap.join(row[:width]) + end for row in rows) + rng.choice(["", f"1{gap}2{gap}3"])
        )
        monkeypatch.setattr(records, "_LARGE", 2**30)
        expected = outcome(path)
        monkeypatch.setattr(records, "_LARGE", 0)
        assert outcome(path) == expected, path.read_text()
    assert sum(pairs is not None for pairs in taken) > 25
