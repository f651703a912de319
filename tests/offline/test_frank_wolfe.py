import functools
import math

import gymnasium
import numpy as np
import pytest
from agent_support import Quarter

import drbandit as dr
from drbandit.learning.gradient_estimator import new_estimator, probe, record
from drbandit.offline.explorers import EXPLORERS

ALPHA = {"A": 1 - 1 / math.e, "B": 1 / math.e, "C": 0.5, "D": (1 - 0.01) / 4}


def quadratic(case, dim=4):
    return gymnasium.make("drbandit/Quadratic-v0", case=case, dim=dim).unwrapped.problem


@functools.cache
def hard(case):
    return gymnasium.make("drbandit/Hard-v0", case=case, dim=10).unwrapped.problem


def oracle(problem, kind, noise, asked):
    rng = np.random.default_rng(0)

    def answer(x):
        asked.append(x.copy())
        exact = getattr(problem.objective, kind)(x)
        return exact + noise * rng.standard_normal(np.shape(exact))

    return {kind: answer, "monotone": problem.objective.monotone, "stochastic": noise > 0}


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("kind", ["gradient", "value"])
@pytest.mark.parametrize("case", "ABCD")
@pytest.mark.parametrize("method", EXPLORERS)
def test_all_sixteen_settings(method, case, kind, noise):
    problem, asked = hard(case), []
    K, promised = problem.action_set, ALPHA[case] * problem.optimum.value
    result = dr.maximize(K, **oracle(problem, kind, noise, asked), budget=2001, seed=0, method=method)
    assert result.queries == len(asked) <= 2001
    assert np.min(asked) >= 0 and np.max(asked) <= 1
    assert K.lower - 1e-9 <= np.sum(asked, axis=1).min() and np.sum(asked, axis=1).max() <= K.upper + 1e-9
    alpha = ALPHA[case] if method != "gradient-ascent" else 0.5 * (case in "AC")
    assert (result.case, result.alpha) == (case, pytest.approx(alpha))
    assert K.contains(result.x) and problem.objective.value(result.x) > promised
    assert problem.idle_share * problem.optimum.value < promised / 2


@pytest.mark.parametrize("kind", ["gradient", "value"])
@pytest.mark.parametrize("case", "ABCD")
def test_the_iterates_are_those_of_algorithm_2(case, kind):
    """Replays the queries through the paper's formulas, on K_delta itself."""
    problem, asked, steps, batch = quadratic(case), [], 12, 3
    F, K = problem.objective, problem.action_set
    delta, per_step = (0.05, 2 * batch) if kind == "value" else (0, batch)
    options = oracle(problem, kind, 0, asked) | {"stochastic": True, "batch": batch, "delta": delta or None}
    result = dr.maximize(K, **options, budget=steps * per_step, seed=1)
    shrunk, share = K.shrink(delta), delta / K.radius
    z = first = (1 - share) * K.lowest + share * K.center
    average = 0
    for n, queries in enumerate(np.reshape(asked, (steps, per_step, -1)), start=1):
        np.testing.assert_allclose(queries.mean(axis=0), z, atol=1e-12)
        np.testing.assert_allclose(np.linalg.norm(queries - z, axis=1), delta, atol=1e-12)
        g = F.gradient(z)
        if delta:
            terms = [(F.value(p) - F.value(m)) * (p - z) / delta for p, m in queries.reshape(batch, 2, -1)]
            g = K.dim / (2 * delta) * np.mean(terms, axis=0)
        rho = 2 / (n + 3) ** (2 / 3)
        average = (1 - rho) * average + rho * g
        if case == "A":
            z = z + (shrunk.maximize_linear(average) - first) / steps
        elif case == "B":
            z = z + (1 - share) * K.maximize_linear(average, cap=(1 - z) / (1 - share)) / steps
        else:
            eps = math.log(steps) / (2 * steps) if case == "C" else math.log(2) / steps
            z = (1 - eps) * z + eps * shrunk.maximize_linear(average)
    np.testing.assert_allclose(result.x, z, atol=1e-12)


