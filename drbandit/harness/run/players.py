"""The paths by which an agent can be played. They give the same numbers."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker

from drbandit.compiled import NO_VECTOR, Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.envs.env import BanditEnv
from drbandit.learning.actions import read_action, read_batch
from drbandit.learning.batches import OneAtATime, as_batch
from drbandit.learning.driver import NO_COMMIT, play
from drbandit.learning.prices import NO_BILL, Bill
from drbandit.learning.protocol import BANDIT, FULL, SETS, Feedback, Learner, compiled_learner
from drbandit.learning.python_learner import PythonLearner, bad_reward
from drbandit.limits import as_point, flag, is_one_finite_number


class Player:
    """`tally` has the fields of a `Match` that keep the score: `rounds`, `regret`, `last_gap` and so on."""

    path: str
    core: BanditEnv
    tally: Any

    def advance(self, until: int) -> None:
        """Play up to round `until`. It stops early, with `tally.committed`, if the rest is known."""
        raise NotImplementedError

    def failing_round(self) -> int:
        raise NotImplementedError

    @property
    def bill(self) -> Bill:
        """What has been spent, which is nothing on a problem without prices."""
        return NO_BILL if self.core.problem.prices is None else self.core.witness.game.bill

    @property
    def action(self) -> Vector:
        """The last round's."""
        return self.core.witness.game.action

    @property
    def queries(self) -> int:
        return self.core.queries + self.tally.queries


def choose_player(env: gymnasium.Env, agent: Any, reference: float, stepped: bool = False) -> Player:
    """The fastest path for a freshly reset env. `stepped` sends every round through `env.step`."""
    core: Any = env.unwrapped
    core.infeasible = "raise"
    core.queries_outside = flag("queries_outside", getattr(agent, "queries_outside", False))
    if core.problem.delay:
        if not getattr(agent, "handles_delay", False):
            raise ValueError(
                f"{type(agent).__name__} does not handle delay; make_agent builds a pool that does"
            )
        if not hasattr(agent, "act"):
            agent = OneAtATime(agent, core.task, core.horizon, at_once=True)
    while type(env) in (OrderEnforcing, PassiveEnvChecker):
        env = env.env  # type: ignore[attr-defined]
    # A wrapper or a subclass may change what a step returns, so neither can be bypassed.
    if stepped or core.steps_itself or isinstance(env, gymnasium.Wrapper):
        return _Stepped(env, agent, reference)
    if (learner := compiled_learner(agent)) is not None:
        return _Compiled(core, learner, reference)
    if hasattr(agent, "act_batch") and not core.problem.delay:
        return _Batched(core, agent, reference)
    return _Plain(core, agent, reference)


class _Compiled(Player):
    path = "compiled"

    def __init__(self, env: BanditEnv, learner: Learner, reference: float) -> None:
        self.core = env
        self.tally = env.match(learner, reference)

    def advance(self, until: int) -> None:
        play(self.tally, until)
        if self.tally.infeasible:
            raise self.core.refusal(self.tally)

    def failing_round(self) -> int:
        return self.tally.rounds if self._is_observing() else self.tally.rounds + 1

    def _is_observing(self) -> bool:
        """Whether the agent is busy with feedback, in a round that the tally has already counted."""
        return self.tally.query_refused


class _Plain(_Compiled):
    """The driver calls the agent's methods, which spares a round all that `env.step` does in Python."""

    path = "stepped"

    def __init__(self, env: BanditEnv, agent: Any, reference: float) -> None:
        queries_about = env.witness.queries_about if env.feedback == FULL else None
        self._adapter = PythonLearner(agent, env._task, queries_about=queries_about)
        super().__init__(env, self._adapter.learner, reference)

    def _is_observing(self) -> bool:
        return self._adapter.observing


class _Batch(Struct):
    actions: Matrix
    # Whether the last action is a commit.
    commits: bool
    rewards: Vector
    gradients: Matrix
    prices: Matrix
    played: int


@kernel
def _next_in_batch(batch: _Batch, action: Vector) -> bool:
    copy(action, batch.actions[batch.played])
    return batch.commits and batch.played + 1 == batch.actions.shape[0]


@kernel
def _keep_prices(batch: _Batch, round: int, prices: Vector) -> None:
    copy(batch.prices[batch.played], prices)


@kernel
def _keep_feedback(batch: _Batch, reward: float, gradient: Vector) -> None:
    batch.rewards[batch.played] = reward
    copy(batch.gradients[batch.played], gradient)
    batch.played += 1


