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
    """An action set for compiled code, from `ConvexSet.region`. Its warm starts belong to one run.

    The oracles write into an array `out`, which is never one of their inputs.

    Parameters
    ----------
    *arguments
        None are taken.
    **fields
        The attributes below, which `ConvexSet.region` fills in.

    Attributes
    ----------
    maximize_linear : callable
        ``(direction, cap, out)``. An empty `cap` stands for none.
    project : callable
        ``(point, out)``.
    contains : callable
        ``(point)``, giving a bool.
    wander : callable
        ``(rng, point)``: a random move in place that keeps the uniform distribution. It is for kernels.
    center, radius, lowest, diameter, affine_dim, normals
        Those of the set.

    Examples
    --------
    >>> import numpy as np
    >>> from drbandit.sets import Budget
    >>> out = np.zeros(2)
    >>> Budget(2, upper=1).region().project(np.ones(2), out)
    >>> out
    array([0.5, 0.5])
    """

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
