"""Where a fitted or sampled response peaks on the action set."""

import math

import numpy as np

from drbandit.agents.bayes.response import Response, evaluate
from drbandit.compiled import NO_VECTOR, Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, dot
from drbandit.sets import ConvexSet
from drbandit.sets.region import Region

# An ascent ends when a step moves less than this share of the set's diameter.
_SHORTEST_MOVE = 1e-4
# Armijo's rule: a step must gain this share of what its gradient promised.
_SUFFICIENT_GAIN = 0.3


class Maximizer(Struct):
    response: Response
    region: Region
    # The outward normal of the limits that bind at the start. All zero if spending more may hurt.
    prices: Vector
    steps: int
    gradient: Vector
    trial: Vector
    trial_gradient: Vector
    move: Vector


def new_maximizer(response: Response, action_set: ConvexSet, prices: Vector, steps: int) -> Maximizer:
    scratch = {name: np.zeros(action_set.dim) for name in ("gradient", "trial", "trial_gradient", "move")}
    return Maximizer(response=response, region=action_set.region(), prices=prices, steps=steps, **scratch)


def maximize(s: Maximizer, coefficients: Vector, starts: list[Vector]) -> Vector:
    """The best end of an ascent from each start. A start may lie outside the set."""
    ends = np.array(starts)
    return ends[np.argmax([_ascend(s, coefficients, end) for end in ends])]


def extreme_point(s: Maximizer, direction: Vector) -> Vector:
    point = np.empty(direction.size)
    s.region.maximize_linear(direction, NO_VECTOR, point)
    return point


@kernel
def _ascend(s: Maximizer, coefficients: Vector, x: Vector) -> float:
    """Projected gradient ascent in place, with a step that doubles after a gain and shrinks otherwise."""
    gradient = s.gradient
    trial = s.trial
    move = s.move
    s.region.project(x, trial)
    copy(x, trial)
    value = evaluate(s.response, coefficients, x, gradient)
    step = s.region.diameter / math.sqrt(dot(gradient, gradient))
    for _ in range(s.steps if math.isfinite(step) else 0):
        # A monotone reward has no negative slope. Lifting the slopes in proportion to the prices mends
        # that, and changes no comparison between two ways of spending the whole budget.
        lift = 0.0
        for i in range(x.size):
            if s.prices[i] > 0:
                lift = max(lift, -gradient[i] / s.prices[i])
        for i in range(x.size):
            move[i] = x[i] + step * (gradient[i] + lift * s.prices[i])
        s.region.project(move, trial)
        combine(move, 1.0, trial, -1.0, x)
        if dot(move, move) < (_SHORTEST_MOVE * s.region.diameter) ** 2:
            break
        reached = evaluate(s.response, coefficients, trial, s.trial_gradient)
        lifted = lift * dot(s.prices, move)
        if reached - value + lifted > _SUFFICIENT_GAIN * (dot(gradient, move) + lifted):
            value = reached
            step = 2 * step
            copy(x, trial)
            copy(gradient, s.trial_gradient)
        else:
            step /= 3
    return value
