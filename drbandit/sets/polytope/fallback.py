"""The oracles that kernels hand back to Python: for large polytopes, and when a check fails."""

import functools

import numpy as np

from drbandit.compiled import PythonCall, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.limits import as_point
from drbandit.sets.polytope.constraints import Constraints
from drbandit.sets.polytope.highs import LinearProgram, nearest_point
from drbandit.sets.polytope.multipliers import Multipliers

# Multipliers larger than this leave too few digits for the nearest point.
_FARTHEST = 1e7


class Fallback(Struct):
    # The question on the way in, the answer on the way out.
    point: Vector
    cap: Vector
    calls: int
    maximize_linear: PythonCall
    project: PythonCall


class _Solvers:
    """Each is built on first use."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints = constraints
        self.point = np.zeros(constraints.A.shape[1])
        self.cap = np.zeros(constraints.A.shape[1])

    @functools.cached_property
    def program(self) -> LinearProgram:
        return LinearProgram(self.constraints)

    @functools.cached_property
    def newton(self) -> Multipliers:
        return Multipliers(self.constraints)

    def maximize_linear(self) -> None:
        cap = self.cap if self.cap.min() < 1 else None
        self.point[:] = self.program.maximize(as_point("the direction", self.point), cap)

    def project(self) -> None:
        y = as_point("the point to project", self.point)
        if (size := np.abs(y).max()) > _FARTHEST:
            # This far out only the direction matters, and then the entries that are still near the cube.
            y = np.copysign(np.maximum(np.abs(y) * (_FARTHEST / size), np.minimum(np.abs(y), 2.0)), y)
        nearest = self.newton.project(y)
        self.point[:] = nearest_point(self.constraints, y) if nearest is None else nearest


def new_fallback(constraints: Constraints) -> Fallback:
    solvers = _Solvers(constraints)
    return Fallback(
        point=solvers.point, cap=solvers.cap, maximize_linear=solvers.maximize_linear, project=solvers.project
    )


@kernel
def ask_vertex(fallback: Fallback, direction: Vector, cap: Vector, out: Vector) -> None:
    for j in range(out.size):
        fallback.point[j] = direction[j]
        fallback.cap[j] = cap[j] if cap.size else 1.0
    fallback.calls += 1
    fallback.maximize_linear()
    copy(out, fallback.point)


@kernel
def ask_nearest(fallback: Fallback, point: Vector, out: Vector) -> None:
    copy(fallback.point, point)
    fallback.calls += 1
    fallback.project()
    copy(out, fallback.point)
