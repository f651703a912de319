"""Planes above any DR-submodular function, and branch and bound on boxes where the dimension is small.

On a box [l, u] the gradient lies between g(u) and g(l), and F is concave along every rising line. So for
any x in the box, F(y) - F(x) is at most the sum over i of either

    g_i(x) (y_i - x_i)+ - g_i(u) (x_i - y_i)+      or      g_i(l) (y_i - x_i)+ - g_i(x) (x_i - y_i)+.

Each term is convex in y_i, so its chord over [l_i, u_i] lies above it. The error is second order in the box.
"""

import heapq
import itertools
import math
from typing import Any

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.objectives import Objective
from drbandit.objectives.base import Lift
from drbandit.optimum.bounds.certificate import PRECISION, Certificate, evaluation_error, support
from drbandit.optimum.bounds.linear import Fence, maximize_lift
from drbandit.sets import ConvexSet

_LARGEST_BRANCHING_DIM = 6
_MOST_BOXES = 800
_LARGEST_PROGRAM_DIM = 10_000

Box = tuple[Vector, Vector]
Plane = tuple[float, Vector]


def by_boxes(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    if not objective.has_gradient:
        return None
    fence = Fence(action_set)
    floor = objective.value(best)
    cube = (fence.constraints.column_lower, fence.constraints.column_upper)
    planes = _planes(objective, cube, [np.clip(share * best, *cube) for share in (1, 0.75, 0.5, 0.25)])
    bound = min(offset + support(action_set, slope) for offset, slope in planes)
    if objective.dim > _LARGEST_PROGRAM_DIM or bound <= floor + PRECISION * abs(floor):
        return Certificate(bound)
    if objective.dim > _LARGEST_BRANCHING_DIM:
        return _bound_box(planes, fence, cube, floor, bound, rounds=10)
    return _branch(objective, action_set, fence, best, (-bound, 0, cube), effort)


def _branch(
    objective: Objective,
    action_set: ConvexSet,
    fence: Fence,
    best: Vector,
    root: tuple[float, int, Box],
    effort: float,
) -> Certificate:
    """Halve the box with the highest bound, until that bound meets the best value."""
    floor = objective.value(best)
    queue = [root]
    order = itertools.count(1)
    for _ in range(int(effort * _MOST_BOXES / 2)):
        if not queue or -queue[0][0] <= floor + 0.9 * PRECISION * abs(floor):
            break
        negated, _, whole = heapq.heappop(queue)
        for box in _halves(objective, whole):
            planes = _planes(objective, box, [np.clip(best, *box), (box[0] + box[1]) / 2])
            bound, x = _bound_box(planes, fence, box, floor, -negated, rounds=2)
            if x is not None and (value := objective.value(x := action_set.project(x))) > floor:
                best = x
                floor = value
            if bound > floor:
                heapq.heappush(queue, (-bound, next(order), box))
    return Certificate(max(floor, -queue[0][0] if queue else -math.inf), best)


def _halves(objective: Objective, box: Box) -> tuple[Box, Box]:
    """Cut where the planes are loosest: across the side with the most width times change of slope."""
    low, high = box
    looseness = (high - low) * np.abs(objective.gradient(low) - objective.gradient(high))
    side = np.arange(low.size) == np.argmax(looseness if looseness.any() else high - low)
    middle = (low + high) / 2
    return (low, np.where(side, middle, high)), (np.where(side, middle, low), high)


def _planes(objective: Objective, box: Box, anchors: list[Vector]) -> list[Plane]:
    low, high = box
    steepest = objective.gradient(low)
    flattest = objective.gradient(high)
    width = np.where(high > low, high - low, 1)
    points = [(low, steepest), (high, flattest), *((x, objective.gradient(x)) for x in anchors)]
    planes: list[Any] = []
    for x, gradient in points:
        value = objective.value(x)
        share_below = (x - low) / width
        value += evaluation_error(value, np.maximum(np.abs(steepest), np.abs(flattest)))
        if objective.concave:
            planes.append((value - gradient @ x, gradient))
            continue
        for rising, falling in ((gradient, flattest), (steepest, gradient)):
            slope = rising + share_below * (falling - rising)
            planes.append((value - falling @ (x - low) - slope @ low, slope))
    return planes


def _bound_box(
    planes: list[Plane], fence: Fence, box: Box, floor: float, ceiling: float, rounds: int
) -> Certificate:
    """Maximize the lowest plane, as floor + z (ceiling - floor). No such z means nothing beats `floor`."""
    offsets, slopes = map(np.array, zip(*planes, strict=True))
    highest_corners = offsets + np.maximum(slopes * box[0], slopes * box[1]).sum(axis=1)
    ceiling = min(ceiling, highest_corners.min())
    if ceiling <= floor:
        return Certificate(floor)
    rows = np.column_stack([-slopes, np.full(len(planes), ceiling - floor)])
    sizes = np.abs(rows).max(axis=1)
    gains = np.append(np.zeros(slopes.shape[1]), ceiling - floor)
    lift = Lift(floor, gains, sparse.csr_array(rows / sizes[:, None]), (offsets - floor) / sizes)
    bound, x = maximize_lift(lift, fence, rounds, box)
    return Certificate(max(min(bound, ceiling), floor), x)
