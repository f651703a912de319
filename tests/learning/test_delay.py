import copy
import pickle

import gymnasium
import numpy as np
import pytest
from agent_support import compiled_totals, stepped_values
from gymnasium.utils.env_checker import check_env

import drbandit as dr
from drbandit.harness.run.play_rounds import play_run

LINE = dr.Problem(dr.Quadratic([[0]], [1]), dr.Cube(1), noise=0)
# Round t's function is t x, so that any answer names the round that it is about.
NUMBERED = dr.Problem(dr.Changing([dr.Quadratic([[0]], [t]) for t in range(1, 41)], "cycle"), dr.Cube(1), 0)


class Ascent:
    def __init__(self, task, rng):
        self.x = task.action_set.lowest
        self.metrics = {"horizon": task.horizon}

    def act(self):
        return self.x

    def observe(self, feedback):
        # In place, as agents do: copies must not share a point.
        self.x += np.minimum(feedback.gradient / 4, 1 - self.x)


class LateAscent(Ascent):
    handles_delay = True


@pytest.mark.parametrize(
    ("agent", "delay", "regret"), [(Ascent, 0, 2.5), (LateAscent, 2, 4.5), (Ascent, 2, 7.5)]
)
def test_regret_is_what_was_worked_by_hand(agent, delay, regret):
    assert dr.play(LINE.replace(delay=delay), agent, 30, "semi-bandit")["regret"].iloc[-1] == regret


class Diary:
    handles_delay = True

    def __init__(self):
        self.now = 0
        self.entries = []

    def act(self):
        self.now += 1
        return [1.0]

    def observe(self, feedback):
        assert feedback.reward == feedback.gradient[0] == feedback.round
        assert feedback.value_at([1]) == feedback.gradient_at([0])[0] == feedback.round
        self.entries.append((self.now, feedback.round))


@pytest.mark.parametrize("delay", [3, (0, 4), (2, 100)])
def test_each_round_arrives_once_in_time_and_answers_for_its_own_function(delay):
    problem = NUMBERED.replace(delay=delay)
    shortest, longest = problem.delay_range
    diaries = Diary(), Diary()
    for diary, stepped in zip(diaries, [False, True], strict=True):
        env = dr.BanditEnv(problem, "full", 40)
        env.reset(seed=0)
        assert play_run(env, diary, 0.0, stepped=stepped).regrets[-1] == -sum(range(1, 41))
    entries = diaries[0].entries
    assert entries == diaries[1].entries == sorted(entries)
    rounds = [round for _, round in entries]
    assert len(set(rounds)) == len(rounds) and set(rounds) >= set(range(1, 41 - longest))
    waits = {now - round for now, round in entries}
    assert shortest <= min(waits) and max(waits) <= longest
    assert longest > 40 or waits == set(range(shortest, longest + 1))


def test_an_env_tells_nothing_of_a_round_before_it_is_due():
    env = dr.BanditEnv(NUMBERED.replace(delay=2), "full", 40)
    envs = dr.make_vec("drbandit/Custom-v0", 1, problem=NUMBERED, delay=2, feedback="full")
    env.reset()
    envs.reset()
    for now in range(1, 6):
        due = max(now - 2, 0)
        gradient, reward, _, _, info = env.step([1])
        assert (gradient[0], reward, envs.step([[1]])[1][0], info["arrived"]) == (due, due, due, min(due, 1))
        if due:
            assert env.value_at([1]) == envs.value_at([[1]])[0] == due
        else:
            with pytest.raises(ValueError, match="none has yet"):
                env.value_at([1])
            with pytest.raises(ValueError, match="feedback.arrivals"):
                env.feedback_from(gradient, reward).value_at([1])


class Copycat:
    """Plays the side that last paid, and would win every round of a block after any leak."""

    def __init__(self, task, rng):
        self.side = np.array([0.5, 0.5])

    def act(self):
        return self.side

    def observe(self, feedback):
        self.side = feedback.gradient_at([0.5, 0.5])


class LateCopycat(Copycat):
    handles_delay = True


class BatchCopycat:
    __init__ = Copycat.__init__

    def act_batch(self, rounds_left):
        return [self.side] * min(rounds_left, 2)

    def observe_batch(self, feedback):
        self.side = feedback.gradient[-1]


class LateBatchCopycat(BatchCopycat):
    handles_delay = True


