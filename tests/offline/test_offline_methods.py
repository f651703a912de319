"""The methods that only `maximize` runs, against plain NumPy renderings and known optima."""

import copy
import itertools
import math
import pickle

import gymnasium
import numpy as np
import pytest
from scipy import optimize

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.offline.maximize import OFFLINE_ONLY

EXACT = {"monotone": False, "stochastic": False}


def quadratic(case):
    problem = gymnasium.make("drbandit/Quadratic-v0", case=case, dim=4).unwrapped.problem
    return problem.objective, problem.action_set


def recording(function, asked):
    return lambda x: asked.append(x.copy()) or function(x)


def harmonic(n):
    return sum(1 / k for k in range(1, n + 1))


@pytest.mark.parametrize(
    ("method", "step", "ratio"),
    [
        ("durr", lambda n, last: math.log(3) / (2 * n * harmonic(last)), 3**-1.5),
        (
            "du",
            lambda n, last: 1 - (harmonic(last) + harmonic(n - 1)) / (harmonic(last) + harmonic(n)),
            1 / 4,
        ),
    ],
)
@pytest.mark.parametrize("steps", [3, 40])
def test_harmonic_steps_keep_the_best_iterate(method, step, ratio, steps):
    # The steps overshoot this function's peak, so the best iterate is not the last.
    K, asked = dr.Budget(2, 2, 0.1), []
    F = dr.Quadratic([[-20, -1], [-1, -16]], [4, 3], 13)
    result = dr.maximize(K, gradient=recording(F.gradient, asked), **EXACT, budget=steps + 1, method=method)
    iterates = [K.lowest]
    for n in range(1, steps + 1):
        x, eps = iterates[-1], step(n, steps)
        iterates.append((1 - eps) * x + eps * K.maximize_linear(F.gradient(x)))
    np.testing.assert_allclose(asked, iterates, atol=1e-12)
    np.testing.assert_allclose(result.x, max(iterates, key=F.value), atol=1e-12)
    assert result.alpha == pytest.approx(0.95 * ratio)


def stationary_point(F, K, cap, steps):
    x, tried = np.zeros(K.dim), []
    for n in range(steps):
        gradient = F.gradient(x)
        v = K.maximize_linear(gradient, cap)
        tried.append((gradient @ (v - x), n, x))
        x = x + 2 * (v - x) / (n + 2)
    return min(tried)[2]


@pytest.mark.parametrize("seed", range(4))
def test_two_phase(seed):
    entries = np.random.default_rng(seed).random((5, 5))
    hessian = -(entries + entries.T) * (1 - 0.9 * np.eye(5))
    F, K = dr.Quadratic(hessian, -hessian.sum(axis=1) / 2), dr.Budget(5, 3.3)
    first = stationary_point(F, K, None, 40)
    better = max(first, stationary_point(F, K, 1 - first, 40), key=F.value)
    result = dr.maximize(K, gradient=F.gradient, **EXACT, budget=100, method="two-phase")
    np.testing.assert_allclose(result.x, better, atol=1e-12)
    assert result.alpha == 1 / 4


def test_two_phase_escapes_where_its_first_phase_is_caught():
    # The first phase ends near (0, 1), a local maximum worth 1.1. The function is 1.5 at (1, 0).
    F = dr.Quadratic([[0, -2.6], [-2.6, 0]], [1.5, 1.1])
    K = dr.Budget(2, 1, costs=[1, 0.5])
    first = stationary_point(F, K, None, 40)
    result = dr.maximize(K, gradient=F.gradient, **EXACT, budget=100, method="two-phase")
    assert F.value(first) == pytest.approx(1.1, abs=0.01)
    np.testing.assert_allclose(result.x, [1, 0], atol=0.02)


