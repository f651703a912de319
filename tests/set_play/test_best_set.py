import itertools

import networkx as nx
import numpy as np
import pytest

import drbandit as dr
from drbandit.objectives.set_function import SetFunction
from drbandit.optimum.best_set import find_best_set, greedy_set, random_set_value, search_sets
from drbandit.optimum.set_search import SetSearch
from drbandit.optimum.set_tree import bound_by_tree

DIM = 10
COSTS = [1, 2, 3.5, 0.5, 0, 2, 1.2, 2.7, 0.9, 3]
LIMITS = {
    "count": dr.Budget(DIM, 3),
    "half an item": dr.Budget(DIM, 2.5),
    "exact count": dr.Budget(DIM, 7, 7),
    "groups": dr.GroupBudget(list("abcabcabca"), {"a": 2, "b": 1, "c": 3}, {"a": 0, "b": 0, "c": 3}),
    "costs": dr.Budget(DIM, 5, costs=COSTS),
    "costs and a floor": dr.Budget(DIM, 15, 11, costs=COSTS),
    "none": dr.Cube(DIM),
}
ALL_SETS = np.array(list(itertools.product([0.0, 1.0], repeat=DIM)))
GRAPH = nx.gnm_random_graph(DIM, 22, seed=1, directed=True)
OBJECTIVES = {"influence": dr.Influence(GRAPH, 0.6, values=np.arange(1, DIM + 1)), "cut": dr.Cut(GRAPH)}


def on_sets_only(objective, calls=None):
    def value(x):
        assert set(x) <= {0, 1}
        if calls is not None:
            calls.append(x)
        return objective.value(x)

    return dr.FunctionObjective(value, dim=objective.dim, monotone=objective.monotone)


def best_of_all(objective, action_set):
    return max(objective.value(x) for x in ALL_SETS if action_set.contains(x))


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("name", OBJECTIVES)
def test_the_tree_alone_finds_the_best_set_and_bounds_it_when_cut_short(name, limit):
    objective, action_set = OBJECTIVES[name], LIMITS[limit]
    best = best_of_all(objective, action_set)
    for work in (1e5, 1e6):
        search = SetSearch(objective, action_set)
        search.climb(search.random_set(0.0), until=0)
        assert bound_by_tree(search, work) >= best - 1e-9
    search = SetSearch(objective, action_set)
    assert bound_by_tree(search, 1e9) == pytest.approx(best)
    assert action_set.contains(search.x) and objective.value(search.x) == pytest.approx(best)


@pytest.mark.parametrize("limit", LIMITS)
def test_the_search_alone_finds_the_best_set(limit):
    x, value = search_sets(OBJECTIVES["cut"], LIMITS[limit], effort=0.03)
    assert LIMITS[limit].contains(x)
    assert value == pytest.approx(best_of_all(OBJECTIVES["cut"], LIMITS[limit]))


def test_under_costs_the_best_set_is_proven_below_the_best_point():
    objective, action_set = OBJECTIVES["influence"], dr.Budget(DIM, 1.3, costs=COSTS)
    found = find_best_set(objective, action_set, effort=0.02)
    assert found.proven and found.value == pytest.approx(best_of_all(objective, action_set))
    assert found.value < 0.99 * dr.Problem(objective, action_set, effort=0.02).optimum.value


def test_a_users_function_sees_only_sets_within_the_limit():
    calls = []
    objective, action_set = on_sets_only(OBJECTIVES["influence"], calls), LIMITS["costs"]
    found = find_best_set(objective, action_set, effort=0.05)
    greedy_set(objective, action_set)
    random_set_value(objective, action_set)
    assert (np.array(calls) @ COSTS).max() <= 5 + 1e-9
    assert found.proven and found.value == best_of_all(OBJECTIVES["influence"], action_set)


def test_where_every_set_can_be_tried_no_calls_are_spent_on_a_search():
    calls = []
    assert find_best_set(on_sets_only(OBJECTIVES["cut"], calls), LIMITS["count"]).proven
    assert len(calls) < 2 * np.count_nonzero(ALL_SETS.sum(axis=1) <= 3)


def test_a_function_that_is_not_submodular_is_proven_only_by_trying_every_set():
    def needs_a_pair(chosen):
        return len(chosen) ** 2 + 100 * ({7, 8} <= chosen)

    small = find_best_set(SetFunction(needs_a_pair, 9, monotone=True), dr.Budget(9, 2), effort=0.01)
    assert small.proven and small.value == 104
    large = find_best_set(SetFunction(needs_a_pair, 60, monotone=True), dr.Budget(60, 5), effort=0.01)
    assert not large.proven


def test_greedy_takes_the_largest_first_and_is_not_fooled_by_a_cheap_item():
    decoy = dr.Coverage(sets=[range(3), range(3, 6), [0, 1, 3, 4]])
    assert greedy_set(decoy, dr.Budget(3, 2)).value == 5
    linear = dr.Coverage(sets=[[0], [1], [2], [3]], values=[2, 10, 3, 3])
    assert greedy_set(linear, dr.Budget(4, 10, costs=[1, 10, 9, 9.5])).value == 10
    assert greedy_set(linear, dr.Budget(4, 10, costs=[1, 10, 1, 1])).value == 10
    assert greedy_set(linear, dr.Budget(4, 10, costs=[1, 9, 0.5, 0.5])).value == 16


def test_a_random_set_is_worth_the_mean_over_all_of_them():
    objective = OBJECTIVES["influence"]
    mean = np.mean([objective.value(x) for x in ALL_SETS if x.sum() == 3])
    assert random_set_value(objective, LIMITS["count"]) == pytest.approx(mean, rel=0.02)
    assert random_set_value(OBJECTIVES["cut"], LIMITS["none"]) == pytest.approx(22 / 4, rel=0.02)


@pytest.mark.parametrize(
    ("items", "message"), [("ab", "list of names"), ([], "at least one"), (["a", "a"], "'a' more than once")]
)
def test_bad_items_are_named(items, message):
    with pytest.raises(ValueError, match=message):
        SetFunction(len, items, monotone=True)


def test_a_set_function_refuses_a_fraction():
    with pytest.raises(ValueError, match='actions="sets"'):
        SetFunction(len, 2, monotone=True).value([0.5, 1])


def test_the_lazy_greedy_set_is_the_plain_one():
    rng = np.random.default_rng(0)
    objective = dr.Saturation(rng.random((30, 60)) ** 8, rng.random(30))
    x = np.zeros(60)
    for _ in range(12):
        x[max(np.flatnonzero(x == 0), key=lambda item: objective.value(x + np.eye(60)[item]))] = 1
    np.testing.assert_array_equal(greedy_set(objective, dr.Budget(60, 12)).x, x)


def test_a_set_that_the_env_plays_is_one_that_the_optimum_counts():
    budget = dr.Budget(3, 1, costs=np.float32([0.1, 0.3, 0.6]))
    problem = dr.Problem(dr.Coverage(sets=[[1], [2], [3]]), budget, noise=0, actions="sets")
    assert budget.contains(np.ones(3)) and problem.optimum.value == 3


def test_a_random_set_keeps_to_the_allowance():
    options = {"prices": np.arange(1, 11), "allowance": 6, "actions": "sets"}
    assert dr.Problem(dr.Saturation(np.eye(10)), dr.Budget(10, 8), **options).idle_share < 0.5
