"""An objective given as plain Python functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import Vector
from drbandit.limits import MAX_DIM, as_point, flag, is_one_finite_number, whole_number
from drbandit.objectives.base import Evaluate, Objective
from drbandit.objectives.python_evaluator import python_evaluator
from drbandit.sets.region import TOLERANCE

_PYTHON_CALL_WORK = 10_000
# The next step is tried while F bends, over one step, by more than this share of its value.
_DIFFERENCE_STEPS = (1e-5, 1e-7, 1e-9)
_MOST_BEND = 1e-4


def _snapped(x: Vector) -> Vector:
    """A copy without the rounding that would hand sqrt or log a point just outside the cube."""
    clipped = x.clip(0.0, 1.0)
    return clipped if np.abs(clipped - x).max() <= TOLERANCE else x.copy()


class FunctionObjective(Objective):
    """Your own noise-free function. That it is DR-submodular, and all that you declare, is taken on trust.

    It pickles if your functions do, which a lambda does not.

    Parameters
    ----------
    value : callable
        It takes a point of the cube, as a NumPy vector, and gives a number.
    gradient : callable, optional
        It takes a point and gives a vector. Without it there is bandit feedback only, the search uses finite
        differences, and the optimum is bounded less tightly.
    dim : int
        The number of coordinates.
    monotone : bool
        Whether raising a coordinate never lowers the value.
    concave : bool
        Whether the function is concave, which lets the optimum be proven.

    Examples
    --------
    >>> F = FunctionObjective(lambda x: 1 - (1 - x).prod(), dim=2, monotone=True)
    >>> F.value([0.5, 0.5])
    0.75
    """

    def __init__(
        self,
        value: Callable[[Vector], float],
        gradient: Callable[[Vector], ArrayLike] | None = None,
        *,
        dim: int,
        monotone: bool,
        concave: bool = False,
    ) -> None:
        if not callable(value) or not (gradient is None or callable(gradient)):
            raise ValueError("value and gradient must be functions of a point")
        self._value = value
        self._gradient = gradient
        self.dim = whole_number("dim", dim, high=MAX_DIM)
        self.monotone = flag("monotone", monotone)
        self.concave = bool(concave)
        self.has_gradient = gradient is not None
        self.work = _PYTHON_CALL_WORK * (2 if self.has_gradient else 2 * self.dim)

    def evaluator(self) -> Evaluate:
        return python_evaluator(self._answer, self.dim)

    def _answer(self, x: Vector, gradient: Vector) -> float:
        x = _snapped(x)
        value = self._checked_value(x.copy())
        if gradient.size:
            found = self._gradient(x) if self._gradient else self._differences(x, value)
            gradient[:] = as_point("the objective's gradient", found, self.dim)
        return value

    def _checked_value(self, x: Vector) -> float:
        found: Any = self._value(x)
        if not (math.isfinite(found) if isinstance(found, float) else is_one_finite_number(found)):
            raise ValueError(f"the objective's value must be one finite number, got {found!r} at {x}")
        return float(found)

    def _differences(self, x: Vector, here: float) -> Vector:
        """Second-order differences that stay in the cube: central ones, or one-sided at a face."""

        def moved(i: int, step: float) -> float:
            point = x.copy()
            point[i] += step
            return self._checked_value(point)

        slopes = np.empty(self.dim)
        for i in range(self.dim):
            for size in _DIFFERENCE_STEPS:
                step = math.copysign(size, 0.5 - x[i])
                near = moved(i, step)
                if size <= x[i] <= 1 - size:
                    other = moved(i, -step)
                    slopes[i] = (near - other) / (2 * step)
                    bend = near + other - 2 * here
                else:
                    other = moved(i, 2 * step)
                    slopes[i] = (4 * near - other - 3 * here) / (2 * step)
                    bend = other + here - 2 * near
                if abs(bend) <= _MOST_BEND * max(abs(here), abs(near), abs(other)):
                    break
        return slopes
