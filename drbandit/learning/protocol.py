"""What a learner is told, and how it is played. Agents and explorers share it."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import NO_VECTOR, Struct, Vector, bind, kernel
from drbandit.learning.cases import case_alpha, choose_case
from drbandit.limits import MAX_HORIZON, as_point, is_one_finite_number, whole_number
from drbandit.sets import ConvexSet

# What `--feedback both` means.
BANDIT, SEMI_BANDIT = FEEDBACKS = ("bandit", "semi-bandit")
FULL = "full"
# A run's random streams depend on the place of its feedback here.
ALL_FEEDBACKS = (*FEEDBACKS, FULL)

# What a compiled learner's `ask` returns.
NO_QUERY, GRADIENT_QUERY, VALUE_QUERY = 0, 1, 2


def checked_feedback(feedback: str) -> str:
    if feedback not in ALL_FEEDBACKS:
        raise ValueError(f"feedback must be 'full', 'bandit' or 'semi-bandit', got {feedback!r}")
    return feedback


def played_feedback(feedback: str) -> str:
    """The feedback of an agent that makes no query: full feedback then gives what semi-bandit does."""
    return SEMI_BANDIT if feedback == FULL else feedback


def query_needs_full_feedback() -> ValueError:
    return ValueError("gradient_at and value_at need feedback='full', and a single round, not a batch")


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
    """A round's noisy reward and, unless feedback is bandit, gradient. For a batch, a row a round."""

    reward: Any
    gradient: Any = None

    def gradient_at(self, x: ArrayLike) -> Vector:
        """Under full feedback, a noisy gradient of this round's function at `x`. It counts as a query."""
        raise query_needs_full_feedback()

    def value_at(self, x: ArrayLike) -> float:
        """Under full feedback, a noisy value of this round's function at `x`. It counts as a query."""
        raise query_needs_full_feedback()


class QuerySource(Protocol):
    def gradient_at(self, x: ArrayLike) -> Vector: ...
    def value_at(self, x: ArrayLike) -> float: ...


class FullFeedback(Feedback):
    """A `Feedback` whose queries `source` answers: any object with `gradient_at` and `value_at`."""

    source: QuerySource

    def __new__(cls, reward: float, gradient: Vector, source: QuerySource) -> "FullFeedback":
        feedback = tuple.__new__(cls, (reward, gradient))
        feedback.source = source
        return feedback

    def gradient_at(self, x: ArrayLike) -> Vector:
        return self.source.gradient_at(x)

    def value_at(self, x: ArrayLike) -> float:
        return self.source.value_at(x)

    def _replace(self, **changes: Any) -> "FullFeedback":  # type: ignore[override, misc]
        return FullFeedback(*Feedback(*self)._replace(**changes), self.source)

    def __reduce__(self) -> tuple[Any, ...]:
        # An agent that keeps its feedback must not take the env along when it is copied.
        return Feedback, tuple(self)


class Unsupported(ValueError):
    """Raised by an agent's constructor to decline a task. A study skips it and shows the reason."""


class Guarantee(NamedTuple):
    """A proven bound: alpha-regret grows at most as T^exponent. With no `alpha`, that of the task's case.

    `changing` says that the proof also covers any sequence of functions that is fixed before play.
    """

    feedback: str
    cases: str
    exponent: float
    alpha: float | None = None
    changing: bool = False


def guarantee_for(agent: Any, task: Task, changing: bool = False) -> Guarantee | None:
    """The first of the agent's `guarantees` that covers the task, with its alpha filled in.

    Under full feedback a semi-bandit guarantee serves if there is no other.
    """
    for feedback in (task.feedback, played_feedback(task.feedback)):
        for guarantee in getattr(agent, "guarantees", ()):
            covers = task.case in guarantee.cases and (guarantee.changing or not changing)
            if guarantee.feedback == feedback and covers:
                return guarantee._replace(alpha=task.alpha) if guarantee.alpha is None else guarantee
    return None


