"""What a round returns: the objective seen through its noise."""

import math

from numpy.random import Generator

from drbandit.compiled import NO_VECTOR, Struct, Vector, bind, kernel
from drbandit.learning.driver import Respond
from drbandit.objectives import Objective
from drbandit.objectives.base import Evaluate, Sample

NATURAL = "natural"
DISTRIBUTIONS = ("gaussian", "uniform")


class _Additive(Struct):
    evaluate: Evaluate
    rng: Generator
    sigma: float
    uniform: bool


class _Natural(Struct):
    evaluate: Evaluate
    sample: Sample
    rng: Generator
    no_gradient: Vector


@kernel
def _respond_additive(s: _Additive, x: Vector, gradient: Vector) -> tuple[float, float]:
    value, rng, sigma = s.evaluate(x, gradient), s.rng, s.sigma
    if sigma == 0:
        return value, value
    if s.uniform:
        width = math.sqrt(12.0) * sigma
        for i in range(gradient.size):
            gradient[i] += width * (rng.random() - 0.5)
        return value, value + width * (rng.random() - 0.5)
    for i in range(gradient.size):
        gradient[i] += sigma * rng.standard_normal()
    return value, value + sigma * rng.standard_normal()


@kernel
def _respond_natural(s: _Natural, x: Vector, gradient: Vector) -> tuple[float, float]:
    return s.evaluate(x, s.no_gradient), s.sample(s.rng, x, gradient)


def responder(objective: Objective, noise: float | str, distribution: str, rng: Generator) -> Respond:
    evaluate = objective.evaluator()
    if noise == NATURAL:
        natural = _Natural(evaluate=evaluate, sample=objective.sampler(), rng=rng, no_gradient=NO_VECTOR)
        return bind(_respond_natural, natural)
    additive = _Additive(evaluate=evaluate, rng=rng, sigma=noise, uniform=distribution == "uniform")
    return bind(_respond_additive, additive)
