"""The ways in which one day's budget may be split, as an action set."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import linprog

from drbandit.allocation.linear_limits import Limit, money
from drbandit.compiled import Vector
from drbandit.sets import Polytope

# A share of the budget that is only rounding error.
_ROUNDING = 1e-9
# Suggestions are rounded to this many digits of the budget.
_DIGITS = 5


class Splits:
    """The spends within `ranges`, `limits` and `budget`. With `in_full`, those that spend all they can.

    A point of `action_set` is spend/scales. The set is None if the limits leave only the split `even`.
    """

    def __init__(
        self, ranges: dict[str, tuple[float, float]], limits: Sequence[Limit], budget: float, in_full: bool
    ) -> None:
        self.budget, dim = budget, len(ranges)
        self.lows, highs = np.array(list(ranges.values())).T
        self.highs = np.minimum(highs, np.maximum(budget - self.lows.sum(), 0) + self.lows)
        self._limits = [*limits, Limit(f"the budget of {money(budget)}", np.ones(dim), budget)]
        if self.lows.sum() > budget * (1 + _ROUNDING):
            lows = " + ".join(f"{name} {money(low)}" for name, (low, _) in ranges.items() if low)
            raise ValueError(
                f"the lowest spends ({lows}) come to {money(self.lows.sum())}, "
                f"above the budget of {money(budget)}"
            )
        fullest = self._solve(self._limits, -np.ones(dim), list(zip(self.lows, self.highs, strict=True)))
        if fullest is None:
            raise ValueError(f"these limits cannot all be met: {'; '.join(self._clash(ranges))}")
        self.total = budget if fullest.sum() > budget * (1 - _ROUNDING) else float(fullest.sum())
        if in_full:
            self._limits[-1] = self._limits[-1]._replace(amount=self.total, exact=True)
        # A channel's curvature falls in proportion to its size, so square roots even out the ascent's steps.
        self.scales = np.sqrt(np.where(self.highs > 0, self.highs, budget) * budget)
        self.action_set, self.even = self._polytope(), fullest
        if self.action_set is not None:
            room = self.highs - self.lows
            self.even = self.lows + room * (self.total - self.lows.sum()) / room.sum()
            self.even = self.scales * self.action_set.project(self.even / self.scales)

    def rounded(self, spend: Vector) -> Vector:
        """`spend` in round figures with the same total, unless that would break a limit."""
        spend = np.clip(spend, self.lows, self.highs)
        decimals = _DIGITS - 1 - math.floor(math.log10(self.budget))
        for finer in range(decimals, decimals + 3):
            exact = np.round(spend * 10.0**finer, 4)
            whole = np.floor(exact)
            whole[np.argsort(whole - exact, kind="stable")[: round(exact.sum() - whole.sum())]] += 1
            if self._allows(tidy := np.round(whole / 10.0**finer, finer)):
                return tidy
        return spend

    def _allows(self, spend: Vector) -> bool:
        rows = self._rows(self._limits)
        excess = np.append(rows["A_ub"] @ spend - rows["b_ub"], np.abs(rows["A_eq"] @ spend - rows["b_eq"]))
        inside = (self.lows <= spend).all() and (spend <= self.highs).all()
        return bool(inside and excess.max() <= 1e-12 * self.budget)

    def _rows(self, limits: Sequence[Limit], scales: Any = 1.0, unit: float = 1.0) -> dict[str, Any]:
        """`linprog`'s arguments, for the variables spend/scales and with amounts counted in `unit`."""
        rows: dict[str, Any] = {}
        for kind, exact in (("ub", False), ("eq", True)):
            chosen = [limit for limit in limits if limit.exact == exact]
            weights = np.reshape([limit.weights for limit in chosen], (-1, self.lows.size))
            amounts = np.array([limit.amount + limit.share * self.budget for limit in chosen])
            sizes = unit * np.abs(weights).max(axis=1)
            rows |= {f"A_{kind}": weights * scales / sizes[:, None], f"b_{kind}": amounts / sizes}
        return rows

    def _solve(self, limits: Sequence[Limit], costs: Vector, bounds: Any) -> Vector | None:
        rows, options = self._rows(limits, self.budget, self.budget), {"primal_feasibility_tolerance": 1e-10}
        answer = linprog(costs, **rows, bounds=np.divide(bounds, self.budget), options=options)
        return answer.x * self.budget if answer.success else None

    def _clash(self, ranges: dict[str, tuple[float, float]]) -> list[str]:
        """A smallest clash: each limit is dropped in turn if the rest still cannot be met."""
        suspects = list(self._limits)
        for row, (name, (low, high)) in zip(np.eye(len(ranges)), ranges.items(), strict=True):
            suspects += [Limit(f"{name} >= {money(low)}", -row, -low)] * (low > 0)
            suspects += [Limit(f"{name} <= {money(high)}", row, high)] * (high < math.inf)
        for suspect in list(suspects):
            others = [limit for limit in suspects if limit is not suspect]
            if self._solve(others, np.zeros(len(ranges)), (0, np.inf)) is None:
                suspects = others
        return [limit.text for limit in suspects]

    def _polytope(self) -> Polytope | None:
        rows = {
            key: value
            for key, value in self._rows(self._limits, self.scales, self.budget).items()
            if len(value)
        }
        try:
            return Polytope(**rows, bounds=np.column_stack([self.lows, self.highs]) / self.scales[:, None])
        except ValueError as error:
            if "single point" not in str(error):
                raise
            return None
