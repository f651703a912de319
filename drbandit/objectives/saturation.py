"""Channels that saturate the audiences they reach."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import fill
from drbandit.limits import as_point
from drbandit.objectives.base import Evaluate, Objective
from drbandit.objectives.inputs import as_sparse


class _Audiences(Struct):
    # The exposure matrix in compressed rows.
    starts: Indices
    channels: Indices
    exposures: Vector
    values: Vector


@kernel
def _evaluate(s: _Audiences, x: Vector, gradient: Vector) -> float:
    fill(gradient, 0.0)
    value = 0.0
    for audience in range(s.values.size):
        entries, exposure = range(s.starts[audience], s.starts[audience + 1]), 0.0
        for entry in entries:
            exposure += s.exposures[entry] * x[s.channels[entry]]
        value += s.values[audience] * exposure / (1.0 + exposure)
        if gradient.size:
            slope = s.values[audience] / (1.0 + exposure) ** 2
            for entry in entries:
                gradient[s.channels[entry]] += slope * s.exposures[entry]
    return value


class Saturation(Objective):
    """F(x) = sum_a values_a r_a/(1 + r_a), where r = exposure x: each audience a saturates by Hill's curve.

    `exposure` has a row for each audience and a column for each channel. Channels that share an audience
    lower each other's return. F is monotone and concave.

    >>> Saturation([[1, 0], [1, 2]], values=[2, 4]).value([1, 1])
    4.0
    """

    monotone = concave = True

    def __init__(self, exposure: Any, values: ArrayLike | None = None) -> None:
        self.exposure = as_sparse("exposure", exposure)
        audiences, self.dim = self.exposure.shape
        self.values = np.ones(audiences) if values is None else as_point("values", values, audiences)
        for name, numbers in (("exposure", self.exposure.data), ("values", self.values)):
            if (numbers < 0).any():
                raise ValueError(f"{name} must not be negative, got {numbers.min():g}")
        self.work = 10 + 4 * audiences + 2 * self.exposure.nnz

    def evaluator(self) -> Evaluate:
        rows = self.exposure
        return bind(
            _evaluate,
            _Audiences(starts=rows.indptr, channels=rows.indices, exposures=rows.data, values=self.values),
        )
