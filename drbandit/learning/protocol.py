"""How a learner is played. Agents and explorers import all of their protocol from here."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from drbandit.compiled import NO_VECTOR, Struct, Vector, bind, kernel
from drbandit.learning.assumptions import Guarantee, guarantee_for
from drbandit.learning.feedback import (
    ALL_FEEDBACKS,
    BANDIT,
    FEEDBACKS,
    FULL,
    SEMI_BANDIT,
    Feedback,
    FullFeedback,
    checked_feedback,
    played_feedback,
)
from drbandit.learning.task import POINTS, SETS, Task, Unsupported
from drbandit.limits import as_point, is_one_finite_number

__all__ = [
    "ALL_FEEDBACKS",
    "BANDIT",
    "FEEDBACKS",
    "FULL",
    "GRADIENT_QUERY",
    "NO_QUERY",
    "POINTS",
    "SEMI_BANDIT",
    "SETS",
    "VALUE_QUERY",
    "CompiledAgent",
    "Feedback",
    "FullFeedback",
    "Guarantee",
    "Learner",
    "Task",
    "Unsupported",
    "checked_feedback",
    "compiled_learner",
    "guarantee_for",
    "played_feedback",
]

# What a compiled learner's `ask` returns.
NO_QUERY = 0
GRADIENT_QUERY = 1
VALUE_QUERY = 2


class Nothing(Struct):
    """The state of a closure that stands in for one that was not given."""


@kernel
def _ignore_arrival(s: Nothing, round: int, prices: Vector) -> None:
    """The learner needs neither."""


@kernel
def _never_ask(s: Nothing, point: Vector) -> int:
    return NO_QUERY


@kernel
def _never_answered(s: Nothing, value: float, gradient: Vector) -> None:
    """No query, so no answer."""


class Learner(Struct):
    """A round is `propose`. Each feedback is `arrive`, `learn`, then `ask` and `answer` until NO_QUERY."""

    # (action) -> committed. Writes the next action; True says that every later one is the same.
    propose: Callable[[Vector], bool]
    # (round, prices) of the feedback that follows. The prices are empty on a problem without any.
    arrive: Callable[[int, Vector], None]
    # (reward, gradient). The gradient is empty under bandit feedback, and is not the learner's to change.
    learn: Callable[[float, Vector], None]
    # (point) -> GRADIENT_QUERY or VALUE_QUERY, having written the point; or NO_QUERY.
    ask: Callable[[Vector], int]
    # (value, gradient). A gradient query's value is NaN, and a value query's gradient is empty.
    answer: Callable[[float, Vector], None]
    # Whether `arrive` and `ask` were given. They spare all other learners a call in every round.
    hears_arrivals: bool
    asks: bool

    def __init__(self, **closures: Any) -> None:
        hears_arrivals = "arrive" in closures
        asks = "ask" in closures or "answer" in closures
        if not hears_arrivals:
            closures["arrive"] = bind(_ignore_arrival, Nothing())
        if not asks:
            closures["ask"] = bind(_never_ask, Nothing())
            closures["answer"] = bind(_never_answered, Nothing())
        super().__init__(**closures, hears_arrivals=hears_arrivals, asks=asks)


class CompiledAgent:
    """An agent made of a `Struct` and kernels. `act` and `observe` call those same kernels.

    Parameters
    ----------
    task : Task
        What the agent was told.
    state : Struct
        The first argument of every kernel.
    propose : kernel
        ``propose(state, action) -> bool`` writes the next action. True commits to it for all later rounds.
    learn : kernel
        ``learn(state, reward, gradient)`` takes a round's feedback. Under bandit feedback the gradient is
        empty.
    ask : kernel, optional
        Under full feedback, ``ask(state, point) -> int`` is called after `learn` until it returns
        `NO_QUERY`. It writes a point and returns `GRADIENT_QUERY` or `VALUE_QUERY`.
    answer : kernel, optional
        ``answer(state, value, gradient)`` takes the answer to each query.
    arrive : kernel, optional
        ``arrive(state, round, prices)`` is called just before each `learn`. It says which round the feedback
        is about, counted from 1, and gives that round's prices, which are empty if there are none.

    Attributes
    ----------
    handles_delay : bool
        Whether the agent takes late feedback itself. Then `learn` is called once for each arrival, so that a
        round may have no call or several. Any other agent is played as a pool of copies.
    queries_outside : bool
        Whether its queries may lie anywhere in the cube.
    note : str
        A short remark on this run, which results show.
    queries_per_round, round_work : float
        What a round costs, for the choice of default horizons. The work is in nanoseconds, roughly.
    """

    note = ""
    handles_delay = False
    queries_outside = False
    queries_per_round: float = 0.0
    round_work: float = 0.0
    _observed = 0

    def __init__(
        self,
        task: Task,
        state: Struct,
        propose: Any,
        learn: Any,
        ask: Any = None,
        answer: Any = None,
        arrive: Any = None,
    ) -> None:
        self.task = task
        self.state = state
        kernels = {"propose": propose, "learn": learn, "ask": ask, "answer": answer, "arrive": arrive}
        self.learner = Learner(**{name: bind(code, state) for name, code in kernels.items() if code})
        self.commit_forever = False

    def act(self) -> Vector:
        """Choose the next round's action.

        Returns
        -------
        ndarray
            A point of the action set.
        """
        action = np.empty(self.task.action_set.dim)
        self.commit_forever = self.learner.propose(action)
        return action

    def observe(self, feedback: Feedback) -> None:
        """Learn from a step, and make any queries.

        Parameters
        ----------
        feedback : Feedback
            What `BanditEnv.feedback_from` returned, or one of your own.
        """
        if self.task.delay and not self.handles_delay:
            raise ValueError(
                f"{type(self).__name__} does not handle delay; drbandit.make_agent builds a pool that does"
            )
        for arrival in getattr(feedback, "arrivals", (feedback,)):
            self._observe_one(arrival)

    def _observe_one(self, feedback: Feedback) -> None:
        reward = _checked_value("feedback.reward", feedback.reward)
        gradient = NO_VECTOR
        if self.task.feedback != BANDIT:
            gradient = as_point("feedback.gradient", feedback.gradient, self.task.action_set.dim)
        asks = self.learner.asks
        if asks and self.task.feedback == FULL and type(feedback) is Feedback:
            raise ValueError(
                "this agent makes queries, which a plain Feedback cannot answer; "
                "use env.unwrapped.feedback_from(observation, reward), or a FullFeedback"
            )
        if self.learner.hears_arrivals:
            self._announce(feedback)
        self.learner.learn(reward, gradient)
        if asks:
            self._query(feedback)

    def _announce(self, feedback: Feedback) -> None:
        prices = NO_VECTOR
        if self.task.allowance is not None:
            prices = as_point("feedback.prices", feedback.prices, self.task.action_set.dim)
        round = round_of(feedback) if self.task.delay else self._observed + 1
        self._observed += 1
        self.learner.arrive(round, prices)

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


def round_of(feedback: Feedback) -> int:
    """The round of late feedback, which a user's own loop may have left out."""
    if feedback.round is None or feedback.round < 1:
        raise ValueError(
            f"under a delay feedback.round must say which round it is about, from 1; got {feedback.round!r}"
        )
    return int(feedback.round)


def _checked_value(name: str, value: Any) -> float:
    try:
        if math.isfinite(value) if type(value) is float else is_one_finite_number(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must be one finite number, got {value!r}")


def compiled_learner(agent: Any) -> Learner | None:
    """The agent's kernels, unless it is plain Python or overrides the methods that stand for them."""
    if not isinstance(agent, CompiledAgent):
        return None
    kind = type(agent)
    is_plain = kind.act is CompiledAgent.act and kind.observe is CompiledAgent.observe
    return agent.learner if is_plain else None
