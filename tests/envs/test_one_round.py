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
    "all but sets": CHANGING.replace(delay=2, **BUDGETED),
    "all": CHANGING.replace(delay=(0, 3), actions="sets", **BUDGETED),
}
FEEDBACKS = ["bandit", "semi-bandit", "full"]
# Each entry of a gradient counts for a different amount in what an agent reports.
WEIGHTS = np.array([1.0, 10.0, 100.0])
QUERIED = np.array([0.25, 0.5, 0.0])


def all_told(reward, gradient, prices):
    """One number for a round's feedback, or for a batch's."""
    total = np.sum(reward)
    if gradient is not None:
        total += np.sum(gradient @ WEIGHTS)
    if prices is not None:
        total += np.sum(prices)
    return total


def backwards(action):
    return pd.Series(action, NAMES)[::-1]


class Scripted:
    """Plays ACTIONS under labels in another order, and reports the sum of what it is told."""

    handles_delay = True

    def __init__(self, task, rng):
        self.played = 0
        self.asks = task.feedback == "full"
        self.metrics = {"told": 0.0}

    def act(self):
        self.played += 1
        return backwards(ACTIONS[self.played - 1])

    def observe(self, feedback):
        self.metrics["told"] += all_told(feedback.reward, feedback.gradient, feedback.prices)
        if self.asks:
            self.metrics["told"] += all_told(feedback.value_at(QUERIED), feedback.gradient_at(QUERIED), None)


class InBatches:
    handles_delay = True
    __init__ = Scripted.__init__

    def act_batch(self, rounds_left):
        self.played += 4
        return pd.DataFrame(ACTIONS[self.played - 4 : self.played], columns=NAMES)[NAMES[::-1]]

    def observe_batch(self, feedback):
        self.metrics["told"] += all_told(feedback.reward, feedback.gradient, feedback.prices)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    results = dr.run_study(
        env=PROBLEMS,
        agent={"single": Scripted, "batched": InBatches},
        feedback=",".join(FEEDBACKS),
        horizons=[HORIZON],
        seeds=1,
        jobs=1,
        out=tmp_path_factory.mktemp("study"),
        report=False,
        quiet=True,
    )
    return results.runs.set_index(["env", "agent", "feedback"])


def answers_of_both(env, envs):
    value = env.value_at(QUERIED)
    gradient = env.gradient_at(QUERIED)
    assert envs.value_at([QUERIED] * 2)[1] == value
    np.testing.assert_array_equal(envs.gradient_at([QUERIED] * 2)[1], gradient)
    return all_told(value, gradient, None)


# Sets give no gradients.
GAMES = [
    (kind, feedback)
    for kind, problem in PROBLEMS.items()
    for feedback in (["bandit"] if problem.actions == "sets" else FEEDBACKS)
]


@pytest.mark.parametrize(("kind", "feedback"), GAMES)
def test_every_way_to_play_gives_the_same_numbers(kind, feedback, runs):
    problem = PROBLEMS[kind]
    seed = streams_of(0, feedback, HORIZON).noise
    settings = {"problem": problem, "feedback": feedback, "horizon": HORIZON}
    env = dr.RecordRegret(gymnasium.make("drbandit/Custom-v0", **settings))
    envs = dr.make_vec("drbandit/Custom-v0", 2, **settings)
    env.reset(seed=seed)
    envs.reset(seed=[0, seed])
    values = []
    played = []
    told = 0.0
    for round, action in enumerate(ACTIONS, 1):
        observation, reward, _, _, info = env.step(backwards(action))
        observations, rewards, _, _, infos = envs.step([backwards(action)] * 2)
        assert rewards[1] == reward
        np.testing.assert_array_equal(observations[1], observation)
        assert all(np.array_equal(infos[key][1], info[key]) for key in infos if not key.startswith("_"))
        values.append(info["expected_reward"])
        played.append(info.get("chosen", action))
        told += all_told(reward, None if feedback == "bandit" else observation, info.get("prices"))
        if feedback == "full" and round > problem.delay:
            told += answers_of_both(env.unwrapped, envs)

    worths = np.array([WORTH[::-1] if problem.changing and t % 2 else WORTH for t in range(HORIZON)])
    assert values[0] == 5 and values == pytest.approx((worths * played).sum(axis=1))
    frame = dr.play(problem, Scripted, HORIZON, feedback)
    assert frame["reward"].tolist() == pytest.approx(values)
    np.testing.assert_array_equal(frame[NAMES], played)
    assert frame["regret"].iloc[-1] == pytest.approx(env.totals["regret"])
    # A batch cannot query.
    for agent in ["single"] if feedback == "full" else ["single", "batched"]:
        run = runs.loc[kind, agent, feedback]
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
