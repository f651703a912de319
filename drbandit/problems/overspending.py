"""The best set under two limits, the action set's and the allowance, by a search that knows of only one.

A steep charge for overspending is convex in the spend, so a submodular function less it is submodular too.
"""

import numpy as np

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.compiled.vectors import dot
from drbandit.objectives import Objective
from drbandit.objectives.base import Evaluate
from drbandit.sets.region import TOLERANCE

# Relative to the dearest item: what floating-point error may add to a sum of prices.
_SLACK = 1e-9


class _Charged(Struct):
    evaluate: Evaluate
    prices: Vector
    allowance: float
    rate: float


@kernel
def _evaluate(s: _Charged, x: Vector, gradient: Vector) -> float:
    return s.evaluate(x, gradient) - s.rate * max(dot(s.prices, x) - s.allowance, 0.0)


class LessOverspending(Objective):
    """F within the allowance, and far less beyond it. `scale` is a large value of F. It gives values only."""

    def __init__(self, objective: Objective, prices: Vector, allowance: float, scale: float) -> None:
        self._take_traits([objective])
        self.multilinear = self.concave = False
        self.work = objective.work + objective.dim
        self._objective = objective
        self._prices = prices
        self._allowance = allowance + _SLACK * prices.max()
        self._rate = (abs(scale) or 1.0) / (TOLERANCE * prices.max())

    def evaluator(self) -> Evaluate:
        inner = self._objective.evaluator()
        state = _Charged(evaluate=inner, prices=self._prices, allowance=self._allowance, rate=self._rate)
        return bind(_evaluate, state)


def check_affordable(x: Vector, prices: Vector, allowance: float) -> None:
    if (spend := float(np.dot(prices, x))) > allowance + 10 * TOLERANCE * prices.max():
        raise ValueError(
            f"no set was found that meets the allowance of {allowance:g}: the cheapest spends {spend:g}"
        )
