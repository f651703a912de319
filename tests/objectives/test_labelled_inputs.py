"""Series, frames and masked arrays are read by what they say, not by where it stands."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import drbandit as dr

PATH = nx.path_graph("abc")
ARCS = pd.DataFrame([[0, 1, 0], [2, 0, 4], [0, 8, 0]], index=list("abc"), columns=list("abc"))


def test_values_and_costs_follow_a_series_labels():
    by_name = pd.Series({"c": 100, "b": 1, "a": 1})
    assert dr.Influence(PATH, values=by_name).value([1, 0, 0]) == pytest.approx(0.2)
    assert dr.Profit(PATH, costs=by_name).costs.tolist() == [1, 1, 100]


def test_numbers_are_labels_where_both_sides_have_them_and_positions_otherwise():
    plain = pd.Series([10, 20, 30])
    assert dr.Influence(nx.path_graph([2, 0, 1]), values=plain).values.tolist() == [30, 10, 20]
    assert dr.Influence(PATH, values=plain).values.tolist() == [10, 20, 30]
    assert dr.Influence(ARCS.to_numpy(), values=plain[::-1]).values.tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("abd", "unknown name 'd'"),
        ("ab", "no entry for 'c'"),
        ("abb", "'b' more than once"),
        ([1, 2, 3], "'1'"),
    ],
)
def test_labels_that_do_not_match_are_an_error(labels, message):
    with pytest.raises(ValueError, match=f"values has .*{message}"):
        dr.Influence(PATH, values=pd.Series(1, index=list(labels)))


@pytest.mark.parametrize(
    "frame",
    [
        ARCS[["c", "a", "b"]],
        ARCS.reset_index(drop=True),
        pd.DataFrame({"weight": [1, 2, 4, 8], "from": list("abbc"), "to": list("bacb")}),
    ],
)
def test_a_frame_is_a_graph_by_its_labels(frame):
    cut = dr.Cut(frame)
    assert (cut.labels, [cut.value(x) for x in np.eye(3)]) == (["a", "b", "c"], [1, 6, 8])
    assert dr.Influence(frame).labels == cut.labels


def test_only_a_frame_that_is_not_square_has_other_names_for_its_targets():
    frame = pd.DataFrame([[0, 1, 0], [1, 1, 1]], index=["tv", "web"], columns=["Ann", "Bo", "Cy"])
    influence = dr.Influence(frame, 0.5, values=pd.Series({"Bo": 4, "Cy": 9, "Ann": 1}))
    assert (influence.labels, influence.value([1, 0])) == (["tv", "web"], 2)
    with pytest.raises(ValueError, match="columns must match its rows"):
        dr.Influence(frame[["Ann", "Bo"]])


def test_ratings_in_a_frame_name_their_items():
    long = pd.DataFrame({"userId": [1, 1, 2], "movieId": ["Up", "Heat", "Up"], "rating": [5, 3, 4]})
    wide = long.pivot(index="userId", columns="movieId", values="rating")
    for frame in (long, wide, wide.assign(Jaws=1.0).reset_index()):
        menu = dr.FacilityLocation(frame)
        alone = dict(zip(menu.labels, menu.gradient(np.zeros(menu.dim)), strict=True))
        assert (alone["Up"], alone["Heat"]) == (9, 3)


def test_masked_entries_are_missing():
    ratings = np.ma.masked_equal([[5, 99], [99, 4]], 99)
    assert dr.FacilityLocation(ratings).value([1, 0]) == 5
    assert dr.Cut(np.ma.masked_equal([[0, 99], [2, 0]], 99)).value([1, 0]) == 0
    with pytest.raises(ValueError, match="values has masked entries"):
        dr.Influence(PATH, values=np.ma.masked_equal([1, 99, 1], 99))


def test_a_series_of_sets_names_them():
    assert dr.Coverage(sets=pd.Series({"x": [1, 2], "y": [2]})).labels == ["x", "y"]
