"""Ascent on a surrogate whose stationary points are worth alpha x OPT.

The state w maps to a point to play and, by a random z, to a point whose gradient is the way up:

case  play             query                      direction
A     w                z w                        grad F(query)
B     1 - exp(-w)      1 - exp(-z w)              grad F(query) * exp(-z w)
C     w                w                          grad F(query)
D     (w + x_low)/2    x_low + z (w - x_low)/2    grad F(query)
"""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy
from drbandit.learning.gradient_estimator import record
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, CompiledAgent, Task
from drbandit.offline.ascent import Ascent, Start, explorer_tuning, new_ascent, probe_near, take_step
from drbandit.offline.linear_learners import ADAGRAD
from drbandit.offline.schedule import Schedule

A, B, C, D = range(4)


class Boost(Struct):
    ascent: Ascent
    case: int
    query: Vector
    play: Vector
    # A block has one estimate's queries, at a random place, and `idle` rounds that play `play`.
    idle: int
    wait: int
    owed: int
    querying: bool


@kernel
def draw_z(case: int, uniform: float) -> float:
    if case == C:
        return 1.0
    if case == D:
        return 2.0 * (1.0 - 1.0 / math.sqrt(1.0 + 3.0 * uniform))
    return 1.0 + math.log(1.0 / math.e + uniform * (1.0 - 1.0 / math.e))


@kernel
def image(case: int, lowest: Vector, z: float, w: Vector, out: Vector) -> None:
    """The query for `z`; with z = 1, the point to play."""
    if case == B:
        for i in range(w.size):
            out[i] = -math.expm1(-z * w[i])
    else:
        share = z / 2 if case == D else z
        combine(out, share, w, 1.0 - share, lowest)


@kernel
def begin_block(s: Boost) -> None:
    rng = s.ascent.estimator.rng
    lowest = s.ascent.region.lowest
    image(s.case, lowest, 1.0, s.ascent.x, s.play)
    image(s.case, lowest, draw_z(s.case, rng.random()), s.ascent.x, s.query)
    before = int(rng.random() * (s.idle + 1))
    s.wait = s.owed + before
    s.owed = s.idle - before


@kernel
def propose(s: Boost, action: Vector) -> bool:
    s.querying = s.wait == 0
    if s.querying:
        probe_near(s.ascent, s.query, action)
    else:
        copy(action, s.play)
        s.wait -= 1
    return False


@kernel
def to_direction(case: int, query: Vector, estimate: Vector) -> None:
    """Turn an estimate of the gradient at `query` into the way up for the state."""
    if case == B:
        for i in range(estimate.size):
            estimate[i] *= 1.0 - query[i]


@kernel
def learn(s: Boost, reward: float, gradient: Vector) -> None:
    if not s.querying or not record(s.ascent.estimator, reward, gradient):
        return
    to_direction(s.case, s.query, s.ascent.estimator.estimate)
    take_step(s.ascent)
    begin_block(s)


def new_boost(
    task: Task, rng: Generator, start: Start, step: float, delta: float, learner: str = ADAGRAD, idle: int = 0
) -> Boost:
    query, play = np.zeros((2, task.action_set.dim))
    ascent = new_ascent(task, rng, start, step, delta, learner, idle)
    state = Boost(ascent=ascent, case="ABCD".index(task.case), query=query, play=play, idle=idle)
    begin_block(state)
    return state


class BoostedExplorer(CompiledAgent):
    """Boosted ascent that plays every query. It answers with the play of a random late iterate."""

    error_exponent: ClassVar = {SEMI_BANDIT: 1 / 2, BANDIT: 1 / 4}
    state: Boost

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        delta: float | None = None,
        start: Start = "center",
    ) -> None:
        self.alpha = task.alpha
        schedule = Schedule()
        state = new_boost(task, rng, start, *explorer_tuning(task, schedule, step, delta, 1.0))
        super().__init__(task, state, propose, learn)
        schedule.apply(self)

    def result(self) -> Vector:
        ascent = self.state.ascent
        point = np.empty(self.task.action_set.dim)
        image(self.state.case, ascent.region.lowest, 1.0, ascent.kept, point)
        return point
