"""The barrier method against its definition, with Phi's derivatives written out in NumPy."""

import functools

import gymnasium
import numpy as np
import pytest
from agent_support import begin, compiled_totals

import drbandit as dr
from drbandit.agents import AGENTS

ROWS, LIMITS = np.array([[1.0, 2, 1], [2, 1, 0]]), np.array([2.0, 1.5])
FACES, ENDS = np.vstack([np.eye(3), -np.eye(3), ROWS]), np.r_[np.ones(3), np.zeros(3), LIMITS]


def new_agent(K=None, horizon=10**4, **options):
    task = dr.Task(K or dr.Polytope(ROWS, LIMITS), horizon, "bandit", True)
    return AGENTS["barrier"](task, np.random.default_rng(0), **options)


def barrier_derivatives(x):
    scaled = FACES / (ENDS - FACES @ x)[:, None]
    return scaled.sum(axis=0), scaled.T @ scaled


def test_each_block_plays_the_regularized_leader_and_probes_its_ellipsoid_once():
    agent, places = new_agent(block=3, delta=0.5, step=1.0), []
    for _ in range(300):
        state, actions = agent.state, []
        x, z, total, energy = state.play.copy(), state.z, state.total.copy(), state.energy
        for _ in range(3):
            actions.append(agent.act())
            agent.observe(dr.Feedback(np.log1p(actions[-1] @ [1, 2, 3])))
        (place,) = np.flatnonzero((actions != x).any(axis=1))
        places.append(place)
        (gradient, hessian), offset = barrier_derivatives(x), actions[place] / z - x
        error = gradient - (total * (len(FACES) / energy) ** 0.5 if energy else 0)
        assert error @ np.linalg.solve(hessian, error) < 1e-6
        assert offset @ hessian @ offset == pytest.approx(0.5**2) and 0.1 <= z <= 1
    assert np.bincount(places).min() > 75 and x[2] > 0.9


def test_the_estimate_is_unbiased_for_the_boosted_gradient():
    F, delta, blocks = dr.Quadratic(-np.ones((3, 3)) - np.eye(3), [4, 5, 7]), 0.8, 20_000
    # So small a step leaves the state at the barrier's minimizer.
    agent = new_agent(horizon=10**12, block=1, delta=delta, step=1e-12)
    x = agent.state.play.copy()
    for _ in range(blocks):
        agent.observe(dr.Feedback(F.value(agent.act())))
    # z has the density exp(z - 1) / (1 - 1/e), whose mean is 1 / (e - 1).
    np.testing.assert_allclose(agent.state.total / blocks * 3 / delta, F.gradient(x / (np.e - 1)), rtol=0.04)


@pytest.mark.parametrize(
    ("K", "options", "message"),
    [
        (dr.Budget(3, 2, 1), {}, "holds the origin"),
        (dr.Ball([0.5], 0.5), {}, "linear constraints"),
        (dr.Cube(301), {}, "at most 300 coordinates"),
        (dr.Cube(2), {"delta": 1.5}, "delta must be at most 1"),
    ],
)
def test_it_says_what_it_needs(K, options, message):
    with pytest.raises(ValueError, match=message):
        new_agent(K, **options)


def test_long_steps_do_not_drive_a_slack_to_zero():
    problem = gymnasium.make("drbandit/Hard-v0", case="A").unwrapped.problem
    env, agent = begin(functools.partial(AGENTS["barrier"], step=16, block=1), problem, "bandit", 20_000)
    compiled_totals(env, agent, 20_000)
    assert (agent.state.limits - agent.state.faces @ agent.state.y).min() > 1e-9