@pytest.mark.parametrize("bounds", [(0, 1), [(0.1, 0.7), (0, 1), (0.3, 0.3), (0.2, 0.5)]])
def test_double_greedy(bounds):
    (F, _), K, asked = quadratic("B"), dr.Polytope(bounds=bounds, dim=4), []
    result = dr.maximize(K, recording(F.value, asked), **EXACT, method="double-greedy")
    low, high = np.broadcast_to(bounds, (4, 2)).T.astype(float)
    corners = itertools.product(*(np.linspace(a, b, 5) for a, b in zip(low, high, strict=True)))
    best = max(map(F.value, corners))
    for i in range(4):
        points, gains = [], []
        for corner in low, high:
            # A quadratic's maximum along a coordinate has a closed form.
            moved = corner.copy()
            moved[i] = np.clip(corner[i] - F.gradient(corner)[i] / F.hessian[i, i], low[i], high[i])
            points.append(moved[i])
            gains.append(F.value(moved) - F.value(corner))
        low[i] = high[i] = np.dot(points, gains) / sum(gains) if sum(gains) else points[0]
    np.testing.assert_allclose(result.x, low, atol=1e-6)
    assert result.alpha == 1 / 2 and F.value(result.x) > 0.8 * best
    assert result.queries == len(asked) == 320 and all(map(K.contains, asked))


@pytest.mark.parametrize(("values", "alpha"), [(1, 0), (4, 0), (10, 0), (36, 1 / 2)])
def test_double_greedy_claims_only_what_its_budget_backs(values, alpha):
    result = dr.maximize(
        dr.Cube(5), lambda x: x @ (1 - x), **EXACT, budget=5 * values, method="double-greedy"
    )
    assert result.alpha == alpha and result.x @ (1 - result.x) >= alpha * 5 / 4


@pytest.mark.parametrize("K", [dr.Budget(4, 1.2, 0.8), dr.Budget(4, 1.2, 1.2)], ids=repr)
def test_black_box_greedy(K):
    (F, _), asked, delta, steps = quadratic("C"), [], 0.05, 10
    options = {"delta": delta, "batch": 2, "budget": 4 * steps, "queries_outside": True, "seed": 0}
    result = dr.maximize(K, recording(F.value, asked), monotone=True, method="black-box-greedy", **options)
    z, average = np.full(4, delta), 0
    for n, probes in enumerate(np.reshape(asked, (steps, 2, 2, 4)), start=1):
        np.testing.assert_allclose(np.linalg.norm(probes - z, axis=2), delta)
        estimate = np.mean([(F.value(p) - F.value(m)) * (p - z) for p, m in probes], axis=0)
        average += 2 / (n + 3) ** (2 / 3) * (estimate - average)
        rows, limits = [[1] * 4, [-1] * 4], [K.upper, -K.lower]
        vertex = optimize.linprog(-average / delta**2, rows, limits, bounds=(delta, 1 - delta)).x
        z = z + (vertex - delta) / steps
    np.testing.assert_allclose(result.x, z, atol=1e-9)
    assert np.min(asked) >= 0 and not K.contains(asked[0])


def test_black_box_greedy_beats_a_half_without_the_origin():
    problem = gymnasium.make("drbandit/Hard-v0", case="C").unwrapped.problem
    F, options = problem.objective, {"monotone": True, "stochastic": False, "method": "black-box-greedy"}
    result = dr.maximize(problem.action_set, F.value, **options, budget=3000, queries_outside=True, seed=0)
    assert result.alpha == 1 - 1 / math.e < F.value(result.x) / problem.optimum.value


def oracle_for(method):
    F, _ = quadratic("A")
    return {"value": F.value} if "bandit" in OFFLINE_ONLY[method].feedbacks else {"gradient": F.gradient}


