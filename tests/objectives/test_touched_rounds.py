"""Values and draws that visit only what the action touches, against sums over everything."""

import collections
import itertools

import networkx as nx
import numpy as np
import pytest
from draws import draw_many
from scipy import stats

import drbandit as dr


def law_of_activations(chances, values, x):
    """The chance of each reward and gradient, when every arc (source, target) has a coin of its own."""
    arcs, law = np.nonzero(chances), collections.Counter()
    odds = (chances * x[:, None])[arcs]
    for coins in itertools.product([False, True], repeat=odds.size):
        fired = np.zeros(chances.shape)
        fired[arcs] = coins
        by_others = fired.sum(axis=0) - fired
        outcome = [values @ fired.any(axis=0), *(chances * (by_others == 0)) @ values]
        law[tuple(np.round(outcome, 9))] += np.where(coins, odds, 1 - odds).prod()
    return {outcome: chance for outcome, chance in law.items() if chance > 0}


@pytest.mark.parametrize("x", [[0.3, 0.6, 0.2], [1, 0, 1], [0.5, 1, 0.9995]])
def test_one_clock_has_the_law_of_a_coin_for_each_arc(x):
    chances = np.array([[0.5, 0.2, 0, 0.7], [0.3, 0.3, 0.3, 0], [0, 1, 0.4, 0.6]])
    values, count = np.array([1.0, 2, 4, 8]), 50_000
    law = law_of_activations(chances, values, np.array(x))
    influence = dr.Influence(chances, edge_weights="probabilities", values=values)
    seen = collections.Counter(map(tuple, draw_many(influence, x, count).round(9)))
    assert seen.keys() <= law.keys()
    common = [outcome for outcome in law if law[outcome] * count >= 10]
    misfit = sum((seen[outcome] - count * law[outcome]) ** 2 / (count * law[outcome]) for outcome in common)
    assert len(common) > 10 and stats.chi2.sf(misfit, len(common)) > 1e-3


GRAPH = nx.gnp_random_graph(40, 0.1, seed=0, directed=True)
WEIGHTS = nx.to_numpy_array(GRAPH) * np.random.default_rng(0).random((40, 40))


@pytest.mark.parametrize(
    "objective",
    [
        dr.Influence(GRAPH, 0.3, self_probability=0.8),
        dr.Profit(WEIGHTS, edge_weights="probabilities"),
        dr.Coverage(GRAPH),
        dr.FacilityLocation(WEIGHTS[:30]),
        dr.Cut(WEIGHTS),
        dr.Revenue(WEIGHTS + WEIGHTS.T),
    ],
    ids=repr,
)
def test_a_value_alone_is_the_one_that_comes_with_the_gradient(objective):
    evaluate = objective.evaluator()
    for x in np.random.default_rng(0).choice([0, 0.3, 1], (30, 40), p=[0.7, 0.1, 0.2]):
        assert objective.value(x) == pytest.approx(evaluate(x, np.zeros(40)), rel=1e-14)
    assert objective.vertex_work(1) < objective.vertex_work(40)
