"""A convex set as kernels see it."""

import math
from collections.abc import Callable

from numpy.random import Generator

from drbandit.compiled import Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import combine, dot, scale

# A point this near every constraint is feasible: float32 rounding passes, a real excess does not.
TOLERANCE = 1e-6


class Oracles(Struct):
    """What a kind of set must compute. `out` is never the same array as an input."""

    # (direction, cap, out): the point that maximizes <direction, .>, under `cap` unless that is empty.
    maximize_linear: Callable[[Vector, Vector, Vector], None]
    # (point, out): the nearest point of the set.
    project: Callable[[Vector, Vector], None]
    # (point): whether it is within TOLERANCE of every constraint; false for NaN.
    contains: Callable[[Vector], bool]
    # (rng, point): a random move in place, under which the uniform distribution is stationary.
    wander: Callable[[Generator, Vector], None]


class Region(Oracles):
    """The oracles and the geometry of one set, with warm-start state that belongs to one run."""

    center: Vector
    radius: float
    lowest: Vector
    diameter: float
    affine_dim: int
    # Orthonormal rows, perpendicular to the affine hull.
    normals: Matrix


@kernel
def in_cube(x: Vector) -> bool:
    inside = True
    for i in range(x.size):
        inside &= abs(x[i] - 0.5) <= 0.5 + TOLERANCE
    return inside


@kernel
def flatten(normals: Matrix, direction: Vector) -> None:
    """Project `direction`, in place, on the directions of the affine hull."""
    for row in range(normals.shape[0]):
        combine(direction, 1.0, direction, -dot(normals[row], direction), normals[row])


@kernel
def random_direction(normals: Matrix, rng: Generator, out: Vector) -> None:
    """A uniform point of the unit sphere of the affine hull's directions."""
    for i in range(out.size):
        out[i] = rng.standard_normal()
    flatten(normals, out)
    scale(out, 1.0 / math.sqrt(dot(out, out)), out)


@kernel
def pull_in(region: Region, delta: float, x: Vector, out: Vector) -> None:
    """The point of K_delta that stands for `x` in K; `out` may be `x`."""
    share = delta / region.radius
    combine(out, 1.0 - share, x, share, region.center)
