"""Black-box continuous greedy (Chen, Zhang, Hassani and Karbasi 2020), which queries outside the set."""

import dataclasses
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Vector
from drbandit.learning.protocol import BANDIT, Task, Unsupported
from drbandit.offline.frank_wolfe import FrankWolfe
from drbandit.sets import Cube, Polytope


class BlackBoxGreedy(FrankWolfe):
    """Algorithm 2's case A from the point (delta, ..., delta), over the set's part in [delta, 1 - delta]^d.

    Its probes may lie anywhere in the cube, and so it earns 1 - 1/e on a set without the origin too.
    """

    feedbacks: ClassVar = (BANDIT,)
    queries_outside = True

    def __init__(
        self, task: Task, rng: Generator, *, batch: int | None = None, delta: float | None = None
    ) -> None:
        action_set = task.action_set
        if not task.monotone or not hasattr(action_set, "constraints"):
            raise Unsupported("black-box greedy needs a monotone objective and linear constraints")
        # The cube's radius is 1/2, so delta stays below half of the centre's distance from the cube's faces.
        self._center = action_set.center
        self._largest_delta = float(0.5 - abs(action_set.center - 0.5).max())
        if self._largest_delta < 1e-9:
            raise Unsupported("black-box greedy needs a set with points strictly inside the cube")
        cube = dataclasses.replace(task, action_set=Cube(action_set.dim), case="A")
        super().__init__(cube, rng, batch=batch, delta=delta)
        # On the cube, Algorithm 2 ends at delta + (1 - 2 delta) u, for u the mean of its vertices.
        matrix, lower, upper, *bounds = action_set.constraints()
        start = self.state.z.copy()
        stretch = 1 - 2 * start[0]
        lower, upper = ((limit - matrix @ start) / stretch for limit in (lower, upper))
        self.state.region.maximize_linear = (
            _between(matrix, lower, upper, (np.transpose(bounds) - start[0]) / stretch)
            .region()
            .maximize_linear
        )

    def result(self) -> Vector:
        # Only the last iterate is in the set.
        finished = self.state.step == self.state.steps > 0
        return super().result() if finished else self._center.copy()


def _between(matrix: np.ndarray, lower: Vector, upper: Vector, bounds: np.ndarray) -> Polytope:
    from scipy import sparse

    above = np.flatnonzero(np.isfinite(upper))
    below = np.flatnonzero(np.isfinite(lower))
    rows = sparse.vstack([matrix[above], -matrix[below]])
    return Polytope(rows, np.r_[upper[above], -lower[below]], bounds=bounds.clip(0, 1), dim=len(bounds))
