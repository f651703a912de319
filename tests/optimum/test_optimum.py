"""The optimum and its bounds, against enumeration and known answers."""

import math

import networkx as nx
import numpy as np
import pytest
from brute_force import best_vertex_value, quadratic_maximum

import drbandit as dr
from drbandit.optimum.bounds import METHODS
from drbandit.optimum.find import find_optimum


def check(objective, action_set, truth, proven=True):
    optimum = find_optimum(objective, action_set, [])
    assert action_set.contains(optimum.x)
    assert optimum.value == pytest.approx(objective.value(optimum.x), rel=1e-12)
    assert optimum.value == pytest.approx(truth, rel=1e-7)
    assert truth * (1 - 1e-12) <= optimum.upper_bound < math.inf
    assert optimum.proven or not proven
    # Each bound must hold even when the search has found nothing good.
    for method in METHODS:
        certificate = method(objective, action_set, np.array(action_set.center))
        assert certificate is None or certificate.bound >= truth * (1 - 1e-12), method.__name__


def random_quadratic(rng, dim):
    hessian = -rng.random((dim, dim))
    hessian += hessian.T
    return hessian, -hessian.sum(axis=1) * rng.uniform(0.5, 0.8, dim)


@pytest.mark.parametrize("seed", range(6))
def test_small_quadratics_on_polytopes_at_any_scale(seed):
    rng = np.random.default_rng(seed)
    (hessian, linear), scale = random_quadratic(rng, 4), 10.0 ** (3 * seed - 9)
    inside, rows, equal = rng.uniform(0.2, 0.6, 4), rng.standard_normal((2, 4)), rng.random((seed % 2, 4))
    # An equality is written as two inequalities.
    limits = np.concatenate([rows @ inside + 0.2, equal @ inside, -equal @ inside])
    rows = np.vstack([rows, equal, -equal])
    truth = scale * quadratic_maximum(hessian, linear, rows, limits)
    check(dr.Quadratic(scale * hessian, scale * linear), dr.Polytope(rows, limits), truth)


def test_a_set_too_thin_for_the_integer_program_is_still_bounded():
    hessian, linear = random_quadratic(np.random.default_rng(0), 4)
    truth = quadratic_maximum(hessian, linear, [[1] * 4, [-1] * 4], [2, 1e-7 - 2])
    check(dr.Quadratic(hessian, linear), dr.Budget(4, 2, 2 - 1e-7), truth)


def test_a_quadratic_on_a_ball_is_exact():
    objective, ball = dr.Quadratic(*random_quadratic(np.random.default_rng(1), 20)), dr.Ball([0.5] * 20, 0.4)
    optimum = find_optimum(objective, ball, [])
    assert optimum.proven
    assert max(objective.value(ball.sample(seed)) for seed in range(100)) < optimum.value
    cut = dr.Cut(nx.path_graph(2))
    check(cut, dr.Ball([0.5, 0.5], 0.4), 0.5 + 0.4**2)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "action_set",
    [dr.Cube(10), dr.Budget(10, 3), dr.Budget(10, 7, 7), dr.GroupBudget([0, 1] * 5, 2, 1)],
    ids=repr,
)
def test_multilinear_families_on_matroids(action_set, seed):
    rng = np.random.default_rng(seed)
    arcs = rng.random((10, 10)) * (rng.random((10, 10)) < 0.3)
    for objective in (
        dr.Influence(arcs, 0.6),
        dr.Influence(arcs, edge_weights="probabilities"),
        dr.Coverage(arcs),
        dr.Profit(arcs, 0.8, 0.9),
        dr.FacilityLocation(arcs),
        dr.Cut(arcs),
    ):
        check(objective, action_set, best_vertex_value(objective, action_set))


def test_softmax_on_the_cube():
    rows = np.random.default_rng(0).standard_normal((8, 3))
    objective = dr.Softmax(rows @ rows.T + 0.3 * np.eye(8))
    check(objective, dr.Cube(8), best_vertex_value(objective, dr.Cube(8)))


def test_a_concave_objective_is_exact_in_any_dimension():
    gains = np.random.default_rng(0).uniform(1, 2, 40)
    # Water-filling: x_i + 1/gain_i is the same for every i.
    level = (20 + (1 / gains).sum()) / 40
    check(dr.OptimalDesign(np.diag(np.sqrt(gains))), dr.Budget(40, 20), np.log(level * gains).sum())


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_maximum_cut_is_found(seed):
    """The best cut takes every edge of the bipartite part, and halves the complete part."""
    graph = nx.disjoint_union(nx.bipartite.random_graph(50, 50, 0.06, seed), nx.complete_graph(30))
    optimum = find_optimum(dr.Cut(graph), dr.Cube(130), [], seed)
    assert optimum.value == graph.number_of_edges() - 435 + 15**2
    assert optimum.upper_bound <= 1.001 * optimum.value


def test_the_petersen_graph_has_a_maximum_cut_of_twelve():
    check(dr.Cut(nx.petersen_graph()), dr.Cube(10), 12)


class QuarterDisc(dr.ConvexSet):
    def __init__(self):
        super().__init__([0.4, 0.4], 0.4)

    def contains(self, x):
        return min(x) >= -1e-6 and np.linalg.norm(x) <= 1 + 1e-6

    def project(self, x):
        x = np.maximum(x, 0)
        return x / max(np.linalg.norm(x), 1)

    def maximize_linear(self, direction, cap=None):
        rising = np.maximum(direction, 0)
        return rising / (np.linalg.norm(rising) or 1)


@pytest.mark.parametrize("gradient", [None, lambda x: 1 - x[::-1] / 4])
def test_a_plain_python_function_on_a_plain_python_set(gradient):
    objective = dr.FunctionObjective(lambda x: x.sum() - x.prod() / 4, gradient, dim=2, monotone=True)
    check(objective, QuarterDisc(), math.sqrt(2) - 1 / 8, proven=gradient is not None)


def test_a_non_monotone_function_has_a_finite_bound_in_any_dimension():
    cut = dr.Cut(nx.cycle_graph(11))
    check(
        dr.FunctionObjective(cut.value, cut.gradient, dim=11, monotone=False), dr.Cube(11), 10, proven=False
    )


def test_a_function_that_is_not_dr_submodular_is_not_given_a_bound_that_it_beats():
    objective = dr.FunctionObjective(lambda x: x[0] ** 2, lambda x: 2 * x, dim=1, monotone=True)
    assert find_optimum(objective, dr.Cube(1), [])[1:] == (1, math.inf)


def test_a_constant_function():
    for objective in (
        dr.Cut(nx.empty_graph(3)),
        dr.Influence(nx.path_graph(3), 0),
        dr.Revenue(np.zeros((3, 3))),
    ):
        optimum = find_optimum(objective, dr.Budget(3, 1), [])
        assert optimum.value == 0 and optimum.proven


def test_the_answer_repeats_and_nothing_is_printed(capfd):
    objective = dr.Cut(nx.karate_club_graph())
    first, second = (dr.Problem(objective, dr.Budget(34, 12)).optimum for _ in range(2))
    assert first[1:] == second[1:] and (first.x == second.x).all()
    assert capfd.readouterr() == ("", "")
