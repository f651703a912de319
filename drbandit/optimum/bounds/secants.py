"""A bound from values alone, for an objective without a gradient.

A finite difference may lie on either side of the slope, so a plane through it proves nothing. But F is
concave along each coordinate, so the slope lies between the secants ahead and behind, whatever the step.
"""

import numpy as np

from drbandit.compiled import Vector
from drbandit.objectives import Objective
from drbandit.optimum.bounds.certificate import Certificate, support
from drbandit.sets import ConvexSet

# A secant divides the error in a value by the step. These allow for a function in single precision.
_STEP = 1e-3
_VALUE_ERROR = 1e-7


def by_secants(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    """F(y) - F(x) <= sum_i behind_i (y_i - x_i)+ - least_i (x_i - y_i)+, and each term is under its chord.

    `least` is the secant ahead if F is concave, and 0 if F is only monotone.
    """
    if objective.has_gradient or not (objective.monotone or objective.concave):
        return None
    x = np.clip(best, _STEP, 1 - _STEP)
    value = objective.value(x)

    def secants(step: float) -> Vector:
        moved = np.array([objective.value(x + step * (np.arange(x.size) == i)) for i in range(x.size)])
        return (moved - value - _VALUE_ERROR * (abs(value) + np.abs(moved))) / step

    behind = secants(-_STEP)
    least = secants(_STEP) if objective.concave else np.zeros(x.size)
    chords = behind + x * (least - behind)
    bound = value + _VALUE_ERROR * abs(value) - float(least @ x) + support(action_set, chords)
    return Certificate(min(bound, objective.value(np.ones(x.size))) if objective.monotone else bound)