def test_two_point_estimates_average_to_the_gradient_within_the_hull():
    K, slope = dr.Budget(4, 2, 2), np.array([1.0, 2, 3, 6])
    estimator, x = new_estimator(K.region(), np.random.default_rng(0), 0.1, batch=20_000), np.empty(4)
    while True:
        probe(estimator, K.center.copy(), x)
        if record(estimator, slope @ x - x @ x, np.empty(0)):
            break
    np.testing.assert_allclose(estimator.estimate, slope - slope.mean(), atol=0.06)


@pytest.mark.parametrize(
    ("case", "K", "linear", "end"),
    [
        ("A", dr.Cube(1), 2.0, 1.0),
        # dz/dt = 1 - z while the slope is positive, as it stays here.
        ("B", dr.Cube(1), 1.8, 1 - 1 / math.e),
        ("C", dr.Ball([0.5], 0.3), 2.0, 0.8),
        ("D", dr.Ball([0.5], 0.3), 1.8, (0.2 + 0.8) / 2),
    ],
)
def test_the_limit_solves_the_differential_equation(case, K, linear, end):
    problem = dr.Problem(dr.Quadratic([[-2.0]], [linear], 0.2), K)
    assert problem.case == case
    error = abs(problem.limit.value - problem.objective.value([end]))
    assert error <= 2 * problem.limit.error + 1e-10 < 1e-5


@pytest.mark.parametrize("method", EXPLORERS)
@pytest.mark.parametrize("budget", [1, 2, 3, 7])
def test_a_tiny_budget_is_kept(method, budget):
    K, asked = dr.Budget(3, 1, 1), []
    result = dr.maximize(K, lambda x: asked.append(x) or x[0], monotone=True, budget=budget, method=method)
    assert len(asked) == result.queries <= budget and all(map(K.contains, [*asked, result.x]))


def test_a_valid_case_can_be_forced_and_no_other():
    options = {"gradient": lambda x: 1 - x, "budget": 10}
    assert dr.maximize(dr.Cube(2), monotone=True, case="B", **options).alpha == 1 / math.e
    with pytest.raises(ValueError, match="case A needs a monotone objective"):
        dr.maximize(dr.Cube(2), monotone=False, case="A", **options)
    with pytest.raises(ValueError, match="case B needs a down-closed set"):
        dr.maximize(dr.Budget(2, 1, 1), monotone=False, case="B", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one function"),
        ({"value": sum, "gradient": abs}, "one function"),
        ({"value": lambda x: math.nan}, "query 1 must be one finite number"),
        ({"gradient": sum}, r"query 1 must have shape \(2,\)"),
        ({"value": sum, "delta": 0.3}, "delta must be below 0.25"),
        ({"value": sum, "method": "boost"}, "did you mean 'boosted'"),
        ({"value": sum, "batches": 2}, "did you mean 'batch'"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        dr.maximize(dr.Cube(2), monotone=True, **options)


class Segment(dr.ConvexSet):
    """From (0.2, 0.6) to (0.8, 0.6)."""

    def __init__(self):
        super().__init__(center=[0.5, 0.6], radius=0.3, normals=[[0, 2]])

    def contains(self, x):
        return np.allclose(x, self.project(x), atol=1e-6)

    def project(self, x):
        return np.array([np.clip(x[0], 0.2, 0.8), 0.6])

    def maximize_linear(self, direction):
        return np.array([0.8 if direction[0] > 0 else 0.2, 0.6])


@pytest.mark.parametrize("method", EXPLORERS)
@pytest.mark.parametrize(("K", "case", "best"), [(Quarter(), "A", 5), (Segment(), "C", 4.8)], ids=repr)
def test_a_set_written_in_plain_python(K, case, best, method):
    result = dr.maximize(
        K, lambda x: x @ [3, 4], monotone=True, stochastic=False, budget=2000, seed=0, method=method
    )
    assert result.case == case and 0.95 * best < result.x @ [3, 4] <= best + 1e-9
    assert K.contains(K.sample(0)) and K.lowest.max() == pytest.approx(0 if case == "A" else 0.6)
