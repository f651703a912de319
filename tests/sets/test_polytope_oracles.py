"""Polytope's oracles against linprog, DAQP and the conditions of optimality."""

import copy

import numpy as np
import pytest
from scipy import optimize, sparse

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.compiled import NO_VECTOR, kernel
from drbandit.harness.run.play_rounds import play_run
from drbandit.sets import Polytope
from drbandit.sets.polytope import highs, multipliers

KINDS = ["packing", "degenerate", "cone", "scaled", "parallel", "assignment", "flat"]


def random_arguments(kind, rng):
    """linprog's arguments for a random polytope with more than one point."""
    dim, count = rng.integers(4, 30), rng.integers(1, 40)
    inner = rng.uniform(0.1, 0.6, dim)
    A = rng.standard_normal((count, dim))
    if kind == "packing":
        return {"A_ub": np.abs(A), "b_ub": np.abs(A) @ inner}
    if kind == "degenerate":
        A = (rng.random((count, dim)) < 0.3) * 1.0
        return {"A_ub": np.vstack([A, A[:3]]), "b_ub": np.ones(len(A) + len(A[:3]))}
    if kind == "cone":
        A *= -np.sign(A @ inner)[:, None]
        return {"A_ub": A, "b_ub": np.zeros(count)}
    if kind == "scaled":
        A *= 10.0 ** rng.uniform(-6, 0, A.shape) * 10.0 ** rng.uniform(-9, 9, (count, 1))
        return {"A_ub": A, "b_ub": A @ inner + 0.05 * np.abs(A).max(axis=1)}
    if kind == "parallel":
        A = np.abs(A[0] + 1e-6 * A)
        return {"A_ub": A, "b_ub": A @ inner}
    if kind == "assignment":
        side = rng.integers(2, 7)
        sums = np.vstack([np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))])
        return {"A_eq": sums, "b_eq": np.ones(2 * side)}
    E = rng.standard_normal((rng.integers(1, dim - 2), dim))
    implied = np.vstack([E, -E.sum(axis=0)])
    bounds = [(inner[0], inner[0])] + [(0.05, None)] * (dim - 1)
    return {
        "A_ub": np.vstack([A, implied]),
        "b_ub": np.r_[A @ inner + 0.3, implied @ inner],
        "bounds": bounds,
    }


def best_value(polytope, direction, cap=1.0):
    A, row_lower, row_upper, low, high = polytope.constraints()
    equal, size = np.flatnonzero(row_lower == row_upper), np.abs(direction).max() or 1.0
    options = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, "presolve": False}
    bounds = np.c_[low, np.minimum(high, cap)]
    result = optimize.linprog(
        -direction / size, A, row_upper, A[equal], row_upper[equal], bounds, options=options
    )
    return -result.fun * size


def assert_best(polytope, vertex, direction, cap=1.0):
    assert polytope.constraints().excess(vertex) < 1e-8
    assert (vertex <= cap).all()
    assert direction @ vertex == pytest.approx(best_value(polytope, direction, cap), abs=1e-7)


def assert_nearest(polytope, x, y):
    """x is the projection of y exactly when it is feasible and maximizes <y - x, .>."""
    assert polytope.constraints().excess(x) < 2e-7
    outward = (y - x) / max(np.abs(y).max(), 1.0)
    assert outward @ x == pytest.approx(best_value(polytope, outward), abs=1e-6)


def solver(oracle):
    return oracle.args[0]


def vertex_of(region, direction, cap=NO_VECTOR):
    out = np.empty(direction.size)
    region.maximize_linear(direction, cap, out)
    return out


def projection_of(region, y):
    out = np.empty(y.size)
    region.project(y, out)
    return out


