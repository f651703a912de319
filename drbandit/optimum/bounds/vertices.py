"""Where some 0/1 point is optimal, and trying all of them in a small dimension."""

import math

import numpy as np

from drbandit.compiled import NO_VECTOR, Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import copy, dot
from drbandit.objectives import Objective
from drbandit.objectives.base import Evaluate
from drbandit.optimum.bounds.certificate import ROUNDING, Certificate
from drbandit.optimum.constraints import enclosing_matroid
from drbandit.sets import ConvexSet

_WORK = 3e8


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


def by_vertices(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    """The best vertex of the enclosing matroid, or else of the cube. It is exact when the set holds it."""
    if not objective.peaks_at_vertex or objective.dim > math.log2(effort * _WORK / objective.work):
        return None
    groups = np.zeros((0, objective.dim))
    least = NO_VECTOR
    most = NO_VECTOR
    if objective.multilinear and (matroid := enclosing_matroid(action_set)):
        groups = matroid.A.toarray()
        least = matroid.row_lower
        most = matroid.row_upper
    count = _Count(
        evaluate=objective.evaluator(), groups=groups, least=least, most=most, no_gradient=NO_VECTOR
    )
    x, vertex = np.zeros((2, objective.dim))
    highest = _highest_vertex(count, x, vertex)
    return Certificate(highest + ROUNDING * abs(highest), vertex)
