"""Every bound by itself, with no search, against brute force on awkward sets.

Set DRBANDIT_BOUND_TRIALS to run more trials than the default.
"""

import os
from collections import Counter

import numpy as np
import pytest
from brute_force import best_mixture_value, polytope_vertices, quadratic_maximum

import drbandit as dr
from drbandit.objectives.saturation import Saturation
from drbandit.objectives.traps import Decoys
from drbandit.optimum.bounds import METHODS
from drbandit.optimum.bounds.integer import by_stationary_points
from drbandit.optimum.find import find_optimum

TRIALS = int(os.environ.get("DRBANDIT_BOUND_TRIALS", 30))
# A low effort stops the branching early, which must not make a bound wrong either.
EFFORTS = (0.002, 0.02)


def two_sided(rows, lower, upper):
    lengths = np.tile(np.linalg.norm(rows, axis=1), 2)
    return np.vstack([rows, -rows]) / lengths[:, None], np.append(upper, -np.asarray(lower)) / lengths


def random_set(rng, dim):
    """A set, and the same set as rows x <= limits."""
    kind, inside = rng.integers(4), rng.uniform(0.05, 0.95, dim)
    if kind == 0:
        groups = np.arange(dim) % 2
        rows = np.array([groups == 0, groups == 1], float)
        upper = np.maximum((rows @ inside).round(rng.integers(2)), 1)
        lower = np.array([upper[0] * rng.choice([0, 0.5]), upper[1] * rng.choice([0, 1])])
        return dr.GroupBudget(groups, list(upper), list(lower)), two_sided(rows, lower, upper)
    if kind == 1:
        rows = rng.standard_normal((2, dim)) * 10 ** rng.uniform(-2, 1, (2, dim))
        room = np.abs(rows).sum(axis=1) * [rng.choice([0, 1e-4, 0.1]), 0.2]
        faces, limits = two_sided(rows, rows @ inside - room, rows @ inside + room)
        scales = 10 ** rng.uniform(-6, 6, 4)
        return dr.Polytope(faces * scales[:, None], limits * scales), (faces, limits)
    costs = np.ceil(10 ** rng.uniform(0, rng.choice([1, 4, 4, 6]), dim))
    upper = costs @ inside
    lower = upper * (1 if kind == 2 else rng.choice([0, 0.5, 0.99]))
    return dr.Budget(dim, upper, lower, costs), two_sided(costs[None], [lower], [upper])


def random_quadratic(rng, dim):
    hessian = -np.triu(rng.integers(10, size=(dim, dim)) * (rng.random((dim, dim)) < 0.8), rng.integers(2))
    hessian = (hessian + hessian.T).astype(float)
    return hessian, np.ceil(-hessian.sum(axis=1) * rng.uniform(0.5, 1, dim)) + rng.integers(2, size=dim)


def random_objective(rng, dim, kind):
    chances = rng.random((dim, dim)) * (rng.random((dim, dim)) < 0.7) + 0.1 * np.roll(np.eye(dim), 1, axis=1)
    scale, spread = 10 ** rng.uniform(-6, 6), 10 ** rng.uniform(-4, 0, dim)
    weights = scale * chances * spread
    builders = [
        lambda: dr.Influence(chances / 1.1, edge_weights="probabilities", values=scale * spread),
        lambda: dr.Coverage(chances, values=scale * spread),
        lambda: dr.Profit(chances, 0.8, 0.9),
        lambda: dr.FacilityLocation(weights),
        lambda: dr.Cut(weights),
        lambda: dr.Revenue(weights + weights.T, rng.uniform(0.5, 0.9)),
        lambda: dr.Softmax(9 * chances @ chances.T + rng.choice([0.01, 1]) * np.eye(dim), scale=scale),
        lambda: dr.OptimalDesign(chances / spread**0.5, scale=scale),
        lambda: Saturation(chances / spread),
        lambda: Decoys([0, dim], [0], rng.uniform(0.5, 3, dim)),
        lambda: dr.Cascade(chances, 0.4, samples=100, values=scale * spread),
    ]
    return builders[kind % len(builders)]()


