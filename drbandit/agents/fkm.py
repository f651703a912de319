"""Gradient ascent without a gradient: one probe a round."""

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, scale
from drbandit.learning.protocol import FEEDBACKS, CompiledAgent, Guarantee, Task
from drbandit.offline.ascent import Start, start_point
from drbandit.offline.linear_learners import (
    ADAGRAD,
    FIXED,
    LinearLearner,
    ascent_count,
    chosen_step,
    new_linear_learner,
    new_stepper,
)
from drbandit.offline.schedule import Schedule
from drbandit.sets.region import Region, pull_in, random_direction

# The baseline forgets quickly, because the point probed keeps moving.
_BASELINE_WEIGHT = 0.1


class _State(Struct):
    region: Region
    move: LinearLearner
    rng: Generator
    delta: float
    # A point of K; its image in K_delta is probed.
    x: Vector
    direction: Vector
    baseline: float
    rounds: int


@kernel
def _propose(s: _State, action: Vector) -> bool:
    random_direction(s.region.normals, s.rng, s.direction)
    pull_in(s.region, s.delta, s.x, action)
    combine(action, 1.0, action, s.delta, s.direction)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    surprise = reward - s.baseline
    if s.rounds > 0:
        scale(s.direction, surprise, s.direction)
        s.move(s.x, s.direction)
    s.rounds += 1
    s.baseline += max(1.0 / s.rounds, _BASELINE_WEIGHT) * surprise


class Fkm(CompiledAgent):
    """Plays y + delta u for a random unit u, then ascends along (reward - baseline) u.

    The baseline is a mean of earlier rewards, so the estimate stays unbiased. It never reads a gradient.

    Parameters
    ----------
    step : float, optional
        Scales the steps. The default is 0.25.
    delta : float, optional
        The probes' radius, by default of order T^(-1/4).
    start : {"center", "lowest", "trap"} or array_like
        The first point. "trap" is the problem's bad start.
    learner : {"adagrad", "ader", "fixed"}
        "ader" follows a function that changes. With "fixed", `step` is the step size itself.
    """

    source = "Flaxman, Kalai and McMahan 2005"
    guarantees = tuple(Guarantee(feedback, "AC", 3 / 4, 1 / 2, changing=True) for feedback in FEEDBACKS)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        delta: float | None = None,
        start: Start = "center",
        learner: str = ADAGRAD,
    ) -> None:
        action_set = task.action_set
        schedule = Schedule()
        step = chosen_step(learner, step, 0.25, schedule)
        delta = schedule.radius(action_set, delta, 2 * task.horizon**-0.25)
        if learner == FIXED:
            # Adaptive steps cancel both the estimate's factor k / delta and the shrinking of K to K_delta.
            step *= action_set.affine_dim / delta / (1 - delta / action_set.radius)
        region = action_set.region()
        x = start_point(task, start)
        state = _State(
            region=region,
            move=new_linear_learner(learner, new_stepper(region, step), x, task.horizon),
            rng=rng,
            delta=delta,
            x=x,
            direction=np.zeros(action_set.dim),
        )
        super().__init__(task, state, _propose, _learn)
        self.round_work = (ascent_count(learner, task.horizon) - 1) * action_set.work
        schedule.apply(self)
