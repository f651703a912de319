"""Every env goes on exactly after a copy, and every problem may be shared between threads."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import gymnasium
import numpy as np
import pytest

import drbandit as dr
from drbandit.envs import FAMILIES
from drbandit.problems.catalogue import CATALOGUE


def own_problem():
    # Functions of a library, so that another process can load them.
    objective = dr.FunctionObjective(np.sum, np.ones_like, dim=3, monotone=True)
    return dr.Problem(objective, dr.Polytope([[1, 2, 1], [2, 1, 1]], [1, 1]), noise=0.1)


OPTIONS = {name: (name, {}) for name in FAMILIES if name != "Custom"} | {
    "natural noise": ("Influence", {"noise": "natural"}),
    "drift": ("Coverage", {"change": "drift", "phases": 3}),
    "random": ("Quadratic", {"change": "random", "phases": 3}),
}
NAMES = [*OPTIONS, "own function"]


def richest_feedback(problem):
    return "bandit" if problem.actions == "sets" else "semi-bandit"


def begun(name):
    if name in OPTIONS:
        family, options = OPTIONS[name]
        feedback = richest_feedback(CATALOGUE[family]())
        env = gymnasium.make(f"drbandit/{family}-v0", feedback=feedback, horizon=12, **options)
    else:
        env = dr.BanditEnv(own_problem(), feedback="semi-bandit", horizon=12)
    env.reset(seed=0)
    rounds(env, seed=1)
    return env


def rounds(env, seed):
    actions = np.random.default_rng(seed).random((5, *env.action_space.shape))
    return np.array([np.append(*env.step(action)[:2]) for action in actions])


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_goes_on_exactly_and_leaves_the_original_alone(name):
    env, expected = begun(name), rounds(begun(name), seed=2)
    pickled = pickle.loads(pickle.dumps(env))
    for twin in (copy.deepcopy(env), copy.deepcopy(pickled), pickled, env):
        np.testing.assert_array_equal(rounds(twin, seed=2), expected)


def test_a_new_process_goes_on_exactly():
    envs = [begun(name) for name in NAMES]
    program = (
        "import pickle, sys, numpy as np;"
        "steps = lambda env: np.random.default_rng(2).random((5, *env.action_space.shape));"
        "envs = pickle.load(sys.stdin.buffer);"
        "pickle.dump([[np.append(*env.step(x)[:2]) for x in steps(env)] for env in envs], sys.stdout.buffer)"
    )
    answers = pickle.loads(subprocess.check_output([sys.executable, "-c", program], input=pickle.dumps(envs)))
    for env, answer in zip(envs, answers, strict=True):
        np.testing.assert_array_equal(answer, rounds(env, seed=2))


@pytest.mark.parametrize("name", NAMES)
def test_threads_that_share_a_problem_get_a_lone_callers_answers(name, quick_switching):
    problem = begun(name).unwrapped.problem

    def work(seed):
        env = dr.BanditEnv(problem, richest_feedback(problem), horizon=12)
        env.reset(seed=seed)
        points = np.random.default_rng(seed).random((50, problem.objective.dim))
        slopes = [np.append(problem.objective.gradient(x), problem.objective.value(x)) for x in points]
        return np.append(rounds(env, seed), slopes)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(4)))
    np.testing.assert_array_equal(together, [work(seed) for seed in range(4)])
