"""From fractions to a choice of whole items, by pipage rounding."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import Vector
from drbandit.labels import is_pandas
from drbandit.sets.base import ConvexSet
from drbandit.sets.budget import Budgets

# Relative to the dearest item: what rounding may add to a sum of costs.
_SLACK = 1e-9


def round_to_set(x: ArrayLike, action_set: ConvexSet, rng: np.random.Generator | int | None = None) -> Any:
    """A random 0/1 vector of a `Cube`, `Budget` or `GroupBudget`, which picks item i with probability x[i].

    A multilinear objective (influence, coverage, facility location, a cut) loses nothing in expectation.
    Under unequal costs or a limit that is not a whole number, one item of each budget may not fit. It is left
    out, which can lose its own value. A Series gives a Series.

    >>> from drbandit.sets import Budget
    >>> round_to_set([1, 0.5, 0.5, 0], Budget(4, upper=2), rng=0)
    array([1., 0., 1., 0.])
    """
    if not isinstance(action_set, Budgets):
        raise ValueError(
            f"round_to_set needs a Cube, a Budget or a GroupBudget, got {action_set!r}: "
            "other sets need not hold any 0/1 point near x"
        )
    given: Any = x
    x = action_set._point("x", given)
    if not action_set.contains(x):
        raise ValueError(f"x is not in {action_set!r}; action_set.project(x) is the nearest point that is")
    rng, x = np.random.default_rng(rng), x.clip(0, 1)
    rows, lowers, uppers, _, _ = action_set.constraints()
    for start, stop, lower, upper in zip(rows.indptr, rows.indptr[1:], lowers, uppers, strict=False):
        members = rows.indices[start:stop]
        x[members] = _round_budget(x[members], rows.data[start:stop], lower, upper, rng)
    # What is still fractional costs nothing.
    chosen = (rng.random(x.size) < x).astype(float)
    return type(given)(chosen, action_set.labels or given.index) if is_pandas(given) else chosen


def _round_budget(x: Vector, costs: Vector, lower: float, upper: float, rng: np.random.Generator) -> Vector:
    dearest = costs.max()
    lower, upper = lower - _SLACK * dearest, upper + _SLACK * dearest
    whole_count_fits = costs.min() == dearest and math.ceil(lower / dearest) * dearest <= upper
    if not (lower <= 0 or upper >= costs.sum() or upper - lower >= dearest or whole_count_fits):
        raise ValueError(
            f"whole items may not be able to spend between {lower:g} and {upper:g}: leave room for the "
            f"dearest item, which costs {dearest:g}, between lower and upper"
        )
    spend, (last, *others) = costs * x, np.flatnonzero((x > 0) & (x < 1)).tolist() or [0]
    for item in others:
        # Move spending between the two, with no drift, until one is whole. F is convex along that line.
        up = min(costs[last] - spend[last], spend[item])
        down = min(spend[last], costs[item] - spend[item])
        gains, loses = (last, item) if rng.random() * (up + down) < down else (item, last)
        total = spend[gains] + spend[loses]
        if total >= costs[gains]:
            spend[gains], spend[loses], last = costs[gains], total - costs[gains], loses
        else:
            spend[gains], spend[loses], last = total, 0.0, gains
    x = spend / costs
    share, x[last] = x[last], 0.0
    spent = costs @ x
    x[last] = spent + costs[last] <= upper and (spent < lower or rng.random() < share)
    return x
