"""The paths by which an agent can be played. They give the same numbers."""

import math
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker

from drbandit.compiled import NO_VECTOR, Matrix, PythonCall, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.envs.env import BanditEnv
from drbandit.learning.driver import play
from drbandit.learning.protocol import BANDIT, FULL, Feedback, Learner, compiled_learner
from drbandit.limits import as_point, flag, is_one_finite_number

_FLOAT = np.dtype(float)


class Player:
    """`tally` has the `rounds` played, the last `action`, and the `regret` against a constant a round."""

    path: str
    core: BanditEnv
    tally: Any
    # The rounds before the committed action, and their regret.
    commit: tuple[int, float] | None = None

    def advance(self, until: int) -> None:
        """Play up to round `until`. It stops early, with `tally.committed`, if the rest is known."""
        raise NotImplementedError

    def failing_round(self) -> int:
        raise NotImplementedError

    @property
    def queries(self) -> int:
        return self.core.queries + self.tally.queries


def choose_player(env: gymnasium.Env, agent: Any, reference: float, stepped: bool = False) -> Player:
    """The fastest path for a freshly reset env. `stepped` sends every round through `env.step`."""
    core: Any = env.unwrapped
    core.infeasible = "raise"
    core.queries_outside = flag("queries_outside", getattr(agent, "queries_outside", False))
    while type(env) in (OrderEnforcing, PassiveEnvChecker):
        env = env.env  # type: ignore[attr-defined]
    # A wrapper or a subclass may change what a step returns, so neither can be bypassed.
    if stepped or core.steps_itself or isinstance(env, gymnasium.Wrapper):
        return _Stepped(env, agent, reference)
    if (learner := compiled_learner(agent)) is not None:
        return _Compiled(core, learner, reference)
    return (_Batched if hasattr(agent, "act_batch") else _Plain)(core, agent, reference)


class _Compiled(Player):
    path = "compiled"
    # Whether the agent is busy with the feedback of a round that the tally has already counted.
    observing = False

    def __init__(self, env: BanditEnv, learner: Learner, reference: float) -> None:
        self.core, self.tally = env, env.match(learner, reference)

    @property
    def commit(self) -> tuple[int, float] | None:  # type: ignore[override]
        tally = self.tally
        return (tally.rounds - 1, tally.regret - tally.last_gap) if tally.committed else None

    def advance(self, until: int) -> None:
        play(self.tally, until)
        if self.tally.infeasible:
            raise self.core.refusal(self.tally)

    def failing_round(self) -> int:
        return self.tally.rounds + (not (self.observing or self.tally.query_refused))


class _Callbacks(Struct):
    # One entry each, since Python reads and writes an array faster than a field.
    commits: Vector
    reward: Vector
    act: PythonCall
    observe: PythonCall


@kernel
def _call_act(calls: _Callbacks, action: Vector) -> bool:
    calls.act()
    return calls.commits[0] != 0


@kernel
def _call_observe(calls: _Callbacks, reward: float, gradient: Vector) -> None:
    calls.reward[0] = reward
    calls.observe()


class _Plain(_Compiled):
    """The driver calls the agent's methods, which spares a round all that `env.step` does in Python."""

    path = "stepped"

    def __init__(self, env: BanditEnv, agent: Any, reference: float) -> None:
        self.agent, self._commits, self._reward = agent, np.zeros(1), np.zeros(1)
        calls = _Callbacks(commits=self._commits, reward=self._reward, act=self._act, observe=self._observe)
        super().__init__(
            env, Learner(propose=bind(_call_act, calls), learn=bind(_call_observe, calls)), reference
        )
        self._action, self._gradient, self._feedback = self.tally.action, self.tally.gradient, env.feedback

    def _act(self) -> None:
        action, own = self.agent.act(), self._action
        # The driver refuses an action that is not finite, as it does any other infeasible one.
        if type(action) is not np.ndarray or action.dtype is not _FLOAT or action.shape != own.shape:
            action = as_point("the action", action, own.size, finite=False)
        own[:] = action
        if getattr(self.agent, "commit_forever", False):
            self._commits[0] = 1

    def _observe(self) -> None:
        self.observing = True
        reward = self._reward.item()
        if not math.isfinite(reward):
            raise _bad_reward(reward)
        if self._feedback == FULL:
            self.core.rounds += 1
            self.agent.observe(self.core.feedback_from(self._gradient.copy(), reward))
        else:
            self.agent.observe(Feedback(reward, None if self._feedback == BANDIT else self._gradient.copy()))
        self.observing = False


