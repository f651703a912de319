"""An objective given as plain Python functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import PythonCall, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.limits import MAX_DIM, as_point, flag, is_one_finite_number, whole_number
from drbandit.objectives.base import Evaluate, Objective
from drbandit.sets.region import TOLERANCE

_PYTHON_CALL_WORK = 10_000
_DIFFERENCE_STEP = 1e-5


class _Mailbox(Struct):
    x: Vector
    gradient: Vector
    value: float
    ask_value: PythonCall
    ask_gradient: PythonCall


@kernel
def _evaluate(box: _Mailbox, x: Vector, gradient: Vector) -> float:
    copy(box.x, x)
    box.ask_value()
    if gradient.size:
        box.ask_gradient()
        copy(gradient, box.gradient)
    return box.value


def _snapped(x: Vector) -> Vector:
    """A copy without the rounding that would hand sqrt or log a point just outside the cube."""
    clipped = x.clip(0.0, 1.0)
    return clipped if np.abs(clipped - x).max() <= TOLERANCE else x.copy()


class FunctionObjective(Objective):
    """Your own noise-free function. That it is DR-submodular, and `monotone`, is taken on trust.

    Without `gradient` it gives bandit feedback only, and reference values come from finite differences.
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
        self._value, self._gradient = value, gradient
        self.dim = whole_number("dim", dim, high=MAX_DIM)
        self.monotone, self.concave = flag("monotone", monotone), bool(concave)
        self.has_gradient = gradient is not None
        self.work = _PYTHON_CALL_WORK * (2 if self.has_gradient else 2 * self.dim)

    def evaluator(self) -> Evaluate:
        def ask_value() -> None:
            box.value = self._checked_value(_snapped(box.x))

        def ask_gradient() -> None:
            found = (self._gradient or self._differences)(_snapped(box.x))
            box.gradient[:] = as_point("the objective's gradient", found, self.dim)

        zeros = np.zeros((2, self.dim))
        box = _Mailbox(x=zeros[0], gradient=zeros[1], ask_value=ask_value, ask_gradient=ask_gradient)
        return bind(_evaluate, box)

    def _checked_value(self, x: Vector) -> float:
        found: Any = self._value(x)
        if not is_one_finite_number(found):
            raise ValueError(f"the objective's value must be one finite number, got {found!r} at {x}")
        return float(found)

    def _differences(self, x: Vector) -> Vector:
        """Second-order differences that stay in the cube: central ones, or one-sided at a face."""

        def moved(i: int, step: float) -> float:
            point = x.copy()
            point[i] += step
            return self._checked_value(point)

        slopes, here = np.empty(self.dim), self._checked_value(x.copy())
        for i in range(self.dim):
            step = math.copysign(_DIFFERENCE_STEP, 0.5 - x[i])
            if _DIFFERENCE_STEP <= x[i] <= 1 - _DIFFERENCE_STEP:
                slopes[i] = (moved(i, step) - moved(i, -step)) / (2 * step)
            else:
                slopes[i] = (4 * moved(i, step) - moved(i, 2 * step) - 3 * here) / (2 * step)
        return slopes
