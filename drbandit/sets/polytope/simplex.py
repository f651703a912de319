"""The linear oracle: a bounded-variable simplex method that keeps its tableau from call to call.

The variables are the levels, x and then A x. The nonbasic ones sit at a limit and the tableau gives the basic
ones from them. When caps move, the dual method regains feasibility under the old cost; the primal method then
follows the new cost.
"""

import math

import numpy as np

from drbandit.compiled import Indices, Matrix, Vector, kernel
from drbandit.compiled.lanes import Padded, add_multiple, add_outer
from drbandit.compiled.vectors import dot
from drbandit.sets.polytope.constraints import FEASIBILITY
from drbandit.sets.polytope.fallback import Fallback, ask_vertex
from drbandit.sets.polytope.rows import NOT_FOUND, Rows, measure, spans, within

# Gains and excesses below this count as zero.
_ZERO = 1e-11
_SMALLEST_PIVOT = 1e-10
# Pivots after which the tableau is rebuilt from the rows.
_LIFETIME = 1000


class Simplex(Padded):
    rows: Rows
    fallback: Fallback
    # levels[basic] = tableau @ levels[nonbasic].
    tableau: Matrix
    basic: Indices
    nonbasic: Indices
    # By variable: 1 at its lower limit, -1 at its upper one, 0 if basic; `upper` includes the cap.
    side: Vector
    upper: Vector
    levels: Vector
    cost: Vector
    # By tableau column: the cost gained for each unit that its variable rises.
    gains: Vector
    scratch: Vector
    factors: Vector
    capped: bool
    # Whether the levels changed since they were last checked.
    moved: bool
    age: int = _LIFETIME


def new_simplex(rows: Rows, fallback: Fallback) -> Simplex:
    count = len(rows.dense)
    dim = rows.counting.size
    return Simplex(
        rows=rows,
        fallback=fallback,
        tableau=np.zeros((count, dim)),
        basic=np.zeros(count, np.int64),
        nonbasic=np.zeros(dim, np.int64),
        side=np.r_[np.ones(dim), np.zeros(count)],
        upper=rows.upper.copy(),
        levels=np.zeros(dim + count),
        cost=np.r_[-np.ones(dim), np.zeros(count)],
        gains=np.zeros(dim),
        scratch=np.zeros(dim),
        factors=np.zeros(count),
    )


@kernel
def maximize_linear(s: Simplex, direction: Vector, cap: Vector, out: Vector) -> None:
    rows = s.rows
    largest = 0.0
    for j in range(out.size):
        largest = max(largest, abs(direction[j]))
    if cap.size or s.capped:
        for j in range(out.size):
            s.upper[j] = max(min(cap[j] if cap.size else 1.0, rows.upper[j]), rows.lower[j])
        s.capped = cap.size > 0
        s.moved = True
    for _ in range(2):
        if s.age >= _LIFETIME:
            _refactorise(s)
        if not s.moved or _regain_feasibility(s):
            for j in range(out.size):
                s.cost[j] = direction[j] / (largest if largest > 0 else 1.0)
            _price(s)
            if _climb(s) and (not s.moved or _is_certified(s)):
                s.moved = False
                for j in range(out.size):
                    out[j] = min(max(s.levels[j], rows.lower[j]), s.upper[j])
                return
        s.age = _LIFETIME
    for k in range(s.side.size):
        s.side[k], s.cost[k] = (1.0, -1.0) if k < out.size else (0.0, 0.0)
    ask_vertex(s.fallback, direction, cap, out)


@kernel
def _price(s: Simplex) -> None:
    gains = s.gains
    for j in range(gains.size):
        gains[j] = s.cost[s.nonbasic[j]]
    for i in range(s.basic.size):
        if s.basic[i] < gains.size:
            add_multiple(gains, s.cost[s.basic[i]], s.tableau[i])


@kernel
def _climb(s: Simplex) -> bool:
    """The primal method. False if it stalls."""
    lower = s.rows.lower
    upper = s.upper
    levels = s.levels
    tableau = s.tableau
    for _ in range(100 + 10 * levels.size):
        column = NOT_FOUND
        best = _ZERO
        for j in range(s.gains.size):
            gain = s.gains[j] * s.side[s.nonbasic[j]]
            if gain > best:
                # The margin keeps rounding from settling ties, so that a direction's scale cannot matter.
                column = j
                best = gain * (1 + _ZERO)
        if column < 0:
            return True
        entering = s.nonbasic[column]
        way = s.side[entering]
        width = upper[entering] - lower[entering]
        # Harris's ratio test: of the rows that block at nearly the first step, take the steepest.
        reach = width
        for i in range(s.basic.size):
            reach = min(reach, _room(s, i, way * tableau[i, column], _ZERO))
        row = NOT_FOUND
        steepest = _SMALLEST_PIVOT
        for i in range(s.basic.size if reach < width else 0):
            slope = way * tableau[i, column]
            if abs(slope) > steepest and _room(s, i, slope, 0.0) <= reach:
                row = i
                steepest = abs(slope)
        if row >= 0:
            _exchange(s, row, column, way * tableau[row, column] > 0)
        else:
            _shift(s, column, way * width)
            s.side[entering] = -way
    return False


