"""The searches and the bound that large instances need, with effort, a stated optimum and progress."""

import pickle

import networkx as nx
import numpy as np
import pytest
from brute_force import best_vertex_value
from scipy import optimize, sparse

import drbandit as dr
from drbandit.optimum import progress
from drbandit.optimum.bounds.lagrangian import by_user_prices
from drbandit.optimum.bounds.tangents import by_concavity
from drbandit.optimum.find import find_optimum
from drbandit.optimum.flip_search import FlipSearch
from drbandit.optimum.frank_wolfe_limit import find_limit
from drbandit.optimum.swap_search import best_by_swaps


def p_median(size, seed):
    points = np.random.default_rng(seed).random((size, 2))
    distances = np.linalg.norm(points - points[:, None], axis=2)
    return dr.FacilityLocation(distances.max() - distances), size * distances.max()


def test_swaps_and_prices_close_in_on_a_p_median():
    (objective, ceiling), budget = p_median(40, 0), dr.Budget(40, 8)
    lift, is_item = objective.lift(), np.arange(40 + objective.ratings.nnz) < 40
    limits = [optimize.LinearConstraint(lift.rows, ub=lift.limits), optimize.LinearConstraint(is_item, ub=8)]
    exact = optimize.milp(
        -lift.gains, constraints=limits, integrality=is_item, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    x = best_by_swaps(objective, budget, budget.center, np.random.default_rng(0), effort=0.3)
    assert budget.contains(x) and objective.value(x) == pytest.approx(-exact.fun, rel=1e-9)
    for start in (x, np.array(budget.center)):
        excess = by_user_prices(objective, budget, start).bound + exact.fun
        assert -1e-9 <= excess < 0.01 * (ceiling + exact.fun)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "action_set",
    [dr.GroupBudget([0, 1, 2] * 3, [2, 1, 3]), dr.Budget(9, 1), dr.Budget(9, 3, costs=[0, 0] + [1] * 7)],
    ids=repr,
)
def test_swaps_keep_to_groups_with_sparse_ratings(action_set, seed):
    rng = np.random.default_rng(seed)
    objective = dr.FacilityLocation(rng.random((30, 9)) * (rng.random((30, 9)) < 0.3))
    x = best_by_swaps(objective, action_set, action_set.center, rng, effort=0.1)
    assert action_set.contains(x)
    assert objective.value(x) == pytest.approx(best_vertex_value(objective, action_set))


def test_a_long_anneal_cuts_a_torus():
    """With one odd side of 15, each of the 40 rings loses one edge. Local search leaves domain walls."""
    cut = dr.Cut(nx.grid_2d_graph(15, 40, periodic=True))
    assert cut.value(FlipSearch(cut, np.random.default_rng(0)).cool_slowly(effort=0.05)) == 1200 - 40


@pytest.fixture(scope="module")
def unproven():
    """A cut whose bound stays above its value."""
    cut, cube = dr.Cut(nx.random_regular_graph(6, 150, seed=0)), dr.Cube(150)
    return lambda effort=0.001, **options: find_optimum(cut, cube, [], effort=effort, **options)


def test_more_effort_proves_more():
    (objective, _), budget = p_median(240, 1), dr.Budget(240, 60)
    least, more = (find_optimum(objective, budget, [], effort=effort) for effort in (0.001, 0.1))
    assert more.proven and not least.proven


def test_a_stated_optimum_is_used_but_not_called_proven(unproven):
    found = unproven()
    stated = pickle.loads(pickle.dumps(unproven(known=found.upper_bound)))
    assert stated.value == stated.upper_bound == found.upper_bound
    assert stated.stated and not stated.proven and not found.stated
    reached = unproven(known=found.value * (1 + 1e-7))
    assert reached.value == found.value and not reached.stated


@pytest.mark.parametrize(
    ("known", "message"), [(11, "found a feasible point worth 12"), (13, "more than 12")]
)
def test_a_wrong_stated_optimum_is_an_error(known, message):
    with pytest.raises(ValueError, match=message):
        find_optimum(dr.Cut(nx.petersen_graph()), dr.Cube(10), [], effort=0.1, known=known)


def test_progress_rises_to_one_in_small_steps(unproven):
    shares = []
    with progress.listening(shares.append):
        find_limit(dr.GreedyTrap(), dr.Budget(2, 1), "A")
        unproven(0.05)
    steps = np.diff([0, *shares])
    assert shares[-1] == pytest.approx(1) and steps.min() > -1e-12 and steps.max() < 0.1


def test_a_dear_objective_keeps_to_the_budget_of_work():
    cut, calls = dr.Cut(nx.cycle_graph(11)), []
    objective = dr.FunctionObjective(
        lambda x: calls.append(x) or cut.value(x), cut.gradient, dim=11, monotone=False
    )
    objective.work = 1e8
    assert dr.Problem(objective, dr.Cube(11)).optimum.value > 7
    assert len(calls) * objective.work < 60e9


def test_the_semidefinite_bound_of_a_cut_too_large_for_eigenvalues():
    """On disjoint triangles it is 9/4 for each, against a maximum of 2 and 3 edges."""
    cut, cube = dr.Cut(sparse.block_diag([1 - np.eye(3)] * 510)), dr.Cube(1530)
    assert 2.25 <= by_concavity(cut, cube, np.array(cube.center)).bound / 510 < 2.3
