"""What a learner is told, and how it is played. Agents and explorers share it."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from drbandit.compiled import NO_VECTOR, Struct, Vector, bind
from drbandit.learning.cases import case_alpha, choose_case
from drbandit.limits import MAX_HORIZON, as_point, whole_number
from drbandit.sets import ConvexSet

BANDIT, SEMI_BANDIT = FEEDBACKS = ("bandit", "semi-bandit")


def checked_feedback(feedback: str) -> str:
    if feedback not in FEEDBACKS:
        raise ValueError(f"feedback must be 'bandit' or 'semi-bandit', got {feedback!r}")
    return feedback


@dataclasses.dataclass(frozen=True, eq=False)
class Task:
    """All that an agent knows before it plays. The case is worked out unless one is given."""

    action_set: ConvexSet
    horizon: int
    feedback: str
    monotone: bool
    case: str = ""
    # False only for `maximize` with an exact oracle: online agents are never told the noise.
    stochastic: bool = True
    # Where a trap catches an ascent. Built-in agents read it only when given start="trap".
    bad_start: Vector | None = None

    def __post_init__(self) -> None:
        checked_feedback(self.feedback)
        object.__setattr__(self, "horizon", whole_number("horizon", self.horizon, high=MAX_HORIZON))
        object.__setattr__(self, "case", choose_case(self.action_set, self.monotone, self.case or None))

    @property
    def alpha(self) -> float:
        return case_alpha(self.case, self.action_set)


class Feedback(NamedTuple):
    """A round's noisy reward and, under semi-bandit feedback, gradient. For a batch, a row a round."""

    reward: Any
    gradient: Any = None


class Unsupported(ValueError):
    """Raised by an agent's constructor to decline a task. A study skips it and shows the reason."""


class Guarantee(NamedTuple):
    """A proven bound: alpha-regret grows at most as T^exponent. With no `alpha`, that of the task's case."""

    feedback: str
    cases: str
    exponent: float
    alpha: float | None = None


def guarantee_for(agent: Any, task: Task) -> Guarantee | None:
    """The first of the agent's `guarantees` that covers the task, with its alpha filled in."""
    for guarantee in getattr(agent, "guarantees", ()):
        if guarantee.feedback == task.feedback and task.case in guarantee.cases:
            return guarantee._replace(alpha=task.alpha) if guarantee.alpha is None else guarantee
    return None


class Learner(Struct):
    # (action) -> committed. Writes the next action; True says that every later one is the same.
    propose: Callable[[Vector], bool]
    # (reward, gradient). The gradient is empty under bandit feedback, and is not the learner's to change.
    learn: Callable[[float, Vector], None]


class CompiledAgent:
    """An agent made of a `Struct` and two kernels. `act` and `observe` call those same kernels."""

    def __init__(self, task: Task, state: Struct, propose: Any, learn: Any) -> None:
        self.task, self.state = task, state
        self.learner = Learner(propose=bind(propose, state), learn=bind(learn, state))
        self.commit_forever = False

    def act(self) -> Vector:
        action = np.empty(self.task.action_set.dim)
        self.commit_forever = self.learner.propose(action)
        return action

    def observe(self, feedback: Feedback) -> None:
        gradient = NO_VECTOR
        if self.task.feedback == SEMI_BANDIT:
            gradient = as_point("feedback.gradient", feedback.gradient, self.task.action_set.dim)
        self.learner.learn(float(feedback.reward), gradient)


def compiled_learner(agent: Any) -> Learner | None:
    """The agent's kernels, unless it is plain Python or overrides the methods that stand for them."""
    kind = type(agent)
    plain = isinstance(agent, CompiledAgent) and (kind.act, kind.observe) == (
        CompiledAgent.act,
        CompiledAgent.observe,
    )
    return agent.learner if plain else None