class _Batched(_Compiled):
    """The driver replays the rows of `act_batch`, so the noise is what single steps would have drawn."""

    path = "batched"

    def __init__(self, env: BanditEnv, agent: Any, reference: float) -> None:
        self._agent = agent
        self._priced = env.problem.prices is not None
        self._observing = False
        # Whether the batch in hand ends in a commit, and whether that has been played.
        self._commits = False
        self._is_finished = False
        empty = np.zeros((0, 0))
        self._batch = batch = _Batch(actions=empty, rewards=NO_VECTOR, gradients=empty, prices=empty)
        closures = {"propose": bind(_next_in_batch, batch), "learn": bind(_keep_feedback, batch)}
        if self._priced:
            closures["arrive"] = bind(_keep_prices, batch)
        super().__init__(env, Learner(**closures), reference)

    def advance(self, until: int) -> None:
        batch = self._batch
        tally = self.tally
        while (rounds := tally.rounds) < until and not self._is_finished:
            unplayed = len(batch.actions) - batch.played
            if not unplayed:
                unplayed = self._ask_for_batch(rounds)
            super().advance(min(until, rounds + unplayed))
            if rounds + unplayed <= until:
                self._tell_batch(rounds + unplayed)
                self._is_finished = self._commits
        if self._is_finished:
            super().advance(until)

    def _is_observing(self) -> bool:
        return self._observing

    def _ask_for_batch(self, rounds: int) -> int:
        batch = self._batch
        problem = self.core.problem
        dim = problem.action_set.dim
        batch.actions = read_batch(self._agent, self.core.horizon - rounds, problem.labels, dim)
        if getattr(self._agent, "commit_forever", False):
            batch.commits = self._commits = True
        batch.played = 0
        count = len(batch.actions)
        batch.rewards = np.empty(count)
        batch.gradients = np.empty((count, self.tally.gradient.size))
        if self._priced:
            batch.prices = np.empty((count, dim))
        return count

    def _tell_batch(self, last_round: int) -> None:
        batch = self._batch
        feedback = Feedback(
            batch.rewards,
            batch.gradients if batch.gradients.size else None,
            round=np.arange(last_round - len(batch.actions) + 1, last_round + 1),
            prices=batch.prices if self._priced else None,
        )
        self._observing = True
        self._agent.observe_batch(feedback)
        self._observing = False


class _Tally:
    rounds = 0
    regret = 0.0
    last_gap = 0.0
    queries = 0
    commit_round = NO_COMMIT
    commit_regret = 0.0
    committed = False


class _Stepped(Player):
    """Plays the rounds after a commit too: such an env need not answer the same action alike."""

    path = "stepped"

    def __init__(self, env: gymnasium.Env, agent: Any, reference: float) -> None:
        self.core = env.unwrapped  # type: ignore[assignment]
        self.tally = _Tally()
        self._env = env
        self._agent = agent
        self._reference = reference
        self._action = NO_VECTOR

    @property
    def action(self) -> Vector:
        return super().action if self.core.problem.actions == SETS else self._action

    def advance(self, until: int) -> None:
        tally = self.tally
        while tally.rounds < until:
            self._action = self._ask_for_action()
            if tally.commit_round == NO_COMMIT and getattr(self._agent, "commit_forever", False):
                tally.commit_round = tally.rounds
                tally.commit_regret = tally.regret
            observation, reward, _, _, info = self._env.step(self._action.copy())
            self.core.witness.check_play(self._action, rounds_agree=self.core.rounds == tally.rounds + 1)
            self._tell(observation, reward)
            tally.last_gap = self._reference - info["expected_reward"]
            tally.regret += tally.last_gap
            tally.rounds += 1

    def failing_round(self) -> int:
        return self.tally.rounds + 1

    def _ask_for_action(self) -> Vector:
        labels = self.core.problem.labels
        dim = self.core.problem.action_set.dim
        if hasattr(self._agent, "act"):
            return read_action("the action", self._agent.act(), labels, dim).copy()
        return read_batch(self._agent, 1, labels, dim)[0]

    def _tell(self, observation: Any, reward: Any) -> None:
        if not is_one_finite_number(reward):
            raise bad_reward(reward)
        if self.core.feedback != BANDIT:
            observation = as_point("the env's gradient", observation, self._action.size)
        for arrival in self.core.feedback_from(observation, reward).arrivals:
            if hasattr(self._agent, "act"):
                self._agent.observe(arrival)
            else:
                self._agent.observe_batch(as_batch([arrival]))
