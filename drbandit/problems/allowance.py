"""Reads a problem's prices, and cuts the action set down to what the allowance can pay for."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.labels import aligned
from drbandit.limits import as_point, real_number
from drbandit.sets import Budget, ConvexSet, Cube, Polytope

# Relative to the most that an action can spend.
_ROUNDING = 1e-9


def read_prices(prices: Any, allowance: Any, labels: Sequence[Any] | None, dim: int) -> Vector | None:
    if prices is None and allowance is None:
        return None
    if prices is None or allowance is None:
        missing = "prices" if prices is None else "allowance"
        raise ValueError(f"prices and allowance go together, but there is no {missing}")
    if isinstance(prices, numbers.Real):
        prices = np.full(dim, real_number("prices", prices))
    prices = as_point("prices", aligned("prices", prices, labels), dim)
    if prices.min() < 0:
        raise ValueError(f"prices must not be negative, but has {prices.min():g} at index {prices.argmin()}")
    if prices.max() == 0:
        raise ValueError("all prices are 0, so the allowance limits nothing; leave both out")
    prices.flags.writeable = False
    return prices


def affordable(action_set: ConvexSet, prices: Vector, allowance: float) -> ConvexSet:
    """The actions with prices.x <= allowance."""
    own = action_set.fresh()
    least, most = (float(prices @ own.maximize_linear(sign * prices)) for sign in (-1, 1))
    if allowance >= most * (1 - _ROUNDING):
        return action_set
    if allowance < least - _ROUNDING * most:
        raise ValueError(f"no action meets the allowance of {allowance:g}: the cheapest spends {least:g}")
    if not hasattr(action_set, "constraints"):
        raise ValueError(
            "prices need a Cube, Budget, GroupBudget or Polytope, so that the best action within the "
            f"allowance can be found; got {action_set!r}"
        )
    try:
        return _cut(action_set, prices, max(allowance, least))
    except ValueError as error:
        raise ValueError(
            f"the allowance of {allowance:g} is too small (the least spend is {least:g}): {error}"
        ) from None


def _cut(action_set: Any, prices: Vector, allowance: float) -> ConvexSet:
    if isinstance(action_set, Cube):
        return Budget(action_set.dim, allowance, costs=prices)
    matrix, lower, upper, *bounds = action_set.constraints()
    matrix = sparse.csr_array(matrix)
    equal = np.flatnonzero(lower == upper)
    capped = np.flatnonzero((lower < upper) & np.isfinite(upper))
    floored = np.flatnonzero((lower < upper) & np.isfinite(lower))
    rows = sparse.vstack([matrix[capped], -matrix[floored], sparse.csr_array(prices[None])], format="csr")
    limits = np.concatenate([upper[capped], -lower[floored], [allowance]])
    return Polytope(rows, limits, matrix[equal], upper[equal], np.transpose(bounds))
