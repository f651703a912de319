"""Where a fitted or sampled response peaks on the action set."""

import math

import numpy as np

from drbandit.agents.bayes.response import Response, evaluate
from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, dot
from drbandit.sets import ConvexSet
from drbandit.sets.region import Region

# An ascent ends when a step moves less than this share of the set's diameter.
_SHORTEST_MOVE = 1e-4


class Maximizer(Struct):
    response: Response
    region: Region
    # What each coordinate costs where the budget binds. All zero unless the reward is monotone.
    prices: Vector
    gradient: Vector
    next_gradient: Vector
    target: Vector
    trial: Vector


def even_split(action_set: ConvexSet) -> Vector:
    """The centre, raised evenly until the set's limits stop every coordinate that they can."""
    x = np.array(action_set.center)
    for _ in range(40):
        last, x = x, np.array(action_set.project(x + action_set.radius / 4), dtype=float)
        if np.abs(x - last).max() < 1e-9:
            break
    return x


def new_maximizer(response: Response, action_set: ConvexSet, monotone: bool) -> Maximizer:
    beyond = response.start + action_set.radius / 4
    prices = np.maximum(beyond - action_set.project(beyond), 0) * monotone
    prices[prices < 1e-6 * action_set.radius] = 0
    gradient, next_gradient, target, trial = np.zeros((4, action_set.dim))
    return Maximizer(
        response=response,
        region=action_set.region(),
        prices=prices,
        gradient=gradient,
        next_gradient=next_gradient,
        target=target,
        trial=trial,
    )


def maximize(s: Maximizer, coefficients: Vector, starts: list[Vector], steps: int) -> Vector:
    """The best end of an ascent from each start; the earliest, where they tie."""
    ends = np.array(starts)
    values = np.array([_ascend(s, coefficients, end, steps) for end in ends])
    return ends[np.argmax(values)]


@kernel
def _ascend(s: Maximizer, coefficients: Vector, x: Vector, steps: int) -> float:
    """Projected gradient ascent in place, with a step that doubles after a gain and halves otherwise."""
    gradient, trial, target = s.gradient, s.trial, s.target
    value = evaluate(s.response, coefficients, x, gradient)
    step = s.region.diameter / math.sqrt(dot(gradient, gradient))
    if not math.isfinite(step):
        return value
    for _ in range(steps):
        # A monotone reward has no negative slope. Lifting the slopes in proportion to the prices mends
        # that, and changes no comparison between two ways of spending the whole budget.
        lift = 0.0
        for i in range(x.size):
            if s.prices[i] > 0:
                lift = max(lift, -gradient[i] / s.prices[i])
        for i in range(x.size):
            target[i] = x[i] + step * (gradient[i] + lift * s.prices[i])
        s.region.project(target, trial)
        combine(target, 1.0, trial, -1.0, x)
        if dot(target, target) < (_SHORTEST_MOVE * s.region.diameter) ** 2:
            break
        reached = evaluate(s.response, coefficients, trial, s.next_gradient)
        if reached - value + lift * dot(s.prices, target) > 0.3 * (
            dot(gradient, target) + lift * dot(s.prices, target)
        ):
            value, step = reached, 2 * step
            copy(x, trial)
            copy(gradient, s.next_gradient)
        else:
            step /= 3
    return value
