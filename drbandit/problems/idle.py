"""What can be earned without learning. A guarantee that asks for less cannot be tested on the problem."""

import numpy as np

from drbandit.compiled import Vector
from drbandit.objectives import Objective
from drbandit.sets import ConvexSet

# In the nanoseconds of `Objective.work`.
_WALK_WORK = 1e8
_FEWEST_MOVES = 10
_MOST_MOVES = 4000
_BISECTIONS = 30


def idle_value(objective: Objective, action_set: ConvexSet) -> float:
    """The best of the centre, the lowest point, an even split, and the mean of a uniform point."""
    action_set = action_set.fresh()
    points = [action_set.center, action_set.lowest, *_even_splits(action_set)]
    return max(*map(objective.value, points), _uniform_mean(objective, action_set))


def _even_splits(action_set: ConvexSet) -> list[Vector]:
    """The nearest point to (1, ..., 1), and the highest feasible one whose coordinates are all equal."""
    ones = np.ones(action_set.dim)
    splits = [np.array(action_set.project(ones), dtype=float)]
    low = float(action_set.lowest.max())
    high = 1.0
    if action_set.contains(low * ones):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if action_set.contains(middle * ones) else (low, middle)
        splits.append(np.array(action_set.project(low * ones), dtype=float))
    return splits


def _uniform_mean(objective: Objective, action_set: ConvexSet) -> float:
    """Along the walk that the `uniform` agent takes."""
    moves = int(np.clip(_WALK_WORK / (objective.work + action_set.work), _FEWEST_MOVES, _MOST_MOVES))
    rng = np.random.default_rng(0)
    region = action_set.region()
    point = action_set.sample(rng)
    total = 0.0
    for _ in range(moves):
        region.wander(rng, point)
        total += objective.value(point)
    return total / moves
