"""Bounds from linear programs. HiGHS only suggests multipliers: the bound is worked out from them here.

Any multipliers give a valid bound, so neither a tolerance nor an early stop can make it too low.
"""

import math
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.objectives import Objective
from drbandit.objectives.base import LARGEST_LIFT, Lift
from drbandit.optimum.bounds.certificate import ROUNDING, Certificate, support
from drbandit.optimum.constraints import linear_constraints
from drbandit.sets import ConvexSet
from drbandit.sets.polytope.constraints import Constraints
from drbandit.sets.polytope.highs import load

# Non-zero entries times simplex iterations.
_WORK = 3e9
_MOST_FENCE_ROWS = 300


class Fence:
    """Linear constraints that hold on a set: its own, or else half-spaces gathered from its oracles."""

    def __init__(self, action_set: ConvexSet) -> None:
        self._action_set = action_set
        dim = action_set.dim
        listed = linear_constraints(action_set)
        self._is_exact = listed is not None
        self.constraints = listed or Constraints(
            sparse.csr_array((0, dim)), np.zeros(0), np.zeros(0), np.zeros(dim), np.ones(dim)
        )

    def shut_out(self, x: Vector) -> bool:
        """Add a half-space that parts `x` from the set, if there is one to add."""
        matrix, row_lower, row_upper, lower, upper = self.constraints
        if self._is_exact or row_upper.size == _MOST_FENCE_ROWS:
            return False
        normal = x - np.asarray(self._action_set.project(x))
        if (distance := np.linalg.norm(normal)) < 1e-8:
            return False
        normal /= distance
        self.constraints = Constraints(
            sparse.vstack([matrix, sparse.csr_array(normal[None])], format="csr"),
            np.append(row_lower, -math.inf),
            np.append(row_upper, support(self._action_set, normal)),
            lower,
            upper,
        )
        return True


def by_lift(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    lift = objective.lift()
    if lift is None or lift.gains.size > LARGEST_LIFT:
        return None
    rounds = int(np.clip(2e5 / (lift.rows.nnz + 1), 1, 40))
    return maximize_lift(lift, Fence(action_set), rounds, effort=effort)


def joined(lift: Lift, constraints: Constraints) -> Constraints:
    """The constraints on (x, z)."""
    matrix, row_lower, row_upper, lower, upper = constraints
    rows = lift.rows
    extra = lift.gains.size - lower.size
    stacked = (
        np.concatenate([matrix.data, rows.data]),
        np.concatenate([matrix.indices, rows.indices]),
        np.concatenate([matrix.indptr, matrix.nnz + rows.indptr[1:]]),
    )
    return Constraints(
        sparse.csr_array(stacked, shape=(row_upper.size + lift.limits.size, lift.gains.size)),
        np.append(row_lower, np.full(lift.limits.size, -math.inf)),
        np.append(row_upper, lift.limits),
        np.append(lower, np.zeros(extra)),
        np.append(upper, np.ones(extra)),
    )


def maximize_lift(
    lift: Lift, fence: Fence, rounds: int, box: tuple[Vector, Vector] | None = None, effort: float = 1.0
) -> Certificate:
    """A bound on the lift over the set, or over its part in `box`; -inf if no point there is feasible."""
    bound = math.inf
    x = None
    for _ in range(rounds):
        constraints = fence.constraints
        if box is not None:
            constraints = constraints._replace(column_lower=box[0], column_upper=box[1])
        highest, solution = _solve(lift.gains, joined(lift, constraints), effort)
        bound = min(bound, lift.constant + ROUNDING * abs(lift.constant) + highest)
        x = None if solution is None else solution[: constraints.A.shape[1]]
        if x is None or not fence.shut_out(x):
            break
    return Certificate(bound, x)


def set_gains(model: Any, gains: Vector) -> None:
    """HiGHS minimizes."""
    model.changeColsCost(gains.size, np.arange(gains.size, dtype=np.int32), -gains)


def _solve(gains: Vector, constraints: Constraints, effort: float) -> tuple[float, Vector | None]:
    unit = np.abs(gains).max() or 1.0
    iterations = int(effort * _WORK / (constraints.A.nnz + gains.size + 10_000))
    model = load(constraints, presolve="off", solver="simplex", simplex_iteration_limit=iterations)
    set_gains(model, gains / unit)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        ray = np.asarray(model.getDualRay()[-1])
        if min(_dual_bound(0 * gains, constraints, sign * ray) for sign in (1, -1)) < 0:
            return -math.inf, None
    solution = model.getSolution()
    multipliers = (
        -unit * np.asarray(solution.row_dual) if solution.dual_valid else np.zeros(constraints.A.shape[0])
    )
    x = (
        np.clip(solution.col_value, constraints.column_lower, constraints.column_upper)
        if solution.value_valid
        else None
    )
    return _dual_bound(gains, constraints, multipliers), x


def _dual_bound(gains: Vector, constraints: Constraints, multipliers: Vector) -> float:
    """gains.v = y.(A v) + (gains - A'y).v, and each term has a limit of its own."""
    matrix, row_lower, row_upper, lower, upper = constraints
    limits = np.where(multipliers > 0, row_upper, row_lower)
    usable = np.isfinite(limits) & np.isfinite(multipliers)
    multipliers = np.where(usable, multipliers, 0)
    limits = np.where(usable, limits, 0)
    reduced = gains - multipliers @ matrix
    terms = np.concatenate([multipliers * limits, reduced * np.where(reduced > 0, upper, lower)])
    return float(terms.sum() + ROUNDING * np.abs(terms).sum() + 1e-14 * np.abs(gains).sum())