@pytest.mark.parametrize("kind", KINDS)
def test_the_simplex_agrees_with_linprog_as_directions_and_caps_move(kind):
    for rng in map(np.random.default_rng, range(4)):
        polytope = Polytope(**random_arguments(kind, rng))
        region, dim = polytope.region(), polytope.dim
        direction = np.zeros(dim)
        for call in range(12):
            if polytope.is_down_closed and call % 3:
                cap = np.maximum(rng.uniform(-0.2, 1.3, dim), 0)
                assert_best(polytope, vertex_of(region, direction, cap), direction, cap)
            else:
                assert_best(polytope, vertex_of(region, direction), direction)
            tied = rng.integers(-1, 3, dim).astype(float)
            direction = direction + 0.3 * rng.standard_normal(dim) if call % 4 else tied
        assert solver(region.maximize_linear).fallback.calls == 0


@pytest.mark.parametrize("kind", KINDS)
def test_projections_are_optimal_from_near_and_far(kind):
    for rng in map(np.random.default_rng, range(4)):
        polytope = Polytope(**random_arguments(kind, rng))
        region = polytope.region()
        for size in 0, 0.1, 1, 1, 1e3, 1e6, 0.1:
            y = polytope.center + size * rng.standard_normal(polytope.dim)
            assert_nearest(polytope, projection_of(region, y), y)
        assert solver(region.project).fallback.calls == 0
        for size in 1e12, 1e300:
            y = size * rng.standard_normal(polytope.dim)
            assert_nearest(polytope, projection_of(region, y), y)


@pytest.mark.parametrize("kind", KINDS)
def test_the_fallback_projection_agrees_with_the_compiled_one(kind):
    rng = np.random.default_rng(7)
    polytope = Polytope(**random_arguments(kind, rng))
    newton = multipliers.Multipliers(polytope.constraints())
    for size in 0.1, 1, 1, 1e3, 1e6:
        y = polytope.center + size * rng.standard_normal(polytope.dim)
        assert newton.project(y) == pytest.approx(polytope.project(y), abs=1e-5)


@pytest.mark.parametrize("kind", ["packing", "degenerate", "cone", "scaled"])
def test_projections_agree_with_daqp_and_highs(kind):
    daqp, rng = pytest.importorskip("daqp"), np.random.default_rng(8)
    polytope = Polytope(**random_arguments(kind, rng))
    constraints, identity = polytope.constraints(), np.eye(polytope.dim)
    lower, upper = constraints.limits()
    for y in rng.standard_normal((20, polytope.dim)):
        theirs = daqp.solve(
            identity, -y, constraints.A.toarray(), upper, np.fmax(lower, -1e30), primal_tol=1e-11
        )
        assert polytope.project(y) == pytest.approx(theirs[0], abs=1e-8)
        assert polytope.project(y) == pytest.approx(highs.nearest_point(constraints, y), abs=1e-5)


@pytest.mark.parametrize("kind", ["degenerate", "assignment"])
def test_a_direction_gives_the_same_vertex_at_any_scale_even_with_ties(kind):
    rng = np.random.default_rng(9)
    polytope = Polytope(**random_arguments(kind, rng))
    for direction in rng.integers(0, 4, (10, polytope.dim)):
        expected = polytope.fresh().maximize_linear(direction)
        for factor in 1e-300, 1e-8, 0.7, 1e300:
            assert polytope.fresh().maximize_linear(factor * direction) == pytest.approx(expected, abs=1e-9)


@kernel
def drift(region, noise, capped, direction, cap, x, y, out, calls):
    for call in range(calls):
        for j in range(x.size):
            direction[j] = 0.99 * direction[j] + noise[call % noise.shape[0], j]
            cap[j] = 1 / (1 + direction[j - 1] ** 2 / 50)
            y[j] = x[j] + 0.02 * direction[j]
        region.maximize_linear(direction, cap[:capped], out)
        region.project(y, x)


@pytest.mark.parametrize(("kind", "seed"), [("degenerate", 3), ("flat", 2)])
def test_a_million_warm_calls_leave_no_drift(kind, seed):
    rng = np.random.default_rng(seed)
    polytope = Polytope(**random_arguments(kind, rng))
    region, noise = polytope.region(), rng.standard_normal((10_007, polytope.dim))
    direction, cap, x, y, vertex = np.zeros((5, polytope.dim))
    drift(region, noise, polytope.dim * polytope.is_down_closed, direction, cap, x, y, vertex, 10**6)
    assert_best(polytope, vertex, direction, cap if polytope.is_down_closed else 1.0)
    assert_nearest(polytope, x, y)
    assert x == pytest.approx(polytope.project(y), abs=1e-9)
    assert solver(region.project).fallback.calls == 0


