"""Geometry that needs only one of a set's three oracles, for a set that knows no better way."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Matrix, Vector

_BRACKET_TRIES = 40
_BISECTIONS = 20
_ALTERNATIONS = 200
_CHORDS = 4
_BOUNCES = 4


def hit_and_run(contains: Callable[[Vector], bool], normals: Matrix, rng: Generator, point: Vector) -> None:
    """Move `point` along a random line of the affine hull, shrinking a bracket until a step stays inside."""
    direction = rng.standard_normal(point.size)
    direction -= normals.T @ (normals @ direction)
    direction *= np.sqrt(point.size) / np.linalg.norm(direction)
    back = -1.0
    forth = 1.0
    for _ in range(_BRACKET_TRIES):
        step = rng.uniform(back, forth)
        if contains(point + step * direction):
            point += step * direction
            return
        if step > 0:
            forth = step
        else:
            back = step


def lowest_point(project: Callable[[Vector], Vector], dim: int) -> Vector:
    """Bisect on the height, looking for a point under it by alternating projections."""
    best = np.array(project(np.zeros(dim)), dtype=float)
    low = 0.0
    for _ in range(_BISECTIONS):
        height = (low + best.max()) / 2
        point = best
        for _ in range(_ALTERNATIONS):
            point = np.array(project(np.minimum(point, height)), dtype=float)
            if point.max() <= height + 1e-9:
                break
        else:
            low = height
        if point.max() < best.max():
            best = point
    return best


def longest_chord(maximize_linear: Callable[[Vector], Vector], dim: int) -> float:
    """The longest found by bouncing between opposite faces."""
    longest = 0.0
    for chord in np.random.default_rng(0).standard_normal((_CHORDS, dim)):
        for _ in range(_BOUNCES):
            chord = np.subtract(maximize_linear(chord), maximize_linear(-chord))
        longest = max(longest, float(np.linalg.norm(chord)))
    return longest
