"""Ascent that earns 4/9 of the optimum on a down-closed set, by queries anywhere in the cube."""

import numpy as np
from numpy.random import Generator

from drbandit.agents.requirements import need_queries
from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import copy, fill
from drbandit.learning.protocol import (
    FULL,
    GRADIENT_QUERY,
    NO_QUERY,
    CompiledAgent,
    Guarantee,
    Task,
    Unsupported,
)
from drbandit.offline.ascent import Ascent, Start, new_ascent, take_step
from drbandit.offline.linear_learners import ADAGRAD, ascent_count, chosen_step
from drbandit.offline.schedule import Schedule
from drbandit.sets import ConvexSet
from drbandit.sets.region import flatten

_BISECTIONS = 30


class _State(Struct):
    ascent: Ascent
    # The state w plays w / (offset + w).
    offset: float
    play: Vector
    coordinate: int
    querying: bool


@kernel
def query_point(w: Vector, play: Vector, i: int, share: float, rising: bool, out: Vector) -> None:
    """The play up to coordinate i, in the order of w (1 - w); then all 1 if `rising`, and else all 0."""
    rank = w[i] * (1.0 - w[i])
    end = 1.0 if rising else 0.0
    for j in range(w.size):
        own = w[j] * (1.0 - w[j])
        out[j] = play[j] if own < rank or (own == rank and j < i) else end
    out[i] = end + share * (play[i] - end)


@kernel
def _propose(s: _State, action: Vector) -> bool:
    w = s.ascent.x
    for i in range(w.size):
        s.play[i] = w[i] / (s.offset + w[i])
    copy(action, s.play)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    s.querying = True


@kernel
def _ask(s: _State, point: Vector) -> int:
    if not s.querying:
        return NO_QUERY
    rng = s.ascent.estimator.rng
    s.coordinate = i = int(rng.random() * point.size)
    query_point(s.ascent.x, s.play, i, rng.random(), rng.random() < s.play[i], point)
    return GRADIENT_QUERY


@kernel
def _answer(s: _State, value: float, gradient: Vector) -> None:
    estimate = s.ascent.estimator.estimate
    fill(estimate, 0.0)
    estimate[s.coordinate] = gradient.size * gradient[s.coordinate]
    flatten(s.ascent.region.normals, estimate)
    take_step(s.ascent)
    s.querying = False


def diagonal_reach(action_set: ConvexSet) -> float:
    """The largest zeta up to 1/2 for which the point (zeta, ..., zeta) is in the down-closed set."""
    low = 0.0
    high = 1.0
    own = action_set.fresh()
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if own.contains(np.full(own.dim, middle)) else (low, middle)
    # `contains` forgives a little, but the least coordinate of a feasible point is safe.
    return float(np.clip(np.min(own.project(np.full(own.dim, low))), 0.0, 0.5))


class FourNinths(CompiledAgent):
    """Earns 4/9 or more on a down-closed set. Its one query a round may lie outside the set.

    If the point (zeta, ..., zeta) is feasible, alpha is 4 (1 - zeta) / (3 - 2 zeta)^2, up to 1/2.

    Parameters
    ----------
    step : float, optional
        Scales the steps. The default is 0.5.
    start : {"center", "lowest", "trap"} or array_like
        The first point. "trap" is the problem's bad start.
    learner : {"adagrad", "ader", "fixed"}
        "ader" follows a function that changes. With "fixed", `step` is the step size itself.
    """

    source = "Aggarwal and Lu 2026"
    guarantees = (Guarantee(FULL, "B", 1 / 2, 4 / 9, changing=True),)
    queries_outside = True
    queries_per_round = 1.0

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        start: Start = "lowest",
        learner: str = ADAGRAD,
    ) -> None:
        need_queries(task)
        action_set = task.action_set
        if not action_set.is_down_closed:
            raise Unsupported("it needs a down-closed set")
        zeta = diagonal_reach(action_set)
        alpha = 4 * (1 - zeta) / (3 - 2 * zeta) ** 2
        self.guarantees = (Guarantee(FULL, task.case, 1 / 2, alpha, changing=True),)
        schedule = Schedule()
        ascent = new_ascent(task, rng, start, chosen_step(learner, step, 0.5, schedule), 0.0, learner)
        state = _State(ascent=ascent, offset=1 - zeta, play=np.zeros(action_set.dim))
        super().__init__(task, state, _propose, _learn, ask=_ask, answer=_answer)
        self.round_work = (ascent_count(learner, task.horizon) - 1) * action_set.work
        schedule.apply(self)
