"""What every bounding method gives."""

from typing import NamedTuple

import numpy as np

from drbandit.compiled import Vector
from drbandit.sets import ConvexSet

# A bound this near the value, relatively, proves it.
PRECISION = 1e-6
# Allowed for rounding, relative to the size of the terms in a sum.
ROUNDING = 1e-11


class Certificate(NamedTuple):
    bound: float
    # Where the relaxation peaks: a good place to search from.
    hint: Vector | None = None


def support(action_set: ConvexSet, direction: Vector) -> float:
    """The most that <direction, .> can be on the set, with room for the oracle's tolerance."""
    vertex = np.asarray(action_set.maximize_linear(direction), dtype=float)
    return float(direction @ vertex + 10 * ROUNDING * np.abs(direction).sum())


def evaluation_error(value: float, gradient: Vector) -> float:
    """How far a plane through a computed value and gradient may be off, anywhere in the cube."""
    return ROUNDING * float(abs(value) + np.abs(gradient).sum())