@pytest.mark.parametrize("method", OFFLINE_ONLY)
@pytest.mark.parametrize("budget", [1, 2, 3, 7, 30])
def test_a_tiny_budget_is_kept_by_these_too(method, budget):
    options = {"monotone": True, "method": method, "queries_outside": True}
    result = dr.maximize(dr.Cube(4), **oracle_for(method), **options, budget=budget)
    assert result.queries <= budget and dr.Cube(4).contains(result.x)
    # Only one of them has a theorem for a noisy oracle.
    assert (result.alpha > 0) == (method == "black-box-greedy")


@pytest.mark.parametrize("method", OFFLINE_ONLY)
def test_a_copy_of_a_method_goes_on_exactly(method):
    F, kind = quadratic("A")[0], OFFLINE_ONLY[method]
    original = kind(dr.Task(dr.Cube(4), 40, kind.feedbacks[0], True), np.random.default_rng(0))

    def after(explorer, queries):
        for _ in range(queries):
            x = explorer.act()
            explorer.observe(dr.Feedback(F.value(x), F.gradient(x)))
        return explorer.result().tolist()

    after(original, 19)
    copies = copy.deepcopy(original), pickle.loads(pickle.dumps(original))
    assert after(copies[0], 21) == after(copies[1], 21) == after(original, 21)


@pytest.mark.parametrize(
    ("K", "options", "message"),
    [
        (dr.Cube(2), {"value": sum, "method": "black-box-greedy"}, "pass queries_outside=True"),
        (dr.Cube(2), {"value": sum, "method": "durr"}, "needs gradient="),
        (dr.Cube(2), {"gradient": abs, "method": "double-greedy"}, "needs value="),
        (dr.Budget(2, 1), {"value": sum, "method": "double-greedy"}, "needs a box"),
        (dr.Budget(2, 2, 1), {"value": sum, "method": "double-greedy"}, "needs a box"),
        (dr.Budget(2, 2, 1), {"gradient": abs, "method": "two-phase"}, "needs a down-closed set"),
        (dr.Cube(2), {"value": sum, "method": "twophase"}, "did you mean 'two-phase'"),
    ],
)
def test_a_method_says_what_it_needs(K, options, message):
    with pytest.raises(ValueError, match=message):
        dr.maximize(K, monotone=True, **options)


@pytest.mark.parametrize(
    ("kind", "answer"),
    [("value", bad) for bad in (None, "1.5", 1j, np.inf, [1.0], (1.0, [1, 2]), 10**400, np.ma.masked)]
    + [("gradient", bad) for bad in (None, 1.0, ["1", "2"], [1j, 0], [0, np.nan], [[1, 2]], (1.0, [1, 2]))],
    ids=lambda each: repr(each)[:20],
)
def test_an_oracles_answer_is_checked(kind, answer):
    with pytest.raises(ValueError, match=f"the {kind} of query 1 "):
        dr.maximize(dr.Cube(2), monotone=True, **{kind: lambda x: answer})


def test_a_gradient_by_name_is_matched_by_name():
    K = dr.Budget(2, 1, costs={"tv": 1, "web": 1})
    result = dr.maximize(K, gradient=lambda x: {"web": 2.0, "tv": 1.0}, monotone=True, budget=10)
    np.testing.assert_allclose(result.x, [0, 1])


@pytest.mark.parametrize("oracle", [{"value": lambda x: x[0] - 0.5}, {"gradient": lambda x: 0.5 - x}])
def test_an_exact_answer_that_breaks_the_assumptions_drops_the_guarantee(oracle):
    with pytest.warns(UserWarning, match="must not be negative"):
        result = dr.maximize(dr.Cube(2), **oracle, monotone=True, stochastic=False, budget=50, case="C")
    assert result.alpha == 0


def test_the_ascent_agent_serves_as_an_explorer():
    options = {"gradient": lambda x: np.array([2.0, 1.0]) - x, "monotone": True, "budget": 200, "seed": 0}
    result = dr.maximize(dr.Budget(2, 1), method=AGENTS["gradient-ascent"], **options)
    assert result.alpha == 0.5 and result.x == pytest.approx([1, 0], abs=1e-3)
