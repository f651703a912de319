import copy
import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import drbandit as dr
from drbandit.objectives.schedule import Schedule, tick

UNITS = [dr.Quadratic(np.zeros((3, 3)), row) for row in np.eye(3)]
X = np.array([0.2, 0.7, 0.4, 0.9])


def weights_met(horizon, *arguments, **options):
    """F_j(x) = x_j, so a round's gradient is its weights."""
    problem = dr.Problem(dr.Changing(UNITS, *arguments, **options), dr.Cube(3), noise=0)
    respond, rows = problem.responders(np.random.default_rng(0), horizon).respond, np.zeros((horizon, 3))
    for row in rows:
        respond(np.zeros(3), row)
    np.testing.assert_allclose(problem.objective.mean(horizon).linear, rows.mean(axis=0), atol=1e-12)
    for t in (0, horizon // 2, horizon - 1):
        np.testing.assert_allclose(problem.objective.at(t, horizon).gradient(np.zeros(3)), rows[t])
    return rows


@pytest.mark.parametrize(
    ("horizon", "phases"), [(9, None), (10, 3), (101, 7), (5, 2), (4, 11), (1, 3), (7, 7)]
)
def test_switch_cuts_the_horizon_into_equal_parts(horizon, phases):
    turns = [t * (phases or 3) // horizon % 3 for t in range(horizon)]
    np.testing.assert_array_equal(weights_met(horizon, "switch", phases), np.eye(3)[turns])


def test_drift_fades_each_function_into_the_next():
    rows = weights_met(1200, "drift")
    np.testing.assert_array_equal(rows[[0, 400, 800]], np.eye(3))
    np.testing.assert_allclose(rows[[200, 1000]], [[0.5, 0.5, 0], [0.5, 0, 0.5]])
    assert np.abs(np.diff(rows, axis=0)).max() < 0.02 and np.allclose(rows.sum(axis=1), 1)


def test_random_draws_independently_from_the_problems_seed():
    turns = weights_met(3000, "random").argmax(axis=1)
    pairs = np.bincount(3 * turns[:-1] + turns[1:], minlength=9)
    assert np.abs(pairs - 333).max() < 60
    np.testing.assert_array_equal(weights_met(50, "random").argmax(axis=1), turns[:50])
    assert (weights_met(50, "random", seed=1).argmax(axis=1) != turns[:50]).sum() > 20


def test_cycle_and_rows_of_weights():
    assert weights_met(8, "cycle").argmax(axis=1).tolist() == [0, 1, 2, 0, 1, 2, 0, 1]
    rows = [[2, 0, 0.5], [0, 0, 0], [0, 1, 0]]
    np.testing.assert_array_equal(weights_met(6, rows), np.repeat(rows, 2, axis=0))


def test_parts_are_exact_at_the_longest_horizon():
    horizon, phases = 10**13 - 1, 999_983
    schedule = Schedule(3, "drift", phases, 0)
    for part in (1, 12_345_678, 64 * phases - 1):
        first = -(-part * horizon // (64 * phases))
        rows = [tick(schedule.clock(horizon, t)) for t in (first - 1, first)]
        assert rows == [(part - 1) % 192, part % 192]


def families(seed):
    rng = np.random.default_rng(seed)
    arcs, rows = rng.random((4, 4)), rng.standard_normal((4, 4))
    return {
        "quadratic": dr.Quadratic(-arcs, 2 + arcs[0]),
        "cut": dr.Cut(arcs),
        "influence": dr.Influence(arcs, edge_weights="probabilities"),
        "profit": dr.Profit(arcs, 0.6, costs=arcs[0]),
        "facility": dr.FacilityLocation(arcs**3),
        "revenue": dr.Revenue(arcs + arcs.T),
        "softmax": dr.Softmax(rows @ rows.T + 0.2 * np.eye(4)),
        "design": dr.OptimalDesign(rows),
    }


@pytest.mark.parametrize("pair", [*((name, name) for name in families(0)), ("cut", "facility")], ids="-".join)
def test_a_mean_is_the_weighted_sum_and_keeps_a_valid_bound(pair):
    first, second = families(0)[pair[0]], families(1)[pair[1]]
    mean = dr.Changing([first, second], [[0.5, 0], [0.1, 3]]).mean(10)
    assert mean.value(X) == pytest.approx(0.3 * first.value(X) + 1.5 * second.value(X))
    np.testing.assert_allclose(mean.gradient(X), 0.3 * first.gradient(X) + 1.5 * second.gradient(X))
    best = dr.Problem(mean, dr.Budget(4, 2), effort=0.05).optimum
    grid = [x for x in itertools.product(np.linspace(0, 1, 5), repeat=4) if sum(x) <= 2]
    assert max(map(mean.value, grid)) - 1e-9 <= best.value <= best.upper_bound <= 1.02 * best.value
    assert best.proven or pair[0] in ("softmax", "revenue")


def test_sums_of_cuts_collapse_and_stay_proven_past_any_enumeration():
    graphs = [nx.gnm_random_graph(26, 30, seed=seed) for seed in range(2)]
    problem = dr.Problem(dr.Changing([dr.Cut(graph) for graph in graphs]), dr.Cube(26))
    best = problem.reference(100).optimum
    cuts = [nx.cut_size(graph, np.flatnonzero(best.x).tolist()) for graph in graphs]
    assert isinstance(problem.objective.mean(), dr.Quadratic) and best.proven and best.value == np.mean(cuts)


@pytest.mark.parametrize(
    "family", [dr.Cut, lambda arcs: dr.Influence(arcs, edge_weights="contacts"), dr.FacilityLocation]
)
def test_functions_are_matched_by_label(family):
    frame = pd.DataFrame(np.random.default_rng(0).random((4, 4)), list("abcd"), list("abcd"))
    first, shuffled = family(frame), family(frame.iloc[[1, 2, 3, 0], [1, 2, 3, 0]])
    changing = dr.Changing([first, shuffled])
    assert changing.labels == list("abcd") and shuffled.value(X) != pytest.approx(first.value(X))
    for function in (changing.at(1, 2), changing.mean()):
        np.testing.assert_allclose(function.gradient(X), first.gradient(X))
        np.testing.assert_allclose(function.lift().gains[:4], first.lift().gains[:4])
    respond = dr.Problem(changing, dr.Cube(4), "natural").responders(np.random.default_rng(0), 4000).respond
    draws = [respond(X, np.zeros(4))[1] for _ in range(4000)]
    assert np.mean(draws[2000:]) == pytest.approx(first.value(X), rel=0.05) and np.std(draws) > 0.05


def test_a_matrix_among_named_functions_does_not_loosen_their_match():
    path = dr.Cut(nx.path_graph("abc"))
    changing = dr.Changing([dr.Cut(np.ones((3, 3))), path, dr.Cut(nx.Graph(["ba", "bc"]))])
    assert changing.at(2, 3).value([0, 1, 0]) == 2 and changing.mean().labels == list("abc")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([UNITS[0], dr.Cut(np.ones((2, 2)))],), "function 2 has dim 2, but function 1 has 3"),
        (([dr.Cut(nx.path_graph("abc")), dr.Cut(nx.path_graph("abd"))],), "function 2, whose labels.*'d'"),
        (([],), "empty"),
        ((UNITS[0],), "list of objectives"),
        (([UNITS[0], sum],), "function 2 must be an Objective"),
        (([dr.Changing(UNITS)],), "changes; list all"),
        ((UNITS, "swich"), "did you mean 'switch'"),
        ((UNITS, "switch", 0), "phases must be at least 1"),
        ((UNITS, "random", 3), "takes no phases"),
        ((UNITS, [[1, 1]]), "rows of 3 weights"),
        ((UNITS, [1, 1, 1]), "rows of 3 weights"),
        ((UNITS, None), "rows of 3 weights"),
        ((UNITS, [[1, -1, 1]]), "negative weight"),
        ((UNITS, [[1, np.nan, 1]]), "finite"),
        ((UNITS, [[0, 0, 0]]), "every weight"),
        ((UNITS, [[1, 1, 1]], 2), "phases is 2"),
    ],
)
def test_what_cannot_be_mixed_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        dr.Changing(*arguments)


