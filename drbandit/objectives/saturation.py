"""Channels that saturate the audiences they reach."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import fill
from drbandit.limits import as_point
from drbandit.objectives.base import Evaluate, Objective, Sample
from drbandit.objectives.inputs import as_sparse
from drbandit.options import unknown

_CURVES = ("ratio", "exp", "log")
_RATIO, _EXP, _LOG = range(len(_CURVES))


class _Audiences(Struct):
    # The exposure matrix in compressed rows.
    starts: Indices
    channels: Indices
    exposures: Vector
    values: Vector
    curve: int


@kernel
def _exposure(s: _Audiences, audience: int, x: Vector) -> float:
    total = 0.0
    for entry in range(s.starts[audience], s.starts[audience + 1]):
        total += s.exposures[entry] * x[s.channels[entry]]
    return total


@kernel
def _credit_channels(s: _Audiences, audience: int, slope: float, gradient: Vector) -> None:
    for entry in range(s.starts[audience], s.starts[audience + 1]):
        gradient[s.channels[entry]] += slope * s.exposures[entry]


@kernel
def _evaluate(s: _Audiences, x: Vector, gradient: Vector) -> float:
    fill(gradient, 0.0)
    value = 0.0
    for audience in range(s.values.size):
        worth = s.values[audience]
        exposure = _exposure(s, audience, x)
        if s.curve == _RATIO:
            value += worth * exposure / (1.0 + exposure)
            slope = worth / (1.0 + exposure) ** 2
        elif s.curve == _EXP:
            value -= worth * math.expm1(-exposure)
            slope = worth * math.exp(-exposure) if gradient.size else 0.0
        else:
            value += worth * math.log1p(exposure)
            slope = worth / (1.0 + exposure)
        if gradient.size:
            _credit_channels(s, audience, slope, gradient)
    return value


@kernel
def _sample(s: _Audiences, rng: Generator, x: Vector, gradient: Vector) -> float:
    """Responses are a Poisson count with the mean r for "exp", and log(1 + r) otherwise.

    The chance of none is the curve's slope, but for a factor of 1 + r in "ratio". Only "log" counts past 1.
    """
    fill(gradient, 0.0)
    value = 0.0
    for audience in range(s.values.size):
        worth = s.values[audience]
        exposure = _exposure(s, audience, x)
        mean = exposure if s.curve == _EXP else math.log1p(exposure)
        clock = rng.standard_exponential()
        if clock >= mean and gradient.size:
            _credit_channels(s, audience, worth / (1.0 + exposure) if s.curve == _RATIO else worth, gradient)
        while clock < mean:
            value += worth
            clock += rng.standard_exponential() if s.curve == _LOG else math.inf
    return value


class Saturation(Objective):
    """F(x) = sum_a values_a h(r_a), where r = exposure x: each audience a saturates along the curve h.

    Channels that share an audience lower each other's return. F is monotone and concave. Under natural noise
    each audience responds with the chance h(r_a). With the "log" curve it responds a Poisson number of times.

    Parameters
    ----------
    exposure : matrix, dense or sparse
        It has a row for each audience and a column for each channel, and no negative entry.
    values : list of float, optional
        What each audience is worth. The default is 1.
    curve : {"ratio", "exp", "log"}
        h(r) is r/(1 + r), 1 - exp(-r) or log(1 + r).

    Examples
    --------
    >>> Saturation([[1, 0], [1, 2]], values=[2, 4]).value([1, 1])
    4.0
    >>> round(Saturation([[1, 2]], curve="log").value([1, 1]), 3)  # log 4
    1.386
    """

    monotone = concave = True

    def __init__(self, exposure: Any, values: ArrayLike | None = None, curve: str = "ratio") -> None:
        if curve not in _CURVES:
            raise unknown("curve", curve, _CURVES)
        self.exposure = as_sparse("exposure", exposure)
        self.curve = curve
        audiences, self.dim = self.exposure.shape
        self.values = np.ones(audiences) if values is None else as_point("values", values, audiences)
        for name, numbers in (("exposure", self.exposure.data), ("values", self.values)):
            if (numbers < 0).any():
                raise ValueError(f"{name} must not be negative, got {numbers.min():g}")
        self.work = 10 + (4 if curve == "ratio" else 15) * audiences + 2 * self.exposure.nnz

    def evaluator(self) -> Evaluate:
        return bind(_evaluate, self._audiences())

    def sampler(self) -> Sample:
        return bind(_sample, self._audiences())

    def _audiences(self) -> _Audiences:
        return _Audiences(
            starts=self.exposure.indptr,
            channels=self.exposure.indices,
            exposures=self.exposure.data,
            values=self.values,
            curve=_CURVES.index(self.curve),
        )
