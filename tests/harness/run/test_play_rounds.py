import gymnasium
import numpy as np
import pytest

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.harness.run.play_rounds import RoundError, checkpoints, play_run

# F(x) = x[0], so with a reference of 1 a round costs 1 - x[0].
LINE = dr.Problem(dr.Quadratic(np.zeros((2, 2)), [1, 0]), dr.Cube(2), noise=0.1)


def env(horizon, feedback="bandit"):
    made = gymnasium.make("drbandit/Custom-v0", problem=LINE, horizon=horizon, feedback=feedback)
    made.reset(seed=0)
    return made


class Script:
    def __init__(self, *actions, commit=False):
        self.actions, self.commit, self.seen = list(actions), commit, []

    def act(self):
        self.commit_forever = self.commit and len(self.actions) == 1
        return self.actions.pop(0)

    def observe(self, feedback):
        self.seen.append(feedback)


class Batches:
    def __init__(self, *batches, commit=False):
        self.script = Script(*batches, commit=commit)

    def act_batch(self, rounds_left):
        batch = self.script.act()
        self.commit_forever = self.script.commit_forever
        return batch

    def observe_batch(self, feedback):
        self.script.observe(feedback)


@pytest.mark.parametrize(
    "agent",
    [Script([0, 0], [0.5, 0], [0.75, 0], commit=True), Batches([[0, 0]], [[0.5, 0], [0.75, 0]], commit=True)],
)
def test_a_commit_is_charged_for_every_remaining_round(agent):
    outcome = play_run(env(10**12), agent, 1.0)
    assert (outcome.commit_round, outcome.explore_regret) == (2, 1.5)
    assert outcome.regrets == [1.0] + [1.5 + 0.25 * (t - 2) for t in outcome.rounds[1:]]
    assert len(outcome.rounds) < 150


@pytest.mark.parametrize("feedback", ["bandit", "semi-bandit"])
def test_batches_see_the_noise_of_single_steps(feedback):
    actions = np.random.default_rng(0).random((20, 2))
    single, batched = Script(*actions), Batches(actions[:13], actions[13:])
    outcomes = [play_run(env(20, feedback), agent, 1.0) for agent in (single, batched)]
    assert [outcome.path for outcome in outcomes] == ["stepped", "batched"]
    assert outcomes[0].regrets == outcomes[1].regrets
    assert outcomes[0].regrets[-1] == pytest.approx((1 - actions[:, 0]).sum())
    for part in range(1 if feedback == "bandit" else 2):
        together = np.concatenate([seen[part] for seen in batched.script.seen])
        np.testing.assert_array_equal(together, [seen[part] for seen in single.seen])


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        (Script([0, 0], [np.nan, 0]), "round 2: .*NaN"),
        (Script([0, 0], [0, 0], [2, 0]), "round 3: .*infeasible"),
        (Script([0, 0]), "round 2: IndexError"),
        (Script(np.zeros(2), np.zeros(1)), r"round 2: .*must have shape \(2,\)"),
        (Script(np.zeros(2), np.array([np.inf, 0])), "round 2: .*must be finite"),
        (Script(None), "round 1: .*the scalar None"),
        (Batches([[0, 0], [0, 0], [np.nan, 0]]), "round 3: .*NaN"),
        (Batches(np.zeros((6, 2))), "round 1: .*1 <= n <= 5"),
    ],
)
def test_a_failure_names_its_round(agent, message):
    with pytest.raises(RoundError, match=message):
        play_run(env(5), agent, 1.0)


def test_a_wrappers_bad_feedback_never_reaches_the_agent():
    agent = Script([0, 0])
    with pytest.raises(RoundError, match="round 1: .*reward must be one finite number"):
        play_run(gymnasium.wrappers.TransformReward(env(5), lambda reward: np.nan), agent, 1.0)
    assert not agent.seen


@pytest.mark.parametrize("feedback", ["bandit", "semi-bandit", "full"])
def test_a_plain_agent_sees_what_the_env_would_step(feedback):
    actions = np.random.default_rng(0).random((20, 2))
    agents = Script(*actions), Script(*actions)
    fast, slow = (play_run(env(20, feedback), agents[way], 1.0, stepped=way) for way in (False, True))
    assert fast == slow
    np.testing.assert_equal(*([tuple(seen) for seen in agent.seen] for agent in agents))


def test_stored_rounds_are_close_on_linear_and_logarithmic_axes():
    rounds = np.array(checkpoints(10**6))
    assert np.diff(rounds).max() <= 10**6 / 50
    assert (rounds[1:] / rounds[:-1])[rounds[1:] > 20].max() < 1.4


def test_wrappers_and_overridden_methods_are_never_bypassed():
    class Stubborn(AGENTS["uniform"]):
        def act(self):
            return np.zeros(2)

    plain = env(10)
    assert play_run(plain, Stubborn(plain.unwrapped.task, np.random.default_rng(0)), 1.0).regrets[-1] == 10
    wrapped = gymnasium.wrappers.TransformAction(env(10), lambda action: 0 * action, None)
    agent = AGENTS["uniform"](wrapped.unwrapped.task, np.random.default_rng(0))
    assert play_run(wrapped, agent, 1.0).regrets[-1] == 10


def test_an_agents_own_committed_flag_means_nothing_to_the_harness():
    agent = Script([0, 0], [1, 0], [1, 0])
    agent.committed = True
    assert play_run(env(3), agent, 1.0).regrets[-1] == 1
