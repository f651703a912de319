"""The same actions earn the same in a study, `dr.play`, `env.step` and `dr.make_vec`, in every setting."""

import gymnasium
import numpy as np
import pandas as pd
import pytest

import drbandit as dr
from drbandit.harness.run.random_streams import streams_of

HORIZON = 12
NAMES = ["a", "b", "c"]
WORTH = np.array([5.0, 1.0, 0.0])
PRICES = np.array([2.0, 1.0, 0.0])
ACTIONS = np.random.default_rng(0).dirichlet(np.ones(4), HORIZON)[:, :3]
ACTIONS[0] = [1, 0, 0]


def linear(worth):
    return dr.Quadratic(np.zeros((3, 3)), pd.Series(worth, NAMES))


FIXED = dr.Problem(linear(WORTH), dr.Budget(3, 1), noise=0.1)
CHANGING = FIXED.replace(objective=dr.Changing([linear(WORTH), linear(WORTH[::-1])], "cycle"))
BUDGETED = {"prices": {"c": 0, "b": 1, "a": 2}, "allowance": 1}
PROBLEMS = {
    "plain": FIXED,
    "changing": CHANGING,
    "assumed": FIXED.replace(assume_monotone=True),
    "late": FIXED.replace(delay=2),
    "priced": FIXED.replace(**BUDGETED),
    "sets": FIXED.replace(actions="sets"),
    "all": CHANGING.replace(delay=(0, 3), actions="sets", **BUDGETED),
}


def backwards(action):
    return pd.Series(action, NAMES)[::-1]


class Scripted:
    """Plays ACTIONS under labels in another order, and reports the sum of what it is told."""

    handles_delay = True

    def __init__(self, task, rng):
        self.played = 0
        self.metrics = {"told": 0.0}

    def act(self):
        self.played += 1
        return backwards(ACTIONS[self.played - 1])

    def observe(self, feedback):
        self.metrics["told"] += feedback.reward + (0 if feedback.prices is None else feedback.prices.sum())


class InBatches:
    handles_delay = True
    __init__ = Scripted.__init__

    def act_batch(self, rounds_left):
        self.played += 4
        return pd.DataFrame(ACTIONS[self.played - 4 : self.played], columns=NAMES)[NAMES[::-1]]

    def observe_batch(self, feedback):
        prices = 0 if feedback.prices is None else feedback.prices.sum()
        self.metrics["told"] += feedback.reward.sum() + prices


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    results = dr.run_study(
        env=PROBLEMS,
        agent={"single": Scripted, "batched": InBatches},
        feedback="bandit",
        horizons=[HORIZON],
        seeds=1,
        jobs=1,
        out=tmp_path_factory.mktemp("study"),
        report=False,
        quiet=True,
    )
    return results.runs.set_index(["env", "agent"])


@pytest.mark.parametrize("kind", PROBLEMS)
def test_every_way_to_play_gives_the_same_numbers(kind, runs):
    problem = PROBLEMS[kind]
    seed = streams_of(0, "bandit", HORIZON).noise
    env = dr.RecordRegret(gymnasium.make("drbandit/Custom-v0", problem=problem, horizon=HORIZON))
    envs = dr.make_vec("drbandit/Custom-v0", 2, problem=problem, horizon=HORIZON)
    env.reset(seed=seed)
    envs.reset(seed=[0, seed])
    values = []
    played = []
    told = 0.0
    for action in ACTIONS:
        _, reward, _, _, info = env.step(backwards(action))
        _, rewards, _, _, infos = envs.step([backwards(action)] * 2)
        assert rewards[1] == reward
        assert all(np.array_equal(infos[key][1], info[key]) for key in infos if not key.startswith("_"))
        values.append(info["expected_reward"])
        played.append(info.get("chosen", action))
        told += reward + np.sum(info.get("prices", 0))

    worths = np.array([WORTH[::-1] if problem.changing and t % 2 else WORTH for t in range(HORIZON)])
    assert values[0] == 5 and values == pytest.approx((worths * played).sum(axis=1))
    frame = dr.play(problem, Scripted, HORIZON)
    assert frame["reward"].tolist() == pytest.approx(values)
    np.testing.assert_array_equal(frame[NAMES], played)
    assert frame["regret"].iloc[-1] == pytest.approx(env.totals["regret"])
    for agent in ("single", "batched"):
        run = runs.loc[kind, agent]
        assert {name: run[name] for name in env.totals} == pytest.approx(env.totals)
        assert run["metric.told"] == pytest.approx(told)
    if problem.prices is None:
        assert "violation" not in frame and np.isnan(run["violation"])
    else:
        assert frame["violation"].tolist() == pytest.approx(np.cumsum(played @ PRICES - 1))
        assert run["violation"] == pytest.approx(frame["violation"].iloc[-1])


def test_no_way_to_play_reads_under_a_mask():
    masked = np.ma.masked_array([1.0, 0, 0], [True, False, False])
    env = dr.BanditEnv(FIXED)
    envs = dr.make_vec("drbandit/Custom-v0", 1, problem=FIXED)
    for each, action in [(env, masked), (envs, masked[None]), (envs, [masked])]:
        each.reset()
        with pytest.raises(ValueError, match="masked"):
            each.step(action)


def test_an_agent_that_spoils_its_task_harms_no_later_one():
    env = dr.BanditEnv(FIXED, "semi-bandit")
    spoiled = env.task
    spoiled.action_set.center += 1
    assert env.action_space.contains(dr.make_agent("gradient-ascent", env.task).act())

    class Vandal(Scripted):
        def __init__(self, task, rng):
            task.action_set.center += 1

    shared = env.task
    dr.make_agent(Vandal, shared)
    assert env.action_space.contains(shared.action_set.center)