def test_the_weakest_function_decides_the_case_the_feedback_and_the_noise():
    made = families(0)
    assert dr.Problem(dr.Changing([made["facility"], made["cut"]]), dr.Cube(4)).case == "B"
    with pytest.raises(ValueError, match="Quadratic has no natural noise"):
        dr.Problem(dr.Changing([made["cut"], made["quadratic"]]), dr.Cube(4), "natural")
    below_zero = dr.FunctionObjective(lambda x: x.sum() - 1, dim=4, monotone=True)
    above = dr.Quadratic(np.zeros((4, 4)), np.ones(4), 5)
    assert not dr.Problem(dr.Changing([above, below_zero]), dr.Cube(4)).non_negative
    values_only = dr.FunctionObjective(np.sum, dim=4, monotone=True)
    with pytest.raises(dr.Unsupported, match="no gradient"):
        dr.Problem(dr.Changing([made["cut"], values_only]), dr.Cube(4)).task(10, "full")


def test_a_stream_gives_each_batch_of_users_its_best_offer():
    ratings = np.random.default_rng(0).integers(0, 6, (11, 4))
    problem = dr.Problem(dr.RatingStream(ratings, batch=4), dr.Budget(4, 1), "natural")
    respond, query = problem.responders(np.random.default_rng(0), 7)
    batches, offer = [ratings[:4], ratings[4:8], ratings[8:]] * 3, np.array([1.0, 0, 1, 0])
    for batch in batches[:7]:
        best = batch[:, [0, 2]].max(axis=1)
        assert respond(offer, np.zeros(4))[0] == best.sum()
        assert {query(offer, np.zeros(4))[1] for _ in range(60)} == set(len(batch) * best)
    reference, totals = problem.reference(7), np.array([batch.sum(axis=0) for batch in batches[:7]])
    assert reference.optimum.proven and 7 * reference.optimum.value == pytest.approx(totals.sum(axis=0).max())
    gain = totals.max(axis=1).sum() - totals.sum(axis=0).max()
    assert gain > 0 and reference.offsets([7])["dynamic_regret"] == pytest.approx([gain])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_objectives_that_were_used_are_copied_whole(duplicate):
    made = list(families(0).values())
    for objective in (*made, dr.Changing(made, "drift"), dr.RatingStream(np.eye(4), 3)):
        expected = objective.gradient(X)
        np.testing.assert_array_equal(duplicate(objective).gradient(X), expected)


def test_threads_share_an_objective():
    # A Python function gives up the interpreter's lock in the middle of an evaluation.
    python = dr.FunctionObjective(np.sum, lambda x: np.sort(np.tile(x, 2000))[::2000], dim=4, monotone=True)
    objective = dr.Changing([python, families(0)["cut"]])
    points = np.random.default_rng(0).random((1500, 4))
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(objective.gradient, points))
    np.testing.assert_array_equal(shared, [objective.gradient(x) for x in points])


@pytest.mark.parametrize("schedule", ["switch", "drift"])
def test_more_phases_than_rounds_get_a_warning(schedule):
    changing = dr.Changing([dr.GreedyTrap(), dr.NonMonotoneTrap()], schedule, phases=1000)
    with pytest.warns(UserWarning, match="1,000 phases, but the horizon only 10 rounds"):
        dr.play(dr.Problem(changing, dr.Cube(2)), "uniform", horizon=10)
