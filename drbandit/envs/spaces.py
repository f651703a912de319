"""A convex set and its gradients as Gymnasium spaces."""

import copy
import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector.utils import batch_space

from drbandit.learning.task import SETS
from drbandit.problems.problem import Problem
from drbandit.sets import ConvexSet
from drbandit.sets.choices import set_drawer

_NO_KNOWN_BOUND = float(np.finfo(np.float32).max)


class ActionSpace(Box):
    """A `Box` over [0,1]^d, so that RL libraries accept it, whose members are the points of `action_set`.

    `batch` holds the leading axes of a vector env's actions.
    """

    def __init__(self, action_set: ConvexSet, batch: tuple[int, ...] = (), seed: Any = None) -> None:
        super().__init__(0.0, 1.0, (*batch, action_set.dim), np.float64, seed)
        self.action_set = action_set

    def contains(self, x: Any) -> bool:
        try:
            points = np.asarray(x, dtype=np.float64)
        except (TypeError, ValueError):
            return False
        if points.shape != self.shape or not np.isfinite(points).all():
            return False
        return all(self.action_set.contains(point) for point in points.reshape(-1, self.action_set.dim))

    def sample(self, mask: None = None, probability: None = None) -> np.ndarray:
        if mask is not None or probability is not None:
            raise ValueError("an ActionSpace takes no mask and no probability")
        return np.reshape(self._draw(math.prod(self.shape[:-1])), self.shape)

    def _draw(self, count: int) -> np.ndarray:
        return np.clip([self.action_set.sample(self.np_random) for _ in range(count)], 0.0, 1.0)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ActionSpace)
            and type(self) is type(other)
            and self.shape == other.shape
            and self.action_set == other.action_set
        )

    def __repr__(self) -> str:
        batch = f", batch={self.shape[:-1]}" if self.shape[:-1] else ""
        return f"{type(self).__name__}({self.action_set!r}{batch})"


class SetSpace(ActionSpace):
    """Its samples are feasible 0/1 points. A fractional point is a member too, since the env rounds it."""

    def _draw(self, count: int) -> np.ndarray:
        draw = set_drawer(self.action_set, self.np_random)
        points = np.empty((count, self.action_set.dim))
        for point in points:
            draw(point)
        return points


def action_space_of(problem: Problem) -> ActionSpace:
    return (SetSpace if problem.actions == SETS else ActionSpace)(problem.action_set.fresh())


class GradientSpace(Box):
    """A `Box` that holds a problem's noisy gradients, tightly enough for `RescaleObservation`.

    Its one bound is a power of two, which says little about the function. It equals any `Box` of its shape
    and type, so that different instances can share a vector env or a trained policy.
    """

    def __init__(self, problem: Problem) -> None:
        shortest, longest = problem.delay_range
        # The gradients of this many rounds can arrive in one step, whose observation is their sum.
        together = longest - shortest + 1
        try:
            bound = 2.0 ** math.floor(math.log2(together * problem.gradient_bound or 1.0) + 1.001)
        except Exception:
            # A user's gradient need not exist at the corners of the cube.
            bound = _NO_KNOWN_BOUND
        super().__init__(-bound, bound, (problem.action_set.dim,), np.float64)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Box) and (self.shape, self.dtype) == (other.shape, other.dtype)


@batch_space.register(ActionSpace)
def _batch_action_space(space: ActionSpace, n: int = 1) -> ActionSpace:
    return type(space)(space.action_set, (n, *space.shape[:-1]), copy.deepcopy(space.np_random))
