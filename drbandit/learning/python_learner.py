"""The one adapter from `act` and `observe` in Python to kernels that the driver and other learners call."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from drbandit.compiled import Indices, PythonCall, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.actions import read_action
from drbandit.learning.feedback import BANDIT, Feedback, FullFeedback, QuerySource
from drbandit.learning.protocol import Learner
from drbandit.learning.task import Task

# Much quicker than calling `Feedback`, whose constructor is written in Python.
_new_tuple = tuple.__new__


class _Mailbox(Struct):
    action: Vector
    gradient: Vector
    prices: Vector
    # One entry each, since Python reads an array faster than a field.
    round: Indices
    reward: Vector
    commits: bool
    act: PythonCall
    observe: PythonCall


@kernel
def _propose(box: _Mailbox, action: Vector) -> bool:
    box.act()
    copy(action, box.action)
    return box.commits


@kernel
def _arrive(box: _Mailbox, round: int, prices: Vector) -> None:
    # The next `_learn` counts the round, because a learner that holds this one may never call `_arrive`.
    box.round[0] = round - 1
    copy(box.prices[: prices.size], prices)


@kernel
def _learn(box: _Mailbox, reward: float, gradient: Vector) -> None:
    box.round[0] += 1
    box.reward[0] = reward
    copy(box.gradient[: gradient.size], gradient)
    box.observe()


class PythonLearner:
    """`learner` calls the agent's methods. `queries_about(round)` answers its queries, if it may make any.

    An explorer is told no prices, and its reward is NaN when the oracle gives gradients alone.
    """

    def __init__(
        self,
        agent: Any,
        task: Task,
        *,
        is_explorer: bool = False,
        queries_about: Callable[[int], QuerySource] | None = None,
    ) -> None:
        self._agent = agent
        self._name = "the explorer's action" if is_explorer else "the action"
        self._labels = task.labels
        self._dim = dim = task.action_set.dim
        self._checks_reward = not is_explorer
        self._has_gradient = task.feedback != BANDIT
        self._has_prices = task.allowance is not None and not is_explorer
        self._queries_about = queries_about
        self._feedback_class = FullFeedback if queries_about else Feedback
        # Whether the agent is busy with feedback, and so has raised in a round that is already counted.
        self.observing = False
        self._box = box = _Mailbox(
            action=np.zeros(dim),
            gradient=np.zeros(dim),
            prices=np.zeros(dim),
            round=np.zeros(1, np.int64),
            reward=np.zeros(1),
            act=self._act,
            observe=self._observe,
        )
        self.learner = Learner(
            propose=bind(_propose, box), arrive=bind(_arrive, box), learn=bind(_learn, box)
        )
        # A round is so short that each look-up shows.
        self._action = box.action
        self._gradient = box.gradient
        self._round = box.round
        self._reward = box.reward

    def _act(self) -> None:
        self._action[...] = read_action(self._name, self._agent.act(), self._labels, self._dim)
        if getattr(self._agent, "commit_forever", False):
            self._box.commits = True

    def _observe(self) -> None:
        self.observing = True
        reward = self._reward.item()
        if not math.isfinite(reward) and self._checks_reward:
            raise bad_reward(reward)
        round = self._round.item()
        gradient: Any = self._gradient.copy() if self._has_gradient else None
        feedback: Any = _new_tuple(self._feedback_class, (reward, gradient))
        feedback.round = round
        if self._has_prices:
            feedback.prices = self._box.prices.copy()
        if self._queries_about:
            feedback.source = self._queries_about(round)
        self._agent.observe(feedback)
        self.observing = False


def bad_reward(reward: Any) -> ValueError:
    return ValueError(f"the env's reward must be one finite number, got {reward!r}")
