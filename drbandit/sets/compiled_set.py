"""The Python face of a set whose oracles are kernels."""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import NO_VECTOR, Struct, Vector, kernel, per_thread_state
from drbandit.sets.base import ConvexSet
from drbandit.sets.region import Oracles


class _Walk(Struct):
    oracles: Oracles
    rng: Generator


@kernel
def _walk(walk: _Walk, point: Vector, moves: int) -> None:
    for _ in range(moves):
        walk.oracles.wander(walk.rng, point)


class CompiledSet(ConvexSet):
    """Subclasses give `_oracles`, `_find_lowest` and `_definition`."""

    @property
    def work(self) -> float:
        return 20 * self.dim

    def contains(self, x: ArrayLike) -> bool:
        return self._warm.contains(self._point("x", x, finite=False))

    def project(self, x: ArrayLike) -> Vector:
        oracles = self._warm
        out = np.empty(self.dim)
        oracles.project(self._point("x", x), out)
        if not oracles.contains(out):
            # A very distant point leaves its rounding error in the answer.
            oracles.project(out.copy(), out)
        return out

    def maximize_linear(self, direction: ArrayLike, cap: ArrayLike | None = None) -> Vector:
        limit = NO_VECTOR if cap is None else self._point("cap", cap)
        if cap is not None and not self.is_down_closed:
            raise ValueError(f"a cap needs a down-closed set, which {self!r} is not")
        if cap is not None and limit.min() < 0:
            raise ValueError(f"cap must not be negative, got {limit.min():g}")
        out = np.empty(self.dim)
        self._warm.maximize_linear(self._point("direction", direction), limit, out)
        return out

    def _wander(self, rng: Generator, point: Vector, moves: int) -> None:
        _walk(_Walk(oracles=self._warm, rng=rng), point, moves)

    @per_thread_state
    def _warm(self) -> Oracles:
        return self._oracles()
