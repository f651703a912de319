from pathlib import Path

import numpy as np
import pytest

import drbandit as dr

FOLDER = Path(__file__).parents[2] / "agents"


@pytest.mark.parametrize("bridge", ["gp_ucb.py", "optuna_bridge.py"])
def test_a_bridge_beats_the_even_split(bridge):
    if "optuna" in bridge:
        pytest.importorskip("optuna")
    # The even split earns 0.4, and the best action 1.
    plane = dr.Problem(dr.Quadratic(np.zeros((3, 3)), [0.2, 1, 0]), dr.Budget(3, 1))
    rewards = dr.play(plane, str(FOLDER / bridge), horizon=100)["reward"]
    assert rewards.iloc[0] == pytest.approx(0.4) and rewards.iloc[-10:].mean() > 0.9


def test_optuna_must_have_rounds_to_explore():
    pytest.importorskip("optuna")
    with pytest.raises(ValueError, match="explore must be a share of the horizon, above 0"):
        dr.play("Quadratic[dim=2]", f"{FOLDER / 'optuna_bridge.py'}[explore=0]", horizon=10)


def test_gp_ucb_matches_the_textbook_posterior_between_refits():
    env = dr.BanditEnv(family="Quadratic", dim=3, case="B", horizon=500)
    agent = dr.make_agent(f"{FOLDER / 'gp_ucb.py'}[singles=20]", env.task)
    rng = np.random.default_rng(0)
    for _ in range(40):
        actions = agent.act_batch(100)
        agent.observe_batch(
            dr.Feedback(env.problem.objective.value(actions[0]) + rng.normal(0, 0.05, len(actions)))
        )
    points, x, step = agent.points, np.array([0.3, 0.5, 0.2]), np.array([1e-6, 0, 0])
    kernel = np.exp(-np.square(points[:, None] - points).sum(axis=2) / (2 * agent.length**2))
    assert agent.counts.max() > 1
    assert np.allclose(agent.inverse @ (kernel + np.diag(agent.ratio / agent.counts)), np.eye(40), atol=1e-6)
    slope = (agent.bound(x + step, 1)[0] - agent.bound(x - step, 1)[0]) / 2e-6
    assert agent.bound(x, 1)[1][0] == pytest.approx(slope, rel=1e-3)