class _Nothing(Struct):
    """The state of a learner's queries when it makes none."""


@kernel
def _never_ask(s: _Nothing, point: Vector) -> int:
    return NO_QUERY


@kernel
def _never_answered(s: _Nothing, value: float, gradient: Vector) -> None:
    """No query, so no answer."""


class Learner(Struct):
    """A round is `propose`, `learn`, then `ask` and `answer` in turn until `ask` returns NO_QUERY."""

    # (action) -> committed. Writes the next action; True says that every later one is the same.
    propose: Callable[[Vector], bool]
    # (reward, gradient). The gradient is empty under bandit feedback, and is not the learner's to change.
    learn: Callable[[float, Vector], None]
    # (point) -> GRADIENT_QUERY or VALUE_QUERY, having written the point; or NO_QUERY.
    ask: Callable[[Vector], int]
    # (value, gradient). A gradient query's value is NaN, and a value query's gradient is empty.
    answer: Callable[[float, Vector], None]
    # Whether `ask` was given. It spares all other learners a call in every round.
    asks: bool

    def __init__(self, **closures: Any) -> None:
        asks = bool({"ask", "answer"} & closures.keys())
        if not asks:
            closures |= {"ask": bind(_never_ask, _Nothing()), "answer": bind(_never_answered, _Nothing())}
        super().__init__(**closures, asks=asks)


class CompiledAgent:
    """An agent made of a `Struct` and two kernels. `act` and `observe` call those same kernels.

    An agent that queries under full feedback has two more, `ask` and `answer`.
    """

    # A short remark on this run, which results show.
    note = ""
    queries_outside = False
    # For the choice of default horizons. `round_work` is in the nanoseconds of `Objective.work`.
    queries_per_round: float = 0.0
    round_work: float = 0.0

    def __init__(
        self, task: Task, state: Struct, propose: Any, learn: Any, ask: Any = None, answer: Any = None
    ) -> None:
        self.task, self.state = task, state
        kernels = {"propose": propose, "learn": learn, "ask": ask, "answer": answer}
        self.learner = Learner(**{name: bind(code, state) for name, code in kernels.items() if code})
        self.commit_forever = False

    def act(self) -> Vector:
        action = np.empty(self.task.action_set.dim)
        self.commit_forever = self.learner.propose(action)
        return action

    def observe(self, feedback: Feedback) -> None:
        reward, gradient = _checked_value("feedback.reward", feedback.reward), NO_VECTOR
        if self.task.feedback != BANDIT:
            gradient = as_point("feedback.gradient", feedback.gradient, self.task.action_set.dim)
        asks = self.learner.asks
        if asks and self.task.feedback == FULL and type(feedback) is Feedback:
            raise ValueError(
                "this agent makes queries, which a plain Feedback cannot answer; "
                "use env.unwrapped.feedback_from(observation, reward), or a FullFeedback"
            )
        self.learner.learn(reward, gradient)
        if asks:
            self._query(feedback)

    def _query(self, feedback: Feedback) -> None:
        point = np.zeros(self.task.action_set.dim)
        while (kind := self.learner.ask(point)) != NO_QUERY:
            if kind == VALUE_QUERY:
                value = _checked_value("the answer of value_at", feedback.value_at(point.copy()))
                self.learner.answer(value, NO_VECTOR)
            else:
                gradient = as_point(
                    "the answer of gradient_at", feedback.gradient_at(point.copy()), point.size
                )
                self.learner.answer(math.nan, gradient)


def _checked_value(name: str, value: Any) -> float:
    try:
        if math.isfinite(value) if type(value) is float else is_one_finite_number(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must be one finite number, got {value!r}")


def compiled_learner(agent: Any) -> Learner | None:
    """The agent's kernels, unless it is plain Python or overrides the methods that stand for them."""
    kind = type(agent)
    plain = isinstance(agent, CompiledAgent) and (kind.act, kind.observe) == (
        CompiledAgent.act,
        CompiledAgent.observe,
    )
    return agent.learner if plain else None
