"""A set scaled towards its centre, which `ConvexSet.shrink` gives."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import Vector
from drbandit.limits import real_number
from drbandit.sets.base import ConvexSet


class Shrunk(ConvexSet):
    """K_delta: a set scaled towards its centre, to leave room for probes of radius delta."""

    def __init__(self, whole: ConvexSet, delta: float) -> None:
        delta = real_number("delta", delta, low=0)
        if delta >= whole.radius:
            raise ValueError(f"delta must be below the set's radius, {whole.radius:g}; got {delta:g}")
        super().__init__(
            whole.center,
            whole.radius - delta,
            is_down_closed=whole.is_down_closed and delta == 0,
            normals=whole.normals,
        )
        self._whole = whole
        self._delta = delta
        self.labels = whole.labels
        self._labels_are_borrowed = whole._labels_are_borrowed
        self._factor = 1 - delta / whole.radius
        self._shift = (1 - self._factor) * whole.center

    def contains(self, x: ArrayLike) -> bool:
        return self._whole.contains(self._outward(self._point("x", x, finite=False)))

    def project(self, x: ArrayLike) -> Vector:
        return self._inward(self._whole.project(self._outward(self._point("x", x))))

    def maximize_linear(self, direction: ArrayLike, cap: ArrayLike | None = None) -> Vector:
        caps = [] if cap is None else [self._outward(self._point("cap", cap))]
        return self._inward(self._whole.maximize_linear(self._point("direction", direction), *caps))

    def sample(self, rng: np.random.Generator | int | None = None) -> Vector:
        return self._inward(self._whole.sample(rng))

    def fresh(self) -> "Shrunk":
        twin = copy.copy(self)
        twin._whole = self._whole.fresh()
        return twin

    def _reordered(self, order: list[int]) -> "Shrunk":
        return Shrunk(self._whole._reordered(order), self._delta)

    def _find_lowest(self) -> Vector:
        # The image of the whole set's lowest point is lowest only if the centre is level.
        return self._inward(self._whole.lowest) if np.ptp(self.center) == 0 else super()._find_lowest()

    def _inward(self, x: Vector) -> Vector:
        return self._factor * np.asarray(x) + self._shift

    def _outward(self, x: Vector) -> Vector:
        return (x - self._shift) / self._factor

    def _definition(self) -> tuple[Any, ...]:
        return self._whole, self._delta

    def __repr__(self) -> str:
        return f"{self._whole!r}.shrink({self._delta:g})"
