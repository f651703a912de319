"""A Euclidean ball inside the cube."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, dot, scale
from drbandit.labels import aligned, labels_of
from drbandit.sets.compiled_set import CompiledSet
from drbandit.sets.region import TOLERANCE, Oracles, random_direction


class _Sphere(Struct):
    center: Vector
    radius: float
    normals: Matrix
    offset: Vector


@kernel
def _normalize(direction: Vector, out: Vector) -> float:
    """Write the unit vector, or zero, and give the length; safe from overflow at any scale."""
    largest = 0.0
    for entry in direction:
        largest = max(largest, abs(entry))
    scale(out, 1.0 / largest if largest > 1e-300 else 0.0, direction)
    length = math.sqrt(dot(out, out))
    scale(out, 1.0 / length if length > 0 else 0.0, out)
    return length * largest


@kernel
def _maximize_linear(s: _Sphere, direction: Vector, cap: Vector, out: Vector) -> None:
    _normalize(direction, out)
    combine(out, s.radius, out, 1.0, s.center)
    # Only an interval that starts at 0 is down-closed, and there the cap just clips.
    for i in range(cap.size):
        out[i] = min(out[i], cap[i])


@kernel
def _project(s: _Sphere, point: Vector, out: Vector) -> None:
    combine(out, 1.0, point, -1.0, s.center)
    combine(out, min(_normalize(out, out), s.radius), out, 1.0, s.center)


@kernel
def _contains(s: _Sphere, point: Vector) -> bool:
    combine(s.offset, 1.0, point, -1.0, s.center)
    return math.sqrt(dot(s.offset, s.offset)) <= s.radius + TOLERANCE


@kernel
def _wander(s: _Sphere, rng: Generator, point: Vector) -> None:
    random_direction(s.normals, rng, point)
    combine(point, s.radius * rng.random() ** (1.0 / point.size), point, 1.0, s.center)


class Ball(CompiledSet):
    """A Euclidean ball, which must lie inside [0,1]^d.

    Parameters
    ----------
    center : array_like
        Its centre. A Series or a dict names the coordinates.
    radius : float
        Its radius, at most the centre's distance from the nearest face of the cube.

    Examples
    --------
    >>> Ball([0.5, 0.5], 0.25).maximize_linear([3, 4])
    array([0.65, 0.7 ])
    """

    _mixing_moves = 1

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.labels = labels_of(center)
        super().__init__(aligned("center", center, self.labels), radius)
        room = float(min(self.center.min(), 1 - self.center.max()))
        if self.radius > room + 1e-12:
            raise ValueError(
                f"the ball leaves the cube [0,1]^{self.dim}: its radius is {self.radius:g}, "
                f"and this center leaves room for {max(room, 0):g}"
            )
        self.is_down_closed = self.dim == 1 and bool(self.center[0] <= self.radius)

    def _oracles(self) -> Oracles:
        s = _Sphere(center=self.center, radius=self.radius, normals=self.normals, offset=np.zeros(self.dim))
        return Oracles(
            maximize_linear=bind(_maximize_linear, s),
            project=bind(_project, s),
            contains=bind(_contains, s),
            wander=bind(_wander, s),
        )

    def _find_lowest(self) -> Vector:
        from scipy.optimize import brentq

        def shortfall(height: float) -> float:
            return float(np.linalg.norm(np.maximum(self.center - height, 0))) - self.radius

        return np.minimum(self.center, brentq(shortfall, -1.0, 1.0, xtol=1e-15))

    def _reordered(self, order: list[int]) -> "Ball":
        return Ball(self.center[order], self.radius)

    def _definition(self) -> tuple[Any, ...]:
        return self.center, self.radius

    def __repr__(self) -> str:
        return f"Ball({np.array2string(self.center, threshold=10, separator=', ')}, {self.radius:g})"
