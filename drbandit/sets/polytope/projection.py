"""Projection by Goldfarb and Idnani's dual active-set method, started from the last call's active set.

Throughout, the active constraints are tight at x, and x - y is the sum of their normals times `weights`.
Constraints whose weight has the wrong sign are released; broken ones are then enforced. The updates use only
products of normals, which is quick but squares the conditioning, so the answer is refined and checked
against the rows themselves.
"""

import math

import numpy as np

from drbandit.compiled import Indices, Matrix, Vector, kernel
from drbandit.compiled.lanes import Padded, add_multiple, add_outer, add_rows
from drbandit.compiled.vectors import dot
from drbandit.sets.polytope.constraints import FEASIBILITY
from drbandit.sets.polytope.fallback import Fallback, ask_nearest
from drbandit.sets.polytope.rows import NOT_FOUND, Rows, measure, spans, within

_ZERO = 1e-11
# A normal whose part along the face has a smaller square depends on the active ones.
_DEPENDENT = 1e-14
# Updates after which the inverse is built anew.
_LIFETIME = 2000
_INDEX_BITS = 2**20 - 1


class ActiveSet(Padded):
    rows: Rows
    fallback: Fallback
    # The products of all pairs of normals, and the inverse of its part for the first `size` of `active`.
    gram: Matrix
    inverse: Matrix
    size: int
    active: Indices
    limits: Vector
    # The sign that each weight must have: 1 at a lower limit, -1 at an upper one, 0 for an equality.
    signs: Vector
    weights: Vector
    # What the active levels lack, and the change of weights that supplies it.
    gaps: Vector
    change: Vector
    # (x, A x), and how it moves as a constraint is enforced.
    levels: Vector
    slopes: Vector
    age: int


def new_active_set(rows: Rows, fallback: Fallback) -> ActiveSet:
    dim = rows.counting.size
    normals = np.vstack([np.eye(dim), rows.dense[:, :dim]])
    return ActiveSet(
        rows=rows,
        fallback=fallback,
        gram=normals @ normals.T,
        inverse=np.zeros((dim, dim)),
        active=np.zeros(dim, np.int64),
        **{name: np.zeros(dim) for name in ("limits", "signs", "weights", "gaps", "change")},
        **{name: np.zeros(len(normals)) for name in ("levels", "slopes")},
    )


@kernel
def project(s: ActiveSet, y: Vector, out: Vector) -> None:
    rows = s.rows
    levels = s.levels
    rounding = 0.0
    for j in range(y.size):
        rounding = max(rounding, 1e-13 * abs(y[j]))
    for _ in range(2):
        if s.age >= _LIFETIME:
            s.size = s.age = 0
        for j in range(y.size):
            levels[j] = y[j]
            s.weights[j] = 0.0
        for refinement in range(6):
            measure(rows, levels[: y.size], levels)
            if _measure_gaps(s) <= _ZERO and within(levels, rows.lower, rows.upper, FEASIBILITY):
                if _is_certified(s, y, FEASIBILITY + rounding):
                    for j in range(y.size):
                        out[j] = min(max(levels[j], rows.lower[j]), rows.upper[j])
                    return
                break
            _close_gaps(s, refinement == 0)
            # A distant y leaves its rounding in the first levels; each refinement removes most of it.
            _enforce_all(s, 0.1 * FEASIBILITY + rounding * 1e-6**refinement)
        s.age = _LIFETIME
    ask_nearest(s.fallback, y, out)


@kernel
def _measure_gaps(s: ActiveSet) -> float:
    widest = 0.0
    for i in range(s.size):
        s.gaps[i] = s.limits[i] - s.levels[s.active[i]]
        widest = max(widest, abs(s.gaps[i]))
    return widest


@kernel
def _solve(s: ActiveSet) -> None:
    """change = inverse @ gaps."""
    add_rows(s.change[: s.size], s.rows.zeros, s.inverse, s.rows.counting[: s.size], s.gaps)


