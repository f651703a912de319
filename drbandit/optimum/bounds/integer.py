"""Exact mixed-integer formulations of small problems, solved or bounded by HiGHS within a node limit."""

import math

import highspy
import numpy as np
from scipy import sparse

from drbandit.compiled import Matrix, Vector
from drbandit.objectives import Objective, Quadratic
from drbandit.optimum.bounds.certificate import Certificate
from drbandit.optimum.bounds.linear import joined, set_gains
from drbandit.optimum.constraints import enclosing_matroid, linear_constraints
from drbandit.sets import ConvexSet
from drbandit.sets.polytope.constraints import Constraints
from drbandit.sets.polytope.highs import load

_LARGEST_LIFT = 4000
_LARGEST_CUT_LIFT = 900
_MOST_HESSIAN_ENTRIES = 15**2
_MOST_INEQUALITIES = 80
# In a thinner set the multipliers' caps grow so large that HiGHS can prune the optimum.
_LEAST_ROOM = 1e-3
# Non-zero entries times nodes.
_WORK = 2e6
# The gains are scaled so that the best value is this. The margin is then 100 times HiGHS's tolerances.
_SCALED_VALUE = 1000.0
_MARGIN = 1e-4
_OPTIONS = {
    # At these tolerances presolve can cut off the optimum, where an equality has unequal coefficients.
    "presolve": "off",
    "parallel": "off",
    "mip_rel_gap": 1e-8,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    # The search has found a good point already, and these would take most of the time.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def by_integer_lift(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    """The lift with 0/1 coordinates, where it is usually equal to F."""
    if not objective.multilinear or (matroid := enclosing_matroid(action_set)) is None:
        return None
    lift = objective.lift()
    if lift is None or lift.rows.nnz > (
        _LARGEST_CUT_LIFT if isinstance(objective, Quadratic) else _LARGEST_LIFT
    ):
        return None
    program = joined(lift, matroid)
    return _solve(
        objective, best, lift.constant, lift.gains, program, np.arange(objective.dim), best.round(), effort
    )


def by_stationary_points(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    """The best point that meets the KKT conditions, at which a quadratic is linear in x and the multipliers.

    With G x <= h, equalities N x = N c and the centre c: Hx + b = G'm + N'n, so 2 F(x) = b.x + h.m + Nc.n.
    A binary for each inequality lets either its slack or its multiplier be positive.
    """
    if not isinstance(objective, Quadratic) or 2 * objective.dim > _MOST_INEQUALITIES:
        return None
    constraints = linear_constraints(action_set)
    if constraints is None or (objective.hessian != 0).sum() > _MOST_HESSIAN_ENTRIES:
        return None
    dim = objective.dim
    center = action_set.center
    normals = action_set.normals
    faces, limits = _inequalities(constraints, normals)
    room = limits - faces @ center
    if (count := limits.size) > _MOST_INEQUALITIES or room.min() < _LEAST_ROOM:
        return None
    at_ends = np.abs([objective.gradient(np.zeros(dim)), objective.gradient(np.ones(dim))])
    unit = at_ends.max() or 1.0
    hessian = sparse.csr_array(objective.hessian) / unit
    linear = objective.linear / unit
    # The multipliers times the centre's slacks add up to <gradient, x - c>, which caps each of them.
    most_push = at_ends.max(axis=0) @ np.maximum(center, 1 - center) / unit / room
    most_slack = limits - np.minimum(faces, 0).sum(axis=1)
    free = np.full(len(normals), math.inf)
    blocks = [
        [hessian, -faces.T, -normals.T, None],
        [normals, None, None, None],
        [faces, None, None, None],
        [-faces, None, None, np.diag(most_slack)],
        [None, np.eye(count), None, -np.diag(most_push)],
    ]
    equal = np.concatenate([-linear, normals @ center])
    program = Constraints(
        sparse.block_array(
            [[b if b is None else sparse.coo_array(b) for b in row] for row in blocks], format="csr"
        ),
        np.concatenate([equal, np.full(3 * count, -math.inf)]),
        np.concatenate([equal, limits, most_slack - limits, np.zeros(count)]),
        np.concatenate([np.zeros(dim + count), -free, np.zeros(count)]),
        np.concatenate([np.ones(dim), most_push, free, np.ones(count)]),
    )
    gains = unit / 2 * np.concatenate([linear, limits, normals @ center, np.zeros(count)])
    binaries = np.arange(gains.size - count, gains.size)
    return _solve(
        objective, best, objective.constant, gains, program, binaries, limits - faces @ best < 1e-9, effort
    )


def _inequalities(constraints: Constraints, normals: Matrix) -> tuple[Matrix, Vector]:
    """Rows G and limits h. Those that are constant on the affine hull are left to its normals."""
    matrix, row_lower, row_upper, lower, upper = constraints
    rows = np.vstack([matrix.toarray(), np.eye(lower.size)])
    faces = np.vstack([rows, -rows])
    limits = np.concatenate([row_upper, upper, -row_lower, -lower])
    kept = np.isfinite(limits) & (np.linalg.norm(faces - faces @ normals.T @ normals, axis=1) > 1e-12)
    # A row that the cube implies adds nothing.
    is_row = np.tile(np.arange(len(rows)) < row_upper.size, 2)
    kept &= ~(is_row & (np.maximum(faces, 0).sum(axis=1) <= limits))
    return faces[kept], limits[kept]


def _solve(
    objective: Objective,
    best: Vector,
    constant: float,
    gains: Vector,
    program: Constraints,
    binaries: np.ndarray,
    guess: np.ndarray,
    effort: float,
) -> Certificate | None:
    value = objective.value(best)
    unit = max(abs(value), 1e-3 * np.abs(gains).max()) / _SCALED_VALUE
    if unit == 0:
        return None
    model = load(program, **_OPTIONS, mip_max_nodes=math.ceil(effort * _WORK / (program.A.nnz + 100)))
    set_gains(model, gains / unit)
    indices = binaries.astype(np.int32)
    model.changeColsIntegrality(indices.size, indices, np.full(indices.size, highspy.HighsVarType.kInteger))
    model.setSolution(indices.size, indices, guess.astype(float))
    model.run()
    statuses = highspy.HighsModelStatus
    bound = constant + unit * (_MARGIN - model.getInfo().mip_dual_bound)
    # A bound under a known value would be the solver's numerical failure.
    if model.getModelStatus() not in (statuses.kOptimal, statuses.kSolutionLimit) or not bound >= value:
        return None
    solution = model.getSolution()
    return Certificate(bound, np.array(solution.col_value[: best.size]) if solution.value_valid else None)
