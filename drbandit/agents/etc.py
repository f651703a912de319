"""The paper's Algorithm 3: explore with an offline algorithm, then play its answer."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import PythonCall, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.protocol import (
    BANDIT,
    SEMI_BANDIT,
    CompiledAgent,
    Guarantee,
    Learner,
    Task,
    played_feedback,
)
from drbandit.limits import as_point
from drbandit.offline.explorers import build_explorer, error_exponent, find_explorer, learner_of


class _State(Struct):
    explorer: Learner
    rounds_left: int
    fetch_answer: PythonCall
    answered: bool
    answer: Vector


@kernel
def _propose(s: _State, action: Vector) -> bool:
    if s.rounds_left > 0:
        s.explorer.propose(action)
        return False
    if not s.answered:
        s.fetch_answer()
        s.answered = True
    copy(action, s.answer)
    return True


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    if s.rounds_left > 0:
        s.rounds_left -= 1
        s.explorer.learn(reward, gradient)


def exploration_rounds(horizon: int, beta: float) -> int:
    """ceil(T^(1/(1+beta))), where an exact power is not pushed up by rounding."""
    return min(horizon, math.ceil(horizon ** (1 / (1 + beta)) * (1 - 1e-14)))


class ExploreThenCommit(CompiledAgent):
    """Explores with an offline algorithm (the paper's Frank-Wolfe by default), then plays its answer.

    Its guarantee is for one fixed function.

    Parameters
    ----------
    explorer : str or class
        "frank-wolfe", "boosted", "gradient-ascent", "auto" or an explorer class.
    **options
        The explorer's own. Those of "frank-wolfe" are `batch`, `delta` and `momentum`.
    """

    source = "Pedramfar, Quinn and Aggarwal 2023"
    guarantees: tuple[Guarantee, ...] = (
        Guarantee(SEMI_BANDIT, "ABCD", 3 / 4),
        Guarantee(BANDIT, "ABCD", 5 / 6),
    )

    def __init__(self, task: Task, rng: Generator, *, explorer: Any = "frank-wolfe", **options: Any) -> None:
        kind = find_explorer(explorer)
        feedback = played_feedback(task.feedback)
        beta = error_exponent(kind, feedback)
        queries = exploration_rounds(task.horizon, beta)
        inner_task = dataclasses.replace(task, horizon=queries, feedback=feedback)
        self.explorer = build_explorer(kind, inner_task, rng, options)
        alpha = getattr(self.explorer, "alpha", None)
        self.guarantees = () if alpha is None else (Guarantee(feedback, task.case, 1 / (1 + beta), alpha),)
        self.note = getattr(self.explorer, "note", "")
        state = _State(
            explorer=learner_of(self.explorer, inner_task),
            rounds_left=inner_task.horizon,
            fetch_answer=self._fetch_answer,
            answer=np.zeros(task.action_set.dim),
        )
        super().__init__(task, state, _propose, _learn)

    state: _State

    def _fetch_answer(self) -> None:
        answer = self.state.answer
        answer[:] = as_point("the explorer's result", self.explorer.result(), answer.size)