@kernel
def _close_gaps(s: ActiveSet, from_y: bool) -> None:
    """Move onto the face. Coming from y, first release the constraints that would pull instead of push."""
    _solve(s)
    add_multiple(s.weights[: s.size], 1.0, s.change)
    while from_y:
        weakest = NOT_FOUND
        least = 0.0
        for i in range(s.size):
            if s.signs[i] * s.weights[i] < least:
                weakest = i
                least = s.signs[i] * s.weights[i]
        if weakest < 0:
            break
        add_multiple(
            s.weights[: s.size], -s.weights[weakest] / s.inverse[weakest, weakest], s.inverse[weakest]
        )
        _release(s, weakest)
    add_rows(s.levels, s.levels, s.gram, s.active[: s.size], s.weights if from_y else s.change)


@kernel
def _enforce_all(s: ActiveSet, slack: float) -> None:
    """Enforce the most broken constraint until none is, or until that stalls."""
    lower = s.rows.lower
    upper = s.rows.upper
    levels = s.levels
    for _ in range(100 + 10 * levels.size):
        # Positive floats order like their bits. With k in the lowest ones, the search is a vectorised max.
        worst = 0
        for k in range(levels.size):
            excess = np.float64(max(levels[k] - upper[k], lower[k] - levels[k]) - slack)
            worst = max(worst, int(excess.view(np.int64)) & ~_INDEX_BITS | k)
        if worst <= _INDEX_BITS or not _enforce(s, worst & _INDEX_BITS):
            return


@kernel
def _enforce(s: ActiveSet, k: int) -> bool:
    """Add weight to constraint k until it holds, releasing each constraint whose weight falls to zero."""
    lower = s.rows.lower[k]
    upper = s.rows.upper[k]
    dim = s.active.size
    sign, limit = (1.0, lower) if s.levels[k] < lower else (-1.0, upper)
    slopes = s.slopes
    change = s.change
    inverse = s.inverse
    weight = 0.0
    while True:
        size = s.size
        products = s.gram[k]
        for i in range(size):
            s.gaps[i] = -products[s.active[i]]
        _solve(s)
        add_rows(slopes, products, s.gram, s.active[:size], change)
        # The square of the normal's part along the face; the second form keeps a small one's digits.
        square = slopes[k] if slopes[k] > 0.01 else dot(slopes[:dim], slopes[:dim])
        independent = square > _DEPENDENT and size < dim
        blocker = NOT_FOUND
        step = abs(limit - s.levels[k]) / square if independent else math.inf
        for i in range(size):
            # Infinite for a weight that does not fall: a branch here could not be predicted.
            fall = -sign * s.signs[i] * change[i]
            lasts = max(s.signs[i] * s.weights[i], 1e-100) / (fall if fall > FEASIBILITY else 0.0)
            if lasts < step:
                blocker = i
                step = lasts
        if not step < math.inf:
            return False
        add_multiple(s.levels, sign * step, slopes)
        add_multiple(s.weights[:size], sign * step, change)
        weight += sign * step
        if blocker < 0:
            break
        _release(s, blocker)
    add_outer(inverse, 1.0 / square, change[:size], change[:size])
    for i in range(size):
        inverse[i, size] = inverse[size, i] = change[i] * (1.0 / square)
    inverse[size, size] = 1.0 / square
    s.active[size] = k
    s.limits[size] = limit
    s.weights[size] = weight
    s.signs[size] = sign if lower < upper else 0.0
    s.size += 1
    s.age += 1
    return True


@kernel
def _release(s: ActiveSet, index: int) -> None:
    """Drop an active constraint of zero weight; the last one takes its place."""
    inverse = s.inverse
    row = s.change[: s.size]
    last = s.size - 1
    for i in range(s.size):
        row[i] = inverse[index, i]
    add_outer(inverse, -1.0 / row[index], row, row)
    inverse[last, index] = inverse[last, last]
    for i in range(last):
        inverse[index, i] = inverse[i, index] = inverse[last, i]
    s.active[index] = s.active[last]
    s.limits[index] = s.limits[last]
    s.signs[index] = s.signs[last]
    s.weights[index] = s.weights[last]
    s.size = last


@kernel
def _is_certified(s: ActiveSet, y: Vector, slack: float) -> bool:
    """Whether x - y is the sum of the active normals, with weights of the right signs."""
    pushing = True
    for i in range(s.size):
        pushing &= s.signs[i] * s.weights[i] >= -slack
    for j in range(y.size):
        s.gaps[j] = s.levels[j] - y[j]
    return pushing and spans(s.rows, s.active[: s.size], s.weights, s.gaps, slack)
