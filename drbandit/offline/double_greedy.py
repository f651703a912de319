"""Double greedy on a box (Bian, Buhmann and Krause 2019), from exact values."""

from typing import ClassVar

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Vector
from drbandit.learning.protocol import BANDIT, Feedback, Task, Unsupported
from drbandit.offline.schedule import Schedule
from drbandit.sets import ConvexSet

_GOLDEN_SHARE = (3 - 5**0.5) / 2
# By then the bracket is 1e-8 wide, and values near a smooth maximum differ only by rounding.
_MOST_VALUES = 40
# The share of OPT that inexact searches may cost, if 1/2 is still to be claimed.
_MOST_LOSS = 0.01


class _GoldenSection:
    """Maximizes a concave function between `start` and `end`. It asks for those two first."""

    def __init__(self, start: float, end: float) -> None:
        self.ends = start, end
        self.seen: list[tuple[float, float]] = []

    def next_point(self) -> float:
        if len(self.seen) < 2:
            return self.ends[len(self.seen)]
        best = self.best()[0]
        points = [point for point, _ in self.seen]
        below = max((point for point in points if point < best), default=best)
        above = min((point for point in points if point > best), default=best)
        return best + _GOLDEN_SHARE * max(above - best, below - best, key=abs)

    def best(self) -> tuple[float, float]:
        """The best point so far, and its gain on the start."""
        point, value = max(self.seen, key=lambda pair: pair[1])
        return point, value - self.seen[0][1]


def _search_loss(dim: int, values: int) -> float:
    """The most, as a share of OPT, that the bound loses to searches of this many values.

    A search whose bracket has width w misses at most 2 w of a non-negative concave function's maximum, and
    the bound loses 5/4 of the misses, summed over the coordinates.
    """
    return 2.5 * dim * (1 - _GOLDEN_SHARE) ** (values - 3)


def box_corners(action_set: ConvexSet) -> tuple[Vector, Vector]:
    """The lowest and the highest corner of a set that is a box."""
    own = action_set.fresh()
    dim = action_set.dim
    low, high = np.zeros((2, dim))
    for i in range(dim):
        axis = np.eye(1, dim, i)[0]
        low[i] = own.maximize_linear(-axis)[i]
        high[i] = own.maximize_linear(axis)[i]
    is_box = own.is_down_closed and own.contains(high)
    if not is_box and hasattr(own, "constraints"):
        matrix, lower, upper, *_ = own.constraints()
        middle = matrix @ (low + high) / 2
        spread = abs(matrix) @ (high - low) / 2
        is_box = (lower <= middle - spread + 1e-9).all() and (middle + spread - 1e-9 <= upper).all()
    if not is_box:
        raise Unsupported(f"double greedy needs a box, and {action_set!r} is not known to be one")
    return low, high


class DoubleGreedy:
    """Brings the box's two corners together, a coordinate at a time, and earns 1/2.

    Along each coordinate it maximizes from both corners, and takes the mean of the two maximizers, weighted
    by their gains. It uses at most 80 values a coordinate, and claims 1/2 only if the budget lets each search
    come close: that takes 32 values a coordinate in 2 dimensions, and 50 in 100.
    """

    feedbacks: ClassVar = (BANDIT,)

    def __init__(self, task: Task, rng: Generator) -> None:
        self._corners = box_corners(task.action_set)
        schedule = Schedule()
        self._values = min(task.horizon // (2 * task.action_set.dim), _MOST_VALUES)
        self._coordinate = 0
        self.commit_forever = False
        self.alpha = 0.5
        if task.stochastic:
            schedule.void("the values are noisy")
        if _search_loss(task.action_set.dim, self._values) > _MOST_LOSS:
            schedule.void("the budget is too small to search along every coordinate")
        self._values = max(self._values, 2)
        schedule.apply(self)
        self._begin_coordinate()

    def act(self) -> Vector:
        if self.commit_forever:
            return self.result()
        point = self._corners[self._side].copy()
        point[self._coordinate] = self._searches[self._side].next_point()
        return point

    def observe(self, feedback: Feedback) -> None:
        if self.commit_forever:
            return
        search = self._searches[self._side]
        i = self._coordinate
        search.seen.append((search.next_point(), feedback.reward))
        if len(self._searches[1].seen) < self._values:
            return
        low, high = self._corners
        points, gains = np.transpose([each.best() for each in self._searches])
        low[i] = high[i] = np.average(points, weights=gains) if gains.any() else points[0]
        self._coordinate += 1
        self.commit_forever = self._coordinate == low.size
        if not self.commit_forever:
            self._begin_coordinate()

    def result(self) -> Vector:
        return self._corners[0].copy()

    @property
    def _side(self) -> int:
        return int(len(self._searches[0].seen) == self._values)

    def _begin_coordinate(self) -> None:
        low, high = (float(corner[self._coordinate]) for corner in self._corners)
        self._searches = _GoldenSection(low, high), _GoldenSection(high, low)
