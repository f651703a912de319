"""The ways in which one period's budget may be split, and the best of them for concave earnings."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from drbandit.allocation.linear_limits import Limit
from drbandit.allocation.wording import money
from drbandit.compiled import Matrix, Vector

# A share of the budget that is only rounding error.
_ROUNDING = 1e-9
# Suggestions are rounded to this many digits of the budget.
_DIGITS = 5
# `maximize` cuts each range into pieces. It then looks again, within a few pieces of its answer.
_PIECES = 40
_PIECES_KEPT = 2
_PASSES = 3
# `nearest` moves a channel at 0 as if it had this share of the mean channel's spend.
_LEAST_WEIGHT = 0.01


class _Rows(NamedTuple):
    """weights @ spend <= amounts, with each row's largest weight 1."""

    weights: Matrix
    amounts: Vector


class Splits:
    """The spends within `ranges`, `limits` and `budget`. With `in_full`, those that spend all they can.

    `total` is the most that can be spent, and `lows` and `highs` are the channels' ranges.
    """

    def __init__(
        self, ranges: dict[str, tuple[float, float]], limits: Sequence[Limit], budget: float, in_full: bool
    ) -> None:
        self.budget = budget
        self.in_full = in_full
        self.lows, highs = np.array(list(ranges.values())).T
        if self.lows.sum() > budget * (1 + _ROUNDING):
            lows = " + ".join(f"{name} {money(low)}" for name, (low, _) in ranges.items() if low)
            raise ValueError(
                f"the lowest spends ({lows}) come to {money(self.lows.sum())}, "
                f"above the budget of {money(budget)}"
            )
        self.highs = np.minimum(highs, self.lows + max(budget - self.lows.sum(), 0))
        whole = Limit(f"the budget of {money(budget)}", np.ones(len(ranges)), budget)
        self._rows = self._as_rows([*limits, whole])
        # Splits are rounded to this many decimals, or to more if a limit needs it.
        self.decimals = _DIGITS - 1 - math.floor(math.log10(budget))
        fullest = self._fullest(self._rows, self.lows, self.highs)
        if fullest is None:
            clash = self._clash(ranges, [*limits, whole])
            raise ValueError(f"these limits cannot all be met: {'; '.join(clash)}")
        self.total = budget if fullest.sum() > budget * (1 - _ROUNDING) else float(fullest.sum())
        if in_full:
            self._rows = self._as_rows([*limits, whole._replace(amount=self.total, exact=True)])

    @cached_property
    def even(self) -> Vector:
        """The split that takes every channel equally far up its range, as nearly as the limits allow."""
        room = self.highs - self.lows
        share = (self.total - self.lows.sum()) / room.sum() if room.any() else 0.0
        return self.nearest(self.lows + share * room)

    def within(self, lows: Vector, highs: Vector) -> "Splits | None":
        """Those of the splits that are also in these ranges, or None if there are none."""
        narrowed = copy.copy(self)
        narrowed.lows = np.maximum(self.lows, lows)
        narrowed.highs = np.minimum(self.highs, highs)
        if (narrowed.lows > narrowed.highs).any():
            return None
        return None if self._fullest(self._rows, narrowed.lows, narrowed.highs) is None else narrowed

    def nearest(self, spend: Vector) -> Vector:
        """The split closest to `spend`. Channels that must make room do so in proportion to their spend."""
        if self.allows(spend):
            return spend
        weights = np.maximum(spend, _LEAST_WEIGHT * self.budget / spend.size)
        return self.maximize(lambda spends: (spend - spends) / weights)

    def maximize(self, slopes: Callable[[Matrix], Matrix]) -> Vector:
        """The split that earns most. `slopes` gives each channel's falling marginal return, row by row.

        Concave curves that are straight in pieces make a linear program, which takes any limits, even
        ones that repeat each other or leave a single split.
        """
        lows = self.lows
        highs = self.highs
        spend = None
        for _ in range(_PASSES):
            width = (highs - lows) / _PIECES
            gains = slopes(lows + np.outer(np.arange(_PIECES) + 0.5, width))
            filled = self._fill(self._rows, lows, width, gains)
            if filled is None:
                break
            spend = filled
            lows = np.maximum(spend - _PIECES_KEPT * width, self.lows)
            highs = np.minimum(spend + _PIECES_KEPT * width, self.highs)
        if spend is None:
            raise ValueError("the limits are too close to clashing for a split to be found; loosen one")
        return np.clip(spend, self.lows, self.highs)

    def rounded(self, spend: Vector) -> Vector:
        """`spend` in round figures with the same total, unless that would break a limit."""
        for decimals in range(self.decimals, self.decimals + 3):
            unit = 10.0**-decimals
            least = np.ceil(np.round(self.lows / unit, 6))
            most = np.floor(np.round(self.highs / unit, 6))
            exact = np.round(spend / unit, 4)
            whole = np.clip(np.round(exact), least, most)
            missing = round(exact.sum() - whole.sum())
            step = np.sign(missing)
            for _ in range(abs(missing)):
                # The total is mended in the channel that rounding moved furthest, of those with room.
                has_room = (least <= whole + step) & (whole + step <= most)
                whole[np.argmin(np.where(has_room, step * (whole - exact), np.inf))] += step
            tidy = np.round(whole * unit, decimals)
            if self.allows(tidy):
                return tidy
        return spend

    def allows(self, spend: Vector) -> bool:
        in_range = (self.lows <= spend).all() and (spend <= self.highs).all()
        excess = self._rows.weights @ spend - self._rows.amounts
        return bool(in_range and excess.max() <= 1e-12 * self.budget)

    def _as_rows(self, limits: Sequence[Limit]) -> _Rows:
        rows = [np.append(limit.weights, limit.amount + limit.share * self.budget) for limit in limits]
        rows += [-row for row, limit in zip(rows, limits, strict=True) if limit.exact]
        table = np.reshape(rows, (-1, self.lows.size + 1))
        table /= np.abs(table[:, :-1]).max(axis=1, keepdims=True)
        return _Rows(table[:, :-1], table[:, -1])

    def _fill(self, rows: _Rows, lows: Vector, width: Vector, gains: Matrix) -> Vector | None:
        """The best spend, from `lows` up by a piece of `width` for each row of `gains`; None if none fits."""
        pieces = len(gains)
        answer = linprog(
            -gains.ravel() / (np.abs(gains).max() or 1),
            A_ub=np.tile(rows.weights, pieces),
            b_ub=(rows.amounts - rows.weights @ lows) / self.budget,
            bounds=np.column_stack([np.zeros(gains.size), np.tile(width, pieces) / self.budget]),
            options={"primal_feasibility_tolerance": 1e-10, "presolve": False},
        )
        return lows + self.budget * answer.x.reshape(gains.shape).sum(axis=0) if answer.success else None

    def _fullest(self, rows: _Rows, lows: Vector, highs: Vector) -> Vector | None:
        return self._fill(rows, lows, highs - lows, np.ones((1, lows.size)))

    def _clash(self, ranges: dict[str, tuple[float, float]], limits: Sequence[Limit]) -> list[str]:
        """A smallest clash: each limit is dropped in turn if the rest still cannot be met."""
        suspects = list(limits)
        for row, (name, (low, high)) in zip(np.eye(len(ranges)), ranges.items(), strict=True):
            if low > 0:
                suspects.append(Limit(f"{name} >= {money(low)}", -row, -low))
            if high < math.inf:
                suspects.append(Limit(f"{name} <= {money(high)}", row, high))
        nothing = np.zeros(len(ranges))
        unlimited = np.full(len(ranges), np.inf)
        for suspect in list(suspects):
            others = [limit for limit in suspects if limit is not suspect]
            if self._fill(self._as_rows(others), nothing, unlimited, nothing[None]) is None:
                suspects = others
        return [limit.text for limit in suspects]
