"""`Cascade` against the exact law of an independent cascade, worked out with networkx."""

import collections
import itertools

import networkx as nx
import numpy as np
import pytest
from draws import draw_many

import drbandit as dr
from drbandit.objectives import live_edges

ARCS = [(0, 1), (1, 2), (2, 0), (2, 3), (1, 3)]
VALUES = np.array([1, 2, 4, 8])


def law_of_spread(graph, probability, seeds):
    """The chance of each value reached. Each direction of an edge has a coin of its own."""
    arcs, law = list(graph.to_directed().edges), collections.Counter()
    for coins in itertools.product([False, True], repeat=len(arcs)):
        live = nx.DiGraph(list(itertools.compress(arcs, coins)))
        live.add_edges_from(("start", seed) for seed in seeds)
        reached = VALUES[list(nx.descendants(live, "start"))].sum()
        law[reached] += np.where(coins, probability, 1 - probability).prod()
    return law


@pytest.mark.parametrize("seeds", [[0], [1, 3]])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_the_value_and_the_noise_are_those_of_a_cascade(kind, seeds):
    law, x = law_of_spread(kind(ARCS), 0.4, seeds), np.isin(range(4), seeds)
    cascade = dr.Cascade(kind(ARCS), 0.4, samples=200_000, values=VALUES)
    assert cascade.value(x) == pytest.approx(sum(value * chance for value, chance in law.items()), abs=0.08)
    seen = collections.Counter(draw_many(cascade, x, 50_000, gradients=False)[:, 0])
    assert {value: count / 50_000 for value, count in seen.items()} == pytest.approx(dict(law), abs=0.012)


def test_the_karate_club_has_a_proven_best_four():
    problem = dr.Problem(dr.Cascade(nx.karate_club_graph()), dr.Budget(34, 4), "natural")
    assert problem.objective.value(np.full(34, 4 / 34)) == pytest.approx(6.79, abs=0.1)
    assert problem.optimum.proven and {0, 33} <= set(np.flatnonzero(problem.optimum.x))
    assert problem.optimum.value == pytest.approx(9.49, abs=0.3)


def test_weights_can_be_the_probabilities():
    chain = nx.DiGraph([("a", "b", {"weight": 1}), ("b", "c", {"weight": 0}), ("c", "a", {"weight": 1})])
    cascade = dr.Cascade(chain, samples=1, edge_weights="probabilities", values={"a": 1, "b": 2, "c": 4})
    assert (cascade.gradient([0, 0, 0]).tolist(), cascade.samples) == ([3, 2, 7], 3)


def test_the_seed_fixes_the_sample():
    graph, x = nx.karate_club_graph(), np.full(34, 0.1)
    first, again, other = (dr.Cascade(graph, samples=340, seed=seed).value(x) for seed in (0, 0, 1))
    assert first == again != other


def test_large_cascades_get_a_warning_or_a_refusal(monkeypatch):
    monkeypatch.setattr(live_edges, "MAX_CASCADE_ENTRIES", 1000)
    with pytest.warns(UserWarning, match="only 4 of them"):
        dr.Cascade(nx.path_graph(20, nx.DiGraph), 1)
    with pytest.raises(ValueError, match="at most 80 samples"):
        dr.Cascade(nx.path_graph(20, nx.DiGraph), 1, samples=100)
    with pytest.raises(ValueError, match="even one live-edge graph"):
        dr.Cascade(nx.path_graph(60, nx.DiGraph), 1)
