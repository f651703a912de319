"""A random walk whose stationary distribution is uniform on the polytope."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Matrix, Struct, Vector, kernel
from drbandit.sets.polytope.rows import Rows, measure
from drbandit.sets.region import random_direction


class Walk(Struct):
    rows: Rows
    normals: Matrix
    # The coordinates that no equality ties.
    untied: Indices
    direction: Vector


def new_walk(rows: Rows, normals: Matrix) -> Walk:
    untied = np.flatnonzero(np.abs(normals).sum(axis=0) < 1e-14)
    return Walk(rows=rows, normals=normals, untied=untied, direction=np.zeros(normals.shape[1]))


@kernel
def _narrow(rows: Rows, k: int, slope: float, back: float, forth: float) -> tuple[float, float]:
    """Cut the chord [back, forth] by constraint k, whose level moves at `slope`."""
    if slope == 0 or rows.lower[k] == rows.upper[k]:
        return back, forth
    down = min(rows.lower[k] - rows.levels[k], 0.0) / slope
    up = max(rows.upper[k] - rows.levels[k], 0.0) / slope
    return max(back, min(down, up)), min(forth, max(down, up))


@kernel
def wander(walk: Walk, rng: Generator, x: Vector) -> None:
    """Hit-and-run: to a uniform point of the chord along each untied axis, then along a random direction."""
    dim = x.size
    rows = walk.rows
    levels = walk.rows.levels
    measure(rows, x, levels)
    for j in walk.untied:
        back = rows.lower[j] - x[j]
        forth = rows.upper[j] - x[j]
        for entry in range(rows.starts[j], rows.starts[j + 1]):
            back, forth = _narrow(rows, dim + rows.positions[entry], rows.entries[entry], back, forth)
        step = back + rng.random() * (forth - back)
        levels[j] += step
        for entry in range(rows.starts[j], rows.starts[j + 1]):
            levels[dim + rows.positions[entry]] += step * rows.entries[entry]
    random_direction(walk.normals, rng, walk.direction)
    measure(rows, walk.direction, rows.slopes)
    back = -math.inf
    forth = math.inf
    for k in range(levels.size):
        back, forth = _narrow(rows, k, rows.slopes[k], back, forth)
    step = back + rng.random() * (forth - back)
    for j in range(dim):
        x[j] = min(max(levels[j] + step * walk.direction[j], rows.lower[j]), rows.upper[j])
