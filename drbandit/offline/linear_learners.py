"""Online linear maximization by projected steps. All but the fixed step need no knowledge of the scale.

A linear learner is a closure (x, direction) that moves its point x, in place, after seeing a direction.
"""

import math
from collections.abc import Callable

import numpy as np

from drbandit.compiled import Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, dot, fill
from drbandit.limits import positive_number
from drbandit.offline.schedule import Schedule
from drbandit.options import unknown
from drbandit.sets.region import Region

LinearLearner = Callable[[Vector, Vector], None]
ADAGRAD, ADER, FIXED = LEARNERS = ("adagrad", "ader", "fixed")


class Stepper(Struct):
    region: Region
    # The length of the first step, as a share of the set's diameter; for a fixed learner, the step size.
    step: float
    target: Vector


def new_stepper(region: Region, step: float) -> Stepper:
    return Stepper(region=region, step=positive_number("step", step), target=np.zeros(region.center.size))


@kernel
def projected_step(s: Stepper, x: Vector, rate: float, direction: Vector) -> None:
    """x = P(x + rate g)."""
    combine(s.target, 1.0, x, rate, direction)
    s.region.project(s.target, x)


@kernel
def ascend(s: Stepper, x: Vector, direction: Vector, energy: float) -> float:
    """x = P(x + step D g / sqrt(energy)), where energy sums |g|^2 up to this step; gives the new energy."""
    energy += dot(direction, direction)
    if energy > 0:
        projected_step(s, x, s.step * s.region.diameter / math.sqrt(energy), direction)
    return energy


@kernel
def _fixed(s: Stepper, x: Vector, direction: Vector) -> None:
    projected_step(s, x, s.step, direction)


class _AdaGrad(Struct):
    stepper: Stepper
    energy: float


@kernel
def _adagrad(s: _AdaGrad, x: Vector, direction: Vector) -> None:
    s.energy = ascend(s.stepper, x, direction, s.energy)


class _Ader(Struct):
    """Improved Ader (Zhang, Lu and Zhou 2018): exponential weights over ascents whose steps double."""

    stepper: Stepper
    updates: int
    # A row for each ascent, and the sum of <g, its point - the mixture>.
    points: Matrix
    gains: Vector
    # The longest direction so far, which stands for the bound G.
    longest: float


@kernel
def _ader(s: _Ader, x: Vector, direction: Vector) -> None:
    s.longest = max(s.longest, math.sqrt(dot(direction, direction)))
    if s.longest == 0:
        return
    diameter = s.stepper.region.diameter
    level = dot(direction, x)
    leading = -math.inf
    rate = s.stepper.step * diameter / s.longest * math.sqrt(3.5 / s.updates)
    for i in range(s.gains.size):
        s.gains[i] += dot(direction, s.points[i]) - level
        leading = max(leading, s.gains[i])
        projected_step(s.stepper, s.points[i], rate, direction)
        rate *= 2.0
    # The newest G scales all past gains, so that the rate of the weights only ever falls.
    sharpness = math.sqrt(2.0 / s.updates) / (s.longest * diameter)
    total = 0.0
    fill(x, 0.0)
    for i in range(s.gains.size):
        weight = math.exp(sharpness * (s.gains[i] - leading)) / ((i + 1.0) * (i + 2.0))
        if weight > 0:
            total += weight
            combine(x, 1.0 - weight / total, x, weight / total, s.points[i])


def chosen_step(learner: str, step: float | None, usual: float, schedule: Schedule, late: float = 0) -> float:
    """The user's step or the usual one. `late` updates may be on their way, which calls for a shorter one."""
    if learner != FIXED:
        return positive_number("step", usual if step is None else step) / math.sqrt(1 + late)
    if step is None:
        raise ValueError("learner=fixed needs step, the step size itself")
    schedule.void("the step size is fixed")
    return positive_number("step", step)


def ascent_count(learner: str, updates: int) -> int:
    """How many projected ascents the learner keeps over `updates` updates."""
    if learner not in list(LEARNERS):
        raise unknown("learner", learner, LEARNERS)
    return math.ceil(math.log2(1 + 4 * max(updates, 1) / 7) / 2) + 1 if learner == ADER else 1


def new_linear_learner(learner: str, stepper: Stepper, start: Vector, updates: int) -> LinearLearner:
    count = ascent_count(learner, updates)
    if learner == ADAGRAD:
        return bind(_adagrad, _AdaGrad(stepper=stepper))
    if learner == FIXED:
        return bind(_fixed, stepper)
    points = np.tile(start, (count, 1))
    return bind(_ader, _Ader(stepper=stepper, updates=max(updates, 1), points=points, gains=np.zeros(count)))