@pytest.mark.parametrize(
    "agent", [Copycat, LateCopycat, BatchCopycat, LateBatchCopycat, "boosted", "meta-fw"]
)
def test_no_agent_earns_more_than_half_from_coins(agent):
    """A coin picks F = x or F = y for each block of 4 rounds. The mean is over all tosses."""
    sides = [dr.Quadratic(np.zeros((2, 2)), gains) for gains in np.eye(2)]

    def mean_reward(delay):
        total = 0.0
        for tosses in np.ndindex(2, 2, 2):
            coins = dr.Changing(sides, np.eye(2)[list(tosses)])
            env = dr.BanditEnv(dr.Problem(coins, dr.Budget(2, 1, 1), 0, delay=delay), "full", 12)
            env.reset(seed=0)
            total -= play_run(env, dr.make_agent(agent, env.task), 0.0).regrets[-1]
        return total / (8 * 12)

    assert mean_reward(delay=3) == pytest.approx(0.5)
    if agent in (Copycat, LateCopycat):
        assert mean_reward(delay=2) > 0.6


@pytest.mark.parametrize(("agent", "feedback"), [("etc", "bandit"), ("meta-fw", "full")])
def test_a_compiled_pool_plays_alike_in_the_driver_by_steps_and_after_a_copy(agent, feedback):
    def begin():
        options = {"dim": 3, "delay": (1, 3), "change": "cycle", "prices": 1, "allowance": 0.5}
        env = dr.BanditEnv(family="Quadratic", feedback=feedback, horizon=60, **options)
        env.reset(seed=0)
        return env, dr.make_agent(agent, env.task)

    run = begin()
    first = stepped_values(*run, 25)
    twins = [copy.deepcopy(run), pickle.loads(pickle.dumps(run))]
    rest = stepped_values(*run, 35)
    for twin in twins:
        np.testing.assert_array_equal(stepped_values(*twin, 35), rest)
    totals, queries = compiled_totals(*begin(), 60)
    assert totals[0] == pytest.approx(first.sum() + rest.sum()) and queries == run[0].queries


def test_a_pool_speaks_for_its_copies():
    pool = dr.make_agent(Ascent, LINE.replace(delay=2).task(10, "semi-bandit"))
    assert (len(pool.copies), pool.metrics, pool.note) == (3, {"horizon": 4}, "a pool of 3 copies")
    assert len(dr.make_agent(Ascent, LINE.replace(delay=10**9).task(10, "semi-bandit")).copies) == 10


@pytest.mark.parametrize("handles_delay", [False, True])
def test_a_committed_agent_is_not_asked_again(handles_delay):
    class Once:
        def __init__(self, task, rng):
            self.handles_delay = handles_delay
            self.actions = [[0.0], [0.75]]

        def act(self):
            self.commit_forever = len(self.actions) == 1
            return self.actions.pop(0)

        def observe(self, feedback):
            """It has a script."""

    idle = 1 if handles_delay else 3
    assert dr.play(LINE.replace(delay=2), Once, 20)["reward"].tolist() == [0] * idle + [0.75] * (20 - idle)


def test_gymnasium_accepts_a_delayed_env():
    options = {"delay": (0, 3), "prices": 1, "allowance": 2, "feedback": "semi-bandit"}
    check_env(gymnasium.make("drbandit/Quadratic-v0", **options).unwrapped, skip_render_check=True)


@pytest.mark.parametrize(
    ("delay", "cause"),
    [
        (-1, "at least 0"),
        (1.5, "whole number"),
        (True, "whole number"),
        ((3, 1), "3 is above 1"),
        ((1, 2, 3), "shortest, longest"),
        (((1, 2), (3,)), "whole number"),
        (10**9, "too large for memory"),
        (10**7, "pool of 10,000,001 copies"),
    ],
)
def test_a_bad_delay_names_its_cause(delay, cause):
    with pytest.raises(ValueError, match=cause):
        dr.make_agent("etc", LINE.replace(delay=delay).task(10**10, "bandit"))


def test_an_agent_built_without_its_pool_is_refused():
    env = dr.BanditEnv(LINE.replace(delay=1))
    env.reset()
    agent = dr.agents.ExploreThenCommit(env.task, np.random.default_rng(0))
    with pytest.raises(ValueError, match="make_agent"):
        stepped_values(env, agent, 1)


def test_a_changed_reward_reaches_the_agent_under_a_delay():
    env = dr.BanditEnv(LINE.replace(delay=1), horizon=5)
    env.reset(seed=0)
    told = [env.feedback_from(*env.step([1.0])[:2])._replace(reward=9.0) for _ in range(2)]
    assert [[each.reward for each in feedback.arrivals] for feedback in told] == [[], [9.0]]


class _Count(dr.Struct):
    rounds: int


@dr.kernel
def _commit_once(s: _Count, action: dr.Vector) -> bool:
    action[0] = 1.0 if s.rounds == 0 else 0.0
    return True


@dr.kernel
def _count(s: _Count, reward: float, gradient: dr.Vector) -> None:
    s.rounds += 1


def test_a_compiled_copy_keeps_to_its_commit():
    class Committed(dr.CompiledAgent):
        def __init__(self, task, rng):
            super().__init__(task, _Count(), _commit_once, _count)

    assert dr.play(LINE.replace(delay=2), Committed, 30)["regret"].iloc[-1] == 0