@kernel
def _room(s: Simplex, row: int, slope: float, slack: float) -> float:
    """The step that takes a row's variable, moving at `slope`, to `slack` past its limit."""
    k = s.basic[row]
    gap = s.upper[k] - s.levels[k] if slope > 0 else s.levels[k] - s.rows.lower[k]
    return (gap + slack) / abs(slope) if abs(slope) > _SMALLEST_PIVOT else math.inf


@kernel
def _regain_feasibility(s: Simplex) -> bool:
    """Put the nonbasic variables at their limits, then run the dual method. False if it stalls."""
    lower = s.rows.lower
    upper = s.upper
    levels = s.levels
    for j in range(s.nonbasic.size):
        k = s.nonbasic[j]
        s.scratch[j] = levels[k] = lower[k] if s.side[k] > 0 else upper[k]
    for i in range(s.basic.size):
        levels[s.basic[i]] = dot(s.scratch, s.tableau[i])
    for _ in range(100 + 10 * levels.size):
        row = NOT_FOUND
        worst = 0.1 * FEASIBILITY
        for i in range(s.basic.size):
            k = s.basic[i]
            excess = max(levels[k] - upper[k], lower[k] - levels[k])
            if excess > worst:
                row = i
                worst = excess
        if row < 0:
            return True
        too_high = levels[s.basic[row]] > upper[s.basic[row]]
        column = NOT_FOUND
        least = math.inf
        for j in range(s.nonbasic.size):
            k = s.nonbasic[j]
            relief = s.side[k] * (-s.tableau[row, j] if too_high else s.tableau[row, j])
            # The added term favours large pivots among columns that cost the same.
            loss = max(-s.side[k] * s.gains[j], 0.0) + _ZERO
            if relief > _SMALLEST_PIVOT and lower[k] < upper[k] and loss < least * relief:
                column = j
                least = loss / relief
        if column < 0:
            return False
        _exchange(s, row, column, too_high)
    return False


@kernel
def _shift(s: Simplex, column: int, step: float) -> None:
    s.moved = True
    s.levels[s.nonbasic[column]] += step
    for i in range(s.basic.size):
        s.levels[s.basic[i]] += step * s.tableau[i, column]


@kernel
def _exchange(s: Simplex, row: int, column: int, to_upper: bool) -> None:
    """Move a column's variable until a row's is at its limit, and swap their roles."""
    leaving = s.basic[row]
    limit = s.upper[leaving] if to_upper else s.rows.lower[leaving]
    _shift(s, column, (limit - s.levels[leaving]) / s.tableau[row, column])
    s.levels[leaving] = limit
    s.side[leaving] = -1.0 if to_upper else 1.0
    s.side[s.nonbasic[column]] = 0.0
    _pivot(s, row, column)


@kernel
def _pivot(s: Simplex, row: int, column: int) -> None:
    tableau = s.tableau
    solved = s.scratch
    inverse = 1.0 / s.tableau[row, column]
    for j in range(solved.size):
        solved[j] = -inverse * tableau[row, j]
        tableau[row, j] = 0.0
    for i in range(s.basic.size):
        s.factors[i] = tableau[i, column]
        tableau[i, column] = 0.0
    # `solved` gives the entering variable from the others: substitute it everywhere.
    solved[column] = inverse
    s.factors[row] = 1.0
    add_outer(tableau, 1.0, s.factors, solved)
    gain = s.gains[column]
    s.gains[column] = 0.0
    add_multiple(s.gains, gain, solved)
    s.basic[row], s.nonbasic[column] = s.nonbasic[column], s.basic[row]
    s.age += 1


@kernel
def _refactorise(s: Simplex) -> None:
    """Rebuild the tableau of the current basis from the rows, by elimination with partial pivoting."""
    dim = s.nonbasic.size
    for i in range(s.basic.size):
        s.basic[i] = dim + i
        for j in range(dim):
            s.tableau[i, j] = s.rows.dense[i, j]
    for j in range(dim):
        s.nonbasic[j] = j
        row = NOT_FOUND
        steepest = -1.0
        for i in range(s.basic.size if s.side[j] == 0 else 0):
            if s.side[s.basic[i]] != 0 and not abs(s.tableau[i, j]) <= steepest:
                row = i
                steepest = abs(s.tableau[i, j])
        if row >= 0:
            _pivot(s, row, j)
    _price(s)
    s.age = 0
    s.moved = True


@kernel
def _is_certified(s: Simplex) -> bool:
    """Check against the rows themselves that the levels are feasible and the gains are their multipliers."""
    rows = s.rows
    dim = s.nonbasic.size
    measure(rows, s.levels[:dim], rows.levels)
    for j in range(dim):
        s.scratch[j] = s.cost[j]
    return (
        within(rows.levels, s.levels, s.levels, FEASIBILITY)
        and within(rows.levels, rows.lower, s.upper, FEASIBILITY)
        and spans(rows, s.nonbasic, s.gains, s.scratch, FEASIBILITY)
    )