class _Batch(Struct):
    actions: Matrix
    rewards: Vector
    gradients: Matrix
    played: int


@kernel
def _next_in_batch(batch: _Batch, action: Vector) -> bool:
    copy(action, batch.actions[batch.played])
    return False


@kernel
def _keep_feedback(batch: _Batch, reward: float, gradient: Vector) -> None:
    batch.rewards[batch.played] = reward
    copy(batch.gradients[batch.played], gradient)
    batch.played += 1


class _Batched(_Compiled):
    """The driver replays the rows of `act_batch`, so the noise is what single steps would have drawn."""

    path = "batched"

    def __init__(self, env: BanditEnv, agent: Any, reference: float) -> None:
        self.agent = agent
        self.batch = _Batch(actions=np.zeros((0, 0)), rewards=NO_VECTOR, gradients=np.zeros((0, 0)))
        replay = Learner(propose=bind(_next_in_batch, self.batch), learn=bind(_keep_feedback, self.batch))
        super().__init__(env, replay, reference)

    def advance(self, until: int) -> None:
        batch, tally = self.batch, self.tally
        while tally.rounds < until and not tally.committed:
            if batch.played == len(batch.actions):
                self._ask_for_batch()
            super().advance(min(until, tally.rounds + len(batch.actions) - batch.played))
            if batch.played == len(batch.actions):
                self.observing = True
                tally.committed = self.commits
                self.agent.observe_batch(
                    Feedback(batch.rewards, batch.gradients if tally.gradient.size else None)
                )
                self.observing = False

    def _ask_for_batch(self) -> None:
        dim, left = self.tally.action.size, self.core.horizon - self.tally.rounds
        actions = np.array(self.agent.act_batch(left), dtype=float)
        if actions.ndim != 2 or actions.shape[1] != dim or not 1 <= len(actions) <= left:
            raise ValueError(
                f"act_batch({left}) must return shape (n, {dim}) with 1 <= n <= {left}, got {actions.shape}"
            )
        self.commits = bool(getattr(self.agent, "commit_forever", False))
        self.batch.actions, self.batch.played = actions, 0
        self.batch.rewards = np.empty(len(actions))
        self.batch.gradients = np.empty((len(actions), self.tally.gradient.size))


class _Tally:
    rounds, regret, last_gap, queries, committed = 0, 0.0, 0.0, 0, False
    action: Any = None


class _Stepped(Player):
    """Plays the rounds after a commit too: such an env need not answer the same action alike."""

    path = "stepped"

    def __init__(self, env: gymnasium.Env, agent: Any, reference: float) -> None:
        self.env, self.agent, self.reference = env, agent, reference
        self.core, self.tally = env.unwrapped, _Tally()  # type: ignore[assignment]

    def advance(self, until: int) -> None:
        agent, tally, bandit = self.agent, self.tally, self.core.feedback == BANDIT
        single = hasattr(agent, "act")
        while tally.rounds < until:
            action = agent.act() if single else _only_row(agent.act_batch(1))
            if self.commit is None and getattr(agent, "commit_forever", False):
                self.commit = tally.rounds, tally.regret
            tally.action = as_point("the action", action)
            observation, reward, _, _, info = self.env.step(action)
            if not is_one_finite_number(reward):
                raise _bad_reward(reward)
            if not bandit:
                observation = as_point("the env's gradient", observation, tally.action.size)
            if single:
                agent.observe(self.core.feedback_from(observation, reward))
            else:
                agent.observe_batch(Feedback(np.array([reward]), None if bandit else observation[None]))
            tally.last_gap = self.reference - info["expected_reward"]
            tally.regret += tally.last_gap
            tally.rounds += 1

    def failing_round(self) -> int:
        return self.tally.rounds + 1


def _bad_reward(reward: Any) -> ValueError:
    return ValueError(f"the env's reward must be one finite number, got {reward!r}")


def _only_row(actions: Any) -> Any:
    if np.ndim(actions) != 2 or len(actions) != 1:
        raise ValueError(f"act_batch(1) must return one row, got shape {np.shape(actions)}")
    return actions[0]
