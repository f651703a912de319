"""One run: an agent against an env, by the fastest path that gives the same numbers."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker

from drbandit.compiled import NO_VECTOR, Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.envs.env import BanditEnv, infeasible_action
from drbandit.learning.driver import Match, play
from drbandit.learning.protocol import BANDIT, Feedback, Learner, compiled_learner

_POINTS_PER_DECADE = 8
_SECONDS_PER_CALL = 0.1


class Outcome(NamedTuple):
    """`regrets[i]` is the sum of reference - F(action) over the first `rounds[i]` rounds."""

    rounds: list[int]
    regrets: list[float]
    # The rounds played before the committed action, and their regret; None if the agent never committed.
    commit_round: int | None
    commit_regret: float | None
    path: str


class RoundError(Exception):
    """Something failed in round `round`, counted from 1. The cause is `__cause__`."""

    def __init__(self, round: int, cause: BaseException) -> None:
        super().__init__(f"round {round}: {type(cause).__name__}: {cause}")
        self.round = round


def play_run(
    env: gymnasium.Env,
    agent: Any,
    reference: float,
    on_progress: Callable[[int], None] = lambda rounds: None,
    stepped: bool = False,
) -> Outcome:
    """Play a freshly reset env to its horizon. `on_progress` hears the round every fraction of a second.

    `stepped` forces every round through `env.step`, committed ones too.
    """
    player = _choose_player(env, agent, reference, stepped)
    tally, horizon = player.tally, player.core.horizon
    rounds, regrets, stride = checkpoints(horizon), [], 1
    for checkpoint in rounds:
        while tally.rounds < checkpoint and not tally.committed:
            began, before = time.perf_counter(), tally.rounds
            try:
                player.advance(min(checkpoint, before + stride))
            except Exception as error:
                raise RoundError(player.failing_round(), error) from error
            pace = (tally.rounds - before) / max(time.perf_counter() - began, 1e-9)
            stride = int(min(max(pace * _SECONDS_PER_CALL, 1), 8 * stride))
            on_progress(tally.rounds)
        regrets.append(tally.regret + (checkpoint - tally.rounds) * tally.last_gap)
    if not tally.committed:
        return Outcome(rounds, regrets, None, None, player.path)
    return Outcome(rounds, regrets, tally.rounds - 1, tally.regret - tally.last_gap, player.path)


def checkpoints(horizon: int) -> list[int]:
    exponents = np.arange(0, np.log10(horizon), 1 / _POINTS_PER_DECADE)
    return sorted({min(round(10**exponent), horizon) for exponent in exponents} | {horizon})


def _choose_player(env: gymnasium.Env, agent: Any, reference: float, stepped: bool) -> "_Player":
    bare = env
    while type(bare) in (OrderEnforcing, PassiveEnvChecker):
        bare = bare.env  # type: ignore[attr-defined]
    # A wrapper or a subclass may change what a step returns, so neither can be bypassed.
    if not stepped and isinstance(bare, BanditEnv) and type(bare).step is BanditEnv.step:
        if (learner := compiled_learner(agent)) is not None:
            return _Compiled(bare, learner, reference)
        if hasattr(agent, "act_batch"):
            return _Batched(bare, agent, reference)
        return _Stepped(bare, agent, reference, may_commit=True)
    return _Stepped(env, agent, reference, may_commit=not stepped)


class _Player:
    path: str
    core: BanditEnv
    tally: Any

    def advance(self, until: int) -> None:
        raise NotImplementedError

    def failing_round(self) -> int:
        return self.tally.rounds + 1


class _Compiled(_Player):
    path = "compiled"

    def __init__(self, env: BanditEnv, learner: Learner, reference: float) -> None:
        self.core, action_set = env, env.problem.action_set
        self.tally = Match(
            learner=learner,
            respond=env.respond,
            contains=action_set.region().contains,
            action=np.zeros(action_set.dim),
            gradient=NO_VECTOR if env.feedback == BANDIT else np.zeros(action_set.dim),
            reference=reference,
        )

    def advance(self, until: int) -> None:
        play(self.tally, until)
        if self.tally.infeasible:
            raise infeasible_action(self.core.problem.action_set, self.tally.action)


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
        self.agent, self.observing = agent, False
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

    def failing_round(self) -> int:
        return self.tally.rounds + (not self.observing)


class _Tally:
    rounds, regret, last_gap, committed = 0, 0.0, 0.0, False


class _Stepped(_Player):
    path = "stepped"

    def __init__(self, env: gymnasium.Env, agent: Any, reference: float, may_commit: bool) -> None:
        self.env, self.agent, self.reference, self.may_commit = env, agent, reference, may_commit
        self.core, self.tally = env.unwrapped, _Tally()  # type: ignore[assignment]
        self.core.infeasible = "raise"

    def advance(self, until: int) -> None:
        agent, tally, bandit = self.agent, self.tally, self.core.feedback == BANDIT
        single = hasattr(agent, "act")
        while tally.rounds < until and not tally.committed:
            action = agent.act() if single else _only_row(agent.act_batch(1))
            committed = self.may_commit and bool(getattr(agent, "commit_forever", False))
            observation, reward, _, _, info = self.env.step(action)
            if single:
                agent.observe(Feedback(reward, None if bandit else observation))
            else:
                agent.observe_batch(Feedback(np.array([reward]), None if bandit else observation[None]))
            tally.last_gap = self.reference - info["expected_reward"]
            tally.regret += tally.last_gap
            tally.rounds += 1
            tally.committed = committed


def _only_row(actions: Any) -> Any:
    if np.ndim(actions) != 2 or len(actions) != 1:
        raise ValueError(f"act_batch(1) must return one row, got shape {np.shape(actions)}")
    return actions[0]
