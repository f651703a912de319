"""`Sum`, sums of many sparse functions, and the stream of subgraphs."""

import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from brute_force import best_vertex_value
from draws import draw_many

import drbandit as dr
from drbandit.limits import check_copies
from drbandit.objectives import weighted_sum
from drbandit.optimum.bounds.set_prices import by_set_prices

GRAPH = nx.gnm_random_graph(8, 14, seed=0)


def cost(prices):
    with pytest.warns(UserWarning, match="negative on the cube"):
        return dr.Quadratic(np.zeros((len(prices), len(prices))), -np.array(prices))


def test_terms_are_matched_by_label():
    first, second = dr.Coverage(sets={"a": [1], "b": [2, 3]}), dr.Coverage(sets={"b": [1], "a": [2, 3, 4]})
    total = dr.Sum([first, second], [1, 10])
    assert (total.labels, total.value([1, 0]), total.value([0, 1])) == (["a", "b"], 31, 12)


def test_a_sum_with_a_cost_may_still_be_monotone():
    gain = dr.Saturation(np.eye(2), curve="log")
    assert dr.Sum([gain, cost([0.5, 0.4])]).monotone
    assert not dr.Sum([gain, cost([0.6, 0.4])]).monotone


def test_a_sum_warns_exactly_when_it_is_negative_somewhere():
    verdicts = set()
    for seed, scale in itertools.product(range(5), [0.5, 1, 2]):
        rng = np.random.default_rng(seed)
        terms = [dr.FacilityLocation(rng.random((5, 6))), cost(scale * rng.random(6))]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            total = dr.Sum(terms)
        least = min(map(total.value, itertools.product([0, 1], repeat=6)))
        assert total.non_negative == (least >= 0) == (not caught)
        verdicts.add(total.non_negative)
    assert verdicts == {True, False}


def test_the_optimum_of_a_sum_is_proven():
    total = dr.Sum([dr.FacilityLocation(np.random.default_rng(0).random((20, 8))), cost([1.5] * 8)])
    best = dr.Problem(total, dr.Budget(8, 5)).optimum
    assert best.proven and best.value == pytest.approx(best_vertex_value(total, dr.Budget(8, 5)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dr.Sum([dr.Cut(GRAPH)], [-1]), "negative entry"),
        (lambda: dr.Sum([dr.Cut(GRAPH)], [1, 1]), r"weights must have shape \(1,\)"),
        (lambda: dr.Sum([dr.Changing([dr.Cut(GRAPH)])]), "function 1 changes"),
        (lambda: dr.Problem(dr.Sum([dr.GreedyTrap()]), dr.Cube(2), "natural"), "no term .* natural noise"),
        (lambda: dr.Saturation([[1]], curve="lg"), "did you mean 'log'"),
        (lambda: dr.Revenue(nx.path_graph(3, nx.DiGraph)), "directed=False"),
        (lambda: dr.RevenueStream(nx.path_graph(3, nx.DiGraph), 2), "directed=False"),
        (lambda: dr.RevenueStream(GRAPH), "the graph has only 8"),
        (lambda: check_copies("phases", 1000, np.zeros(10**6)), "phases can be 268 at most"),
    ],
)
def test_refusals_name_the_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_many_terms_merge_into_one_for_each_family(monkeypatch):
    monkeypatch.setattr(weighted_sum, "_FEW_COORDINATES_IN_ALL", 0)
    rng, functions = np.random.default_rng(0), []
    kinds = [dr.Revenue, lambda graph: dr.Revenue(graph, 0.9), dr.Influence, dr.Profit, dr.Coverage, dr.Cut]
    for seed, kind in enumerate(2 * kinds):
        graph = nx.empty_graph(rng.permutation(list("abcdefgh")).tolist())
        graph.add_edges_from(("abcdefgh"[u], "abcdefgh"[v]) for u, v in nx.gnm_random_graph(8, 4, seed).edges)
        functions.append(kind(graph))
    total = dr.Sum([*functions, dr.Saturation(rng.random((3, 8)))], rng.random(13))
    assert len(total.simplified().terms) == 4
    for x in rng.random((3, 8)):
        assert total.value(x) == pytest.approx(total.weights @ [f.value(x) for f in total.functions])
        assert total.gradient(x) == pytest.approx(total.weights @ [f.gradient(x) for f in total.functions])


def test_a_stream_plays_revenue_on_uniform_induced_subgraphs():
    stream = dr.RevenueStream(nx.complete_graph(8), nodes=3, q=0.6, subgraphs=2000)
    # Each of the 28 edges is in a subgraph with the chance 3/28.
    assert stream.mean().weights.data == pytest.approx(3 / 28, abs=0.03)
    x, gradient = np.random.default_rng(0).random(8), np.zeros(8)
    respond = dr.Problem(stream, dr.Cube(8), 0).responders(np.random.default_rng(0), 5).respond
    for round in range(5):
        value, _ = respond(x, gradient)
        kept = np.flatnonzero(gradient)
        sales = sum((1 - 0.6 ** x[i]) * 0.6 ** x[j] for i, j in itertools.permutations(kept, 2))
        assert (kept.size, value) == (3, pytest.approx(sales))
        assert gradient == pytest.approx(stream.functions[round].gradient(x))


def test_a_streams_natural_noise_is_that_of_its_subgraph():
    stream, x = dr.RevenueStream(GRAPH, nodes=6, subgraphs=1), np.linspace(0.1, 1, 8)
    respond = dr.Problem(stream, dr.Cube(8), "natural").responders(np.random.default_rng(0), 5000).respond
    gradient = np.zeros(8)
    draws = np.array([[respond(x, gradient)[1], *gradient] for _ in range(5000)])
    expected = draw_many(stream.mean(), x, 50_000)
    assert draws.mean(axis=0) == pytest.approx(expected.mean(axis=0), rel=0.07)
    assert draws.std(axis=0) == pytest.approx(expected.std(axis=0), rel=0.07)


def test_a_users_cost_can_make_the_sum_negative():
    own = dr.FunctionObjective(lambda x: -0.4 * x.sum(), lambda x: np.full(4, -0.4), dim=4, monotone=False)
    with pytest.warns(UserWarning, match="may be negative"):
        assert not dr.Sum([dr.Coverage(sets=[[1]] * 4), own]).non_negative


def test_merging_many_sums_keeps_what_each_has_shown(monkeypatch):
    monkeypatch.setattr(weighted_sum, "_FEW_COORDINATES_IN_ALL", 0)
    net = dr.Sum([dr.Saturation(np.eye(3)), cost(np.full(3, 0.1))])
    total = weighted_sum.weighted_sum([net] * 9, np.ones(9), None)
    assert total.monotone and total.non_negative


def test_a_sum_of_cascades_keeps_their_bound():
    cascade = dr.Cascade(GRAPH, 0.3, samples=400)
    budget = dr.Budget(8, 2)
    best = budget.maximize_linear(cascade.gradient(np.zeros(8)))
    alone, doubled = (by_set_prices(each, budget, best)[0] for each in (cascade, dr.Sum([cascade], [2])))
    assert doubled == pytest.approx(2 * alone, rel=0.01)
