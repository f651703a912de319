"""The natural noise of a multilinear function: draw a set that holds each i with probability x_i."""

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.objectives.base import Evaluate, Objective, Sample


class _Draw(Struct):
    evaluate: Evaluate
    chosen: Vector


@kernel
def draw_set(rng: Generator, x: Vector, chosen: Vector) -> None:
    for i in range(x.size):
        chosen[i] = 1.0 if x[i] > 0 and rng.random() < x[i] else 0.0


@kernel
def _sample(s: _Draw, rng: Generator, x: Vector, gradient: Vector) -> float:
    draw_set(rng, x, s.chosen)
    return s.evaluate(s.chosen, gradient)


def set_sampler(objective: Objective) -> Sample:
    """Gives the drawn set's value, and each element's marginal gain at it."""
    return bind(_sample, _Draw(evaluate=objective.evaluator(), chosen=np.zeros(objective.dim)))
