import networkx as nx
import numpy as np
import pandas as pd
import pytest

import drbandit as dr

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "nodes",
    [
        [(0, 0), (0, 1), (1, 1)],
        list(pd.date_range("2026-01-01", periods=3)),
        [0.5, 1.5, 2.25],
        ["1", "2", "10"],
        ["NA", "two\nlines", "a\ttab"],
        [frozenset("a"), frozenset("b"), 7],
    ],
)
def test_a_frame_keeps_its_nodes_as_networkx_does(nodes):
    frame = pd.DataFrame({"source": nodes[:2], "target": nodes[1:], "weight": [1 / 3, 1e-300]})
    expected = nx.from_pandas_edgelist(frame, edge_attr=True)
    assert list(dr.read_graph(frame).edges(data="weight")) == list(expected.edges(data="weight"))
    assert dr.Cut(frame).labels == nodes


def test_whole_numbers_ascend_and_blank_rows_are_left_out():
    frame = pd.DataFrame({"from": [9, np.nan, 2], "to": [2, np.nan, 5]})
    assert [(node, type(node)) for node in dr.read_graph(frame)] == [(2, int), (5, int), (9, int)]


def test_a_square_frame_keeps_its_labels():
    nodes = pd.Index([(0, 0), (0, 1), (1, 1)], tupleize_cols=False)
    frame = pd.DataFrame(1 - np.eye(3), index=nodes, columns=nodes)
    assert list(dr.read_graph(frame)) == list(nodes)


def test_items_that_are_not_text_or_numbers_stay_as_they_are():
    frame = pd.DataFrame({"user": [1, 2], "item": [("tea", 1), ("tea", 2)], "rating": ["4,5", "3"]})
    matrix, users, items = dr.read_ratings(frame)
    assert (matrix.toarray().tolist(), users, items) == (
        [[4.5, 0], [0, 3]],
        ["1", "2"],
        [("tea", 1), ("tea", 2)],
    )


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("target", None, "line 2: no target"),
        ("weight", np.nan, "line 2: no weight"),
        ("weight", np.inf, "line 2: the weight 'inf' is not a number"),
        ("target", ["c"], "an id cannot be a list"),
    ],
)
def test_a_bad_cell_is_named(column, cell, message):
    columns = {"source": ["a", "b"], "target": ["b", "c"], "weight": [1.0, 2.0]}
    columns[column][1] = cell
    with pytest.raises(ValueError, match=message):
        dr.read_graph(pd.DataFrame(columns))
