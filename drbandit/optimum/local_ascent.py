"""Projected ascent with exact gradients, to a stationary point. It serves the reference values only."""

import math

import numpy as np

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, dot
from drbandit.objectives import Objective
from drbandit.objectives.base import Evaluate
from drbandit.sets import ConvexSet
from drbandit.sets.region import Region, flatten


class Climber(Struct):
    evaluate: Evaluate
    region: Region
    gradient: Vector
    trial: Vector
    trial_gradient: Vector
    move: Vector
    evaluations: int


def new_climber(objective: Objective, action_set: ConvexSet) -> Climber:
    gradient, trial, trial_gradient, move = np.zeros((4, objective.dim))
    return Climber(
        evaluate=objective.evaluator(),
        region=action_set.region(),
        gradient=gradient,
        trial=trial,
        trial_gradient=trial_gradient,
        move=move,
    )


@kernel
def climb(s: Climber, x: Vector, most_evaluations: int) -> float:
    """Move the feasible point `x` uphill in place, by Barzilai-Borwein steps; give its value."""
    value = s.evaluate(x, s.gradient)
    flatten(s.region.normals, s.gradient)
    steepness = math.sqrt(dot(s.gradient, s.gradient))
    if steepness == 0:
        return value
    step = 0.01 * s.region.diameter / steepness
    longest = 1e4 * s.region.diameter / steepness
    for _ in range(most_evaluations):
        combine(s.move, 1.0, x, step, s.gradient)
        s.region.project(s.move, s.trial)
        combine(s.move, 1.0, s.trial, -1.0, x)
        promised = dot(s.gradient, s.move)
        if not promised > 1e-15 * abs(value):
            break
        trial_value = s.evaluate(s.trial, s.trial_gradient)
        s.evaluations += 1
        if trial_value < value + 0.1 * promised:
            step *= 0.3
            continue
        flatten(s.region.normals, s.trial_gradient)
        bend = promised - dot(s.trial_gradient, s.move)
        step = min(dot(s.move, s.move) / bend if bend > 0 else 4 * step, longest)
        value = trial_value
        copy(x, s.trial)
        copy(s.gradient, s.trial_gradient)
    return value