def without_gradient(objective):
    traits = {name: getattr(objective, name) for name in ("dim", "monotone", "concave")}
    return dr.FunctionObjective(objective.value, **traits)


def check_each_bound(rng, objective, action_set, truth, trial):
    """Gives the names of the methods that applied."""
    start = [action_set.center, action_set.lowest, action_set.sample(rng)][rng.integers(3)]
    applied = []
    for method in METHODS:
        effort = 1.0 if method.__name__ != "by_boxes" and rng.random() < 0.7 else rng.choice(EFFORTS)
        if certificate := method(objective, action_set.fresh(), np.array(start), effort):
            assert certificate.bound >= truth - 1e-9 * abs(truth), (method.__name__, trial, action_set)
            applied.append(method.__name__)
    return applied


def test_each_bound_on_quadratics():
    applied = Counter()
    for trial in range(TRIALS):
        rng = np.random.default_rng([1, trial])
        dim, scale = rng.integers(3, 5), 10 ** rng.uniform(-6, 6)
        (hessian, linear), (action_set, faces) = random_quadratic(rng, dim), random_set(rng, dim)
        truth = scale * quadratic_maximum(hessian, linear, *faces)
        objective = dr.Quadratic(scale * hessian, scale * linear)
        applied.update(check_each_bound(rng, objective, action_set, truth, trial))
    assert applied["by_stationary_points"] > TRIALS / 3


def test_each_bound_on_every_family_and_on_sums():
    applied = Counter()
    for trial in range(TRIALS):
        rng = np.random.default_rng([2, trial])
        dim = rng.integers(3, 6)
        objective, (action_set, faces) = random_objective(rng, dim, trial), random_set(rng, dim)
        if rng.random() < 0.3:
            other = random_objective(rng, dim, rng.choice([trial, rng.integers(11)]))
            objective = dr.Changing([objective, other], [rng.random(2)]).mean()
        truth = best_mixture_value(objective, polytope_vertices(*faces))
        for seen in (objective, without_gradient(objective)):
            applied.update(check_each_bound(rng, seen, action_set, truth, trial))
    assert set(applied) >= {method.__name__ for method in METHODS} - {"by_sphere", "by_stationary_points"}


def test_each_bound_on_balls():
    for trial in range(TRIALS // 6):
        rng = np.random.default_rng([3, trial])
        ball = dr.Ball(rng.uniform(0.3, 0.7, 3), 10 ** rng.uniform(-4, -0.6))
        objective = dr.Quadratic(*random_quadratic(rng, 3))
        rays = rng.standard_normal((500, 3))
        sphere = ball.center + ball.radius * rays / np.linalg.norm(rays, axis=1, keepdims=True)
        assert "by_sphere" in check_each_bound(
            rng, objective, ball, best_mixture_value(objective, sphere), trial
        )


def test_an_equality_with_unequal_costs_keeps_its_optimum():
    objective = dr.Quadratic([[0, -6, 0, 0], [-6, 0, -9, -8], [0, -9, 0, -1], [0, -8, -1, 0]], [6, 16, 7, 8])
    budget = dr.Budget(4, 2395, 2395, costs=[1, 10, 5000, 1000])
    certificate = by_stationary_points(objective, budget, np.array(budget.center))
    assert certificate.bound == pytest.approx(objective.value([1, 0, 0.2788, 1]), rel=1e-5)


def test_finite_differences_prove_nothing():
    def steep(x):
        return 1 - np.exp(-1e5 * x[0]) + 2 * (1 - np.exp(-1e5 * x[1] / 3))

    objective = dr.FunctionObjective(steep, dim=2, monotone=True, concave=True)
    optimum = find_optimum(objective, dr.Budget(2, 1e-4), [], effort=0.01)
    assert optimum.value == pytest.approx(2.7577547, abs=1e-7)
    assert optimum.upper_bound > 2.7577548 and not optimum.proven
