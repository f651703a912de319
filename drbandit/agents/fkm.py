"""Gradient ascent without a gradient: one probe a round."""

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, scale
from drbandit.learning.protocol import FEEDBACKS, CompiledAgent, Guarantee, Task
from drbandit.offline.ascent import Start, start_point
from drbandit.offline.linear_learners import Stepper, ascend, new_stepper
from drbandit.offline.schedule import Schedule
from drbandit.sets.region import pull_in, random_direction

# The baseline forgets quickly, because the point probed keeps moving.
_BASELINE_WEIGHT = 0.1


class _State(Struct):
    stepper: Stepper
    rng: Generator
    delta: float
    # A point of K; its image in K_delta is probed.
    x: Vector
    direction: Vector
    energy: float
    baseline: float
    rounds: int


@kernel
def _propose(s: _State, action: Vector) -> bool:
    random_direction(s.stepper.region.normals, s.rng, s.direction)
    pull_in(s.stepper.region, s.delta, s.x, action)
    combine(action, 1.0, action, s.delta, s.direction)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    surprise = reward - s.baseline
    if s.rounds > 0:
        # The estimate's factor k / delta cancels in the step's normalisation.
        scale(s.direction, surprise, s.direction)
        s.energy = ascend(s.stepper, s.x, s.direction, s.energy)
    s.rounds += 1
    s.baseline += max(1.0 / s.rounds, _BASELINE_WEIGHT) * surprise


class Fkm(CompiledAgent):
    """Plays y + delta u for a random unit u, then ascends along (reward - baseline) u.

    The baseline is a mean of earlier rewards, so the estimate stays unbiased. It never reads a gradient.
    """

    source = "Flaxman, Kalai and McMahan 2005"
    guarantees = tuple(Guarantee(feedback, "AC", 3 / 4, 1 / 2, changing=True) for feedback in FEEDBACKS)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float = 0.25,
        delta: float | None = None,
        start: Start = "center",
    ) -> None:
        schedule = Schedule()
        state = _State(
            stepper=new_stepper(task.action_set.region(), step),
            rng=rng,
            delta=schedule.radius(task.action_set, delta, 2 * task.horizon**-0.25),
            x=start_point(task, start),
            direction=np.zeros(task.action_set.dim),
        )
        super().__init__(task, state, _propose, _learn)
        schedule.apply(self)
