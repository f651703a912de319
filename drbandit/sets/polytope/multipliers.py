"""Projection on a large polytope, by Newton's method on the rows' multipliers.

With multipliers m the nearest point is clip(y - A'm), so the bounds cost nothing and the linear systems have
one equation for each tight row. HiGHS's quadratic solver takes one bound at a time: seconds at d = 1000.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.sets.polytope.constraints import FEASIBILITY, Constraints

_STEPS = 100
# A point larger than _NEAR is approached in stages, each _GROWTH times the last.
_NEAR = 4.0
_GROWTH = 4.0


class Multipliers:
    """Starts each projection from the last one's multipliers. Each row is an upper limit or an equality."""

    def __init__(self, constraints: Constraints) -> None:
        matrix, row_lower, self._limits, *self._bounds = constraints
        self._matrix = matrix.toarray() if 10 * matrix.nnz > np.prod(matrix.shape) else matrix
        self._transposed = self._matrix.T
        self._floor = np.where(np.isfinite(row_lower), -np.inf, 0.0)
        self._last = np.zeros(row_lower.size)

    def project(self, y: Vector) -> Vector | None:
        """The nearest point, with the optimality conditions checked; None if the method stalls."""
        size = float(np.abs(y).max())
        stages = math.ceil(math.log(max(size / _NEAR, 1.0), _GROWTH))
        earlier = prices = np.zeros_like(self._last) if stages else self._last
        # The multipliers of t y are piecewise linear in t, so a far point is reached by extrapolating.
        for stage in range(stages, -1, -1):
            guess = np.maximum(prices + _GROWTH * (prices - earlier), self._floor)
            found = self._ascend(y * _GROWTH**-stage, guess)
            if found is None:
                return None
            earlier = prices
            prices = found
        if not stages:
            self._last = prices
        return self._respond(y, prices)[0]

    def _ascend(self, y: Vector, prices: Vector) -> Vector | None:
        tolerance = min(0.1 * FEASIBILITY + 1e-14 * np.abs(y).max(), 100 * FEASIBILITY)
        for _ in range(_STEPS):
            x, excess = self._respond(y, prices)
            # No more broken rows join at once than can be independent.
            broken = np.flatnonzero((prices == self._floor) & (excess > 0))
            worst = broken[np.argsort(-excess[broken], kind="stable")[: y.size]]
            rows = np.r_[np.flatnonzero(prices > self._floor), worst]
            error = np.where(prices > self._floor, np.abs(excess), excess).max(initial=0.0)
            if error <= tolerance:
                return prices
            free = np.flatnonzero((self._bounds[0] < x) & (x < self._bounds[1]))
            direction = np.zeros(prices.size)
            # The damping covers dependent rows, and fades as the answer nears.
            damping = max(0.3 * min(error, 1.0), 1e-13)
            direction[rows] = _newton_step(
                self._matrix[rows][:, free], damping, excess[rows], (self._floor - prices)[rows]
            )
            prices = self._search(y, prices, direction)
        return None

    def _respond(self, y: Vector, prices: Vector) -> tuple[Vector, Vector]:
        x = np.clip(y - self._transposed @ prices, *self._bounds)
        return x, self._matrix @ x - self._limits

    def _search(self, y: Vector, prices: Vector, direction: Vector) -> Vector:
        """Follow `direction` for at most a whole step, while the dual function rises."""
        from scipy.optimize import brentq

        @functools.cache
        def slope(share: float) -> float:
            return float(self._respond(y, prices + share * direction)[1] @ direction)

        overshoots = slope(1.0) < 0 < slope(0.0)
        share = brentq(slope, 0, 1, xtol=1e-18, rtol=1e-3, disp=False) if overshoots else 1.0
        return np.maximum(prices + share * direction, self._floor)


def _newton_step(rows: Any, damping: float, excess: Vector, least: Vector) -> Vector:
    """Solve (rows rows' + damping I) step = excess, holding at `least` entries that fall below it."""
    identity = sparse.eye_array(excess.size) if sparse.issparse(rows) else np.eye(excess.size)
    gram = rows @ rows.T + damping * identity
    step = np.zeros(excess.size)
    held = np.zeros(excess.size, bool)
    while True:
        aim = np.where(held, least, 0.0)
        loose = np.flatnonzero(~held)
        aim[loose] = _solve(gram[loose][:, loose], (excess - gram @ aim)[loose])
        below = np.flatnonzero(aim < least)
        if not below.size:
            return aim
        # Stop at the first floor, or hold all that pass theirs: whichever the quadratic model prefers.
        shares = (least - step)[below] / (aim - step)[below]
        first = np.maximum(step + shares.min() * (aim - step), least)
        first[below[np.argmin(shares)]] = least[below[np.argmin(shares)]]
        step = max(first, np.maximum(aim, least), key=lambda s: s @ (excess - gram @ s / 2))
        held[below] = (step == least)[below]


def _solve(gram: Any, target: Vector) -> Vector:
    if sparse.issparse(gram) and target.size:
        from scipy.sparse.linalg import splu

        return splu(gram.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve(target)
    return np.linalg.solve(gram, target) if target.size else target
