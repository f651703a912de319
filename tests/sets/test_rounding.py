import itertools

import networkx as nx
import numpy as np
import pytest

import drbandit as dr

DRAWS = 2000
EXACT = {
    "cube": dr.Cube(6),
    "budget": dr.Budget(6, 2),
    "equality": dr.Budget(6, 3, 3),
    "equal costs": dr.Budget(6, 0.3, 0.1, costs=[0.1] * 5 + [0]),
    "groups": dr.GroupBudget(list("abaabb"), upper={"a": 2, "b": 1}, lower={"a": 1, "b": 1}),
}
COSTS = np.array([1, 2, 3.5, 0.5, 0, 2])
INEXACT = {
    "costs": dr.Budget(6, 4, costs=COSTS),
    "costs and a floor": dr.Budget(6, 6, 2.5, costs=COSTS),
    "half an item": dr.Budget(6, 2.5),
}
CUT = dr.Cut(nx.wheel_graph(6))


def draws(action_set):
    rng = np.random.default_rng(0)
    x = action_set.project(rng.uniform(0.3, 0.9, 6))
    chosen = np.array([dr.round_to_set(x, action_set, rng) for _ in range(DRAWS)])
    distinct, counts = np.unique(chosen, axis=0, return_counts=True)
    assert np.isin(distinct, [0, 1]).all() and all(map(action_set.contains, distinct))
    return x, chosen.mean(axis=0), np.average(list(map(CUT.value, distinct)), weights=counts)


@pytest.mark.parametrize("name", EXACT)
def test_marginals_are_kept_and_no_value_is_lost(name):
    x, marginals, value = draws(EXACT[name])
    np.testing.assert_allclose(marginals, x, atol=4 * 0.5 / DRAWS**0.5)
    assert value >= 0.98 * CUT.value(x)


@pytest.mark.parametrize("name", INEXACT)
def test_at_most_one_item_is_lost_to_a_limit(name):
    x, marginals, value = draws(INEXACT[name])
    assert np.abs(marginals - x).sum() < 1
    assert value >= CUT.value(x) - max(map(CUT.value, np.eye(6))) / 2


def test_unequal_costs_keep_their_marginals_when_everything_fits():
    x, marginals, _ = draws(dr.Budget(6, COSTS.sum(), costs=COSTS))
    np.testing.assert_allclose(marginals, x, atol=4 * 0.5 / DRAWS**0.5)


def test_whole_points_stay_and_rounding_error_is_forgiven():
    for point in itertools.permutations([1, 1, 0]):
        for error in (0, 3e-7, -3e-7):
            chosen = dr.round_to_set(np.add(point, error), dr.Budget(3, 2, 2), 0)
            assert tuple(chosen) == point


@pytest.mark.parametrize(
    ("x", "action_set", "message"),
    [
        ([0.5, 0.5], dr.Ball([0.5, 0.5], 0.2), "needs a Cube, a Budget or a GroupBudget, got Ball"),
        ([0.9, 0.9], dr.Budget(2, 1), "not in Budget"),
        ([0.5], dr.Cube(2), "shape"),
        ([0.75, 0.75], dr.Budget(2, 1.5, 1.5), "whole items may not"),
        ([0.5, 0.5], dr.Budget(2, 2, 2, costs=[1, 3]), "whole items may not"),
    ],
)
def test_what_cannot_be_rounded_is_named(x, action_set, message):
    with pytest.raises(ValueError, match=message):
        dr.round_to_set(x, action_set, 0)