def test_spoilt_state_is_noticed_and_rebuilt():
    rng = np.random.default_rng(0)
    polytope = Polytope(**random_arguments("packing", rng))
    region = polytope.region()
    for y in 1 + rng.standard_normal((10, polytope.dim)):
        assert_best(polytope, vertex_of(region, y), y)
        assert_nearest(polytope, projection_of(region, y), y)
        for matrix in solver(region.maximize_linear).tableau, solver(region.project).inverse:
            matrix += 1e-3 * rng.standard_normal(matrix.shape)


def test_a_check_that_keeps_failing_hands_over_to_the_fallback():
    rng = np.random.default_rng(0)
    polytope = Polytope(**random_arguments("packing", rng))
    region, y = polytope.region(), 1 + rng.standard_normal(polytope.dim)
    solver(region.project).rows.dense[:] *= 1.01
    assert_best(polytope, vertex_of(region, y), y)
    assert_nearest(polytope, projection_of(region, y), y)
    assert solver(region.project).fallback.calls == 2
    with pytest.raises(ValueError, match="must be finite"):
        projection_of(region, y * np.nan)


@pytest.mark.parametrize(("count", "dim", "density"), [(300, 1000, 0.01), (3, 1000, 1), (1500, 5, 1)])
def test_large_polytopes(count, dim, density):
    rng = np.random.default_rng(0)
    A = sparse.random_array((count, dim), density=density, random_state=rng)
    polytope, cap = Polytope(A, 0.2 * A.sum(axis=1)), rng.random(dim)
    for y in 0.5 + rng.standard_normal((2, dim)):
        assert_best(polytope, polytope.maximize_linear(y, cap), y, cap)
        assert_best(polytope, polytope.maximize_linear(y), y)
        assert_nearest(polytope, polytope.project(y), y)
    assert_nearest(polytope, polytope.project(1e6 * y), 1e6 * y)
    assert polytope.constraints().excess(polytope.sample(0)) < 1e-12
    assert not polytope.contains(np.full(dim, 0.21))


@pytest.mark.parametrize("dim", [13, 400])
def test_a_copied_region_carries_on_by_itself(dim):
    rng = np.random.default_rng(0)
    region = Polytope(rng.random((2, dim)), [2, 2], bounds=[(0, 1)] * 13 + [(0, 0.5)] * (dim - 13)).region()
    first, second = rng.random((2, dim))
    for oracle in vertex_of, projection_of:
        oracle(region, first)
        assert oracle(copy.deepcopy(region), second) == pytest.approx(oracle(region, second), abs=1e-9)


@pytest.mark.parametrize(("agent", "feedback"), [("etc", "bandit"), ("gradient-ascent", "semi-bandit")])
@pytest.mark.parametrize("kind", ["degenerate", "flat"])
def test_runs_stay_feasible_and_do_not_depend_on_earlier_ones(kind, agent, feedback):
    polytope = Polytope(**random_arguments(kind, np.random.default_rng(1)))
    dim = polytope.dim
    problem = dr.Problem(dr.Quadratic(-np.ones((dim, dim)) / dim, np.full(dim, 0.5)), polytope)

    def regrets(seed):
        env = dr.BanditEnv(problem, feedback, 5000)
        env.reset(seed=seed)
        return play_run(env, AGENTS[agent](env.task, np.random.default_rng(seed)), 0.0).regrets

    assert regrets(0) != regrets(1)
    first = regrets(2)
    polytope.maximize_linear(np.arange(dim))
    assert regrets(2) == first


def test_an_option_that_highs_refuses_is_an_error_unless_it_only_saves_time():
    constraints = Polytope([[1, 2]], [1]).constraints()
    with pytest.raises(RuntimeError, match="refuses the option time_limit = -1"):
        highs.load(constraints, time_limit=-1.0)
    assert highs.load(constraints, mip_heuristic_run_of_a_later_version=False).getNumCol() == 2
