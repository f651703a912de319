"""Objectives that Python evaluates: a user's function, and a large Softmax."""

import copy
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import drbandit as dr


def root_sum(x):
    return np.sqrt(1 + x).sum()


def root_slopes(x):
    # Lets another thread run between the question and the answer.
    time.sleep(0)
    return 0.5 / np.sqrt(1 + x)


def large_softmax():
    rows = np.random.default_rng(0).standard_normal((150, 40))
    return dr.Softmax(rows @ rows.T + 0.3 * np.eye(150), scale=0.5)


@pytest.mark.parametrize("share_at_zero", [0, 0.5, 1])
def test_a_large_softmax_follows_its_definition(share_at_zero):
    objective, rng = large_softmax(), np.random.default_rng(1)
    x = np.minimum(1.2 * rng.random(150), 1) * (rng.random(150) >= share_at_zero)
    excess = objective.kernel - np.eye(150)
    system = np.eye(150) + excess * x
    assert objective.value(x) == pytest.approx(0.5 * (np.linalg.slogdet(system)[1] + objective.shift))
    assert objective.gradient(x) == pytest.approx(0.5 * np.linalg.solve(system, excess).diagonal(), abs=1e-10)


def test_threads_share_a_function():
    objective = dr.FunctionObjective(root_sum, root_slopes, dim=3, monotone=True)
    points = np.random.default_rng(0).random((1000, 3))
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(objective.gradient, points)), root_slopes(points))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
@pytest.mark.parametrize(
    "build", [large_softmax, lambda: dr.FunctionObjective(root_sum, dim=3, monotone=True)]
)
def test_a_copied_evaluator_answers_by_itself(build, duplicate):
    objective = build()
    x, gradient = np.full(objective.dim, 0.3), np.zeros(objective.dim)
    original = objective.evaluator()
    original(2 * x, gradient)
    assert duplicate(original)(x, gradient) == duplicate(objective).value(x) == objective.value(x)
    assert np.array_equal(gradient, objective.gradient(x))
