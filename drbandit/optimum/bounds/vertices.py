"""Where some 0/1 point is optimal, and trying all of them in a small dimension."""

import math

import numpy as np
from scipy import sparse

from drbandit.compiled import NO_VECTOR, Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import copy, dot
from drbandit.objectives import Objective
from drbandit.objectives.base import Evaluate
from drbandit.optimum.bounds.certificate import ROUNDING, Certificate
from drbandit.optimum.bounds.linear import linear_constraints
from drbandit.sets import ConvexSet
from drbandit.sets.polytope.constraints import Constraints

_WORK = 3e8


def enclosing_matroid(action_set: ConvexSet) -> Constraints | None:
    """The set's limits on sums over disjoint groups, rounded outwards; None if it has other constraints.

    A multilinear DR-submodular function is convex along e_i - e_j, so there it peaks at a 0/1 point.
    """
    if (constraints := linear_constraints(action_set)) is None:
        return None
    matrix, row_lower, row_upper, lower, upper = constraints
    counts = np.diff(matrix.indptr)
    if np.unique(matrix.indices).size < matrix.nnz or not counts.all():
        return None
    unit = matrix.data[matrix.indptr[:-1]]
    if not np.allclose(matrix.data, np.repeat(unit, counts), rtol=1e-13, atol=0):
        return None
    least, most = np.sort([row_lower / unit, row_upper / unit], axis=0)
    sums = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
    return Constraints(sums, np.floor(least + 1e-11), np.ceil(most - 1e-11), np.floor(lower), np.ceil(upper))


class _Count(Struct):
    evaluate: Evaluate
    groups: Matrix
    least: Vector
    most: Vector
    no_gradient: Vector


@kernel
def _highest_vertex(s: _Count, x: Vector, best: Vector) -> float:
    highest = -math.inf
    for number in range(1 << x.size):
        for i in range(x.size):
            x[i] = (number >> i) & 1
        allowed = True
        for group in range(s.least.size):
            allowed &= s.least[group] <= dot(s.groups[group], x) <= s.most[group]
        if not allowed:
            continue
        value = s.evaluate(x, s.no_gradient)
        if value > highest:
            highest = value
            copy(best, x)
    return highest


def by_vertices(objective: Objective, action_set: ConvexSet, best: Vector) -> Certificate | None:
    """The best vertex of the enclosing matroid, or else of the cube. It is exact when the set holds it."""
    if not objective.peaks_at_vertex or objective.dim > math.log2(_WORK / objective.work):
        return None
    groups, least, most = np.zeros((0, objective.dim)), NO_VECTOR, NO_VECTOR
    if objective.multilinear and (matroid := enclosing_matroid(action_set)):
        groups, least, most = matroid.A.toarray(), matroid.row_lower, matroid.row_upper
    count = _Count(
        evaluate=objective.evaluator(), groups=groups, least=least, most=most, no_gradient=NO_VECTOR
    )
    x, vertex = np.zeros((2, objective.dim))
    highest = _highest_vertex(count, x, vertex)
    return Certificate(highest + ROUNDING * abs(highest), vertex)
