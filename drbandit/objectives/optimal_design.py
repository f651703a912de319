"""Bayesian D-optimal experimental design."""

from typing import Any

import numpy as np

from drbandit.compiled import Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import dot
from drbandit.labels import labels_of
from drbandit.limits import check_dense, positive_number
from drbandit.objectives.base import Evaluate, Objective
from drbandit.objectives.determinant import eliminate
from drbandit.objectives.inputs import as_dense


class _Design(Struct):
    # One row a feature, one column an experiment: the loops then run along the longer side.
    columns: Matrix
    scale: float
    weighted: Vector
    system: Matrix


@kernel
def _evaluate(s: _Design, x: Vector, gradient: Vector) -> float:
    """The gradient is a_i' M^-1 a_i, with M the information matrix."""
    columns = s.columns
    weighted = s.weighted
    system = s.system
    size = columns.shape[0]
    for j in range(size):
        for i in range(x.size):
            weighted[i] = x[i] * columns[j, i]
            system[j, size + i] = columns[j, i]
        for k in range(j + 1):
            system[j, k] = system[k, j] = dot(weighted, columns[k])
        system[j, j] += 1.0
    value = eliminate(system, gradient.size > 0)
    for i in range(gradient.size):
        variance = 0.0
        for j in range(size):
            variance += columns[j, i] * system[j, size + i]
        gradient[i] = s.scale * variance
    return s.scale * value


class OptimalDesign(Objective):
    """Bayesian D-optimal design: F(x) = scale log det(I + sum_i x_i a_i a_i').

    It is monotone and concave, and has no natural noise.

    Parameters
    ----------
    features : matrix
        Row i is the vector a_i of experiment i.
    scale : float
        A positive factor on the whole function.

    Examples
    --------
    >>> round(OptimalDesign([[1, 0], [0, 2]]).value([1, 1]), 3)  # log 10
    2.303
    """

    monotone = True
    concave = True

    def __init__(self, features: Any, *, scale: float = 1.0) -> None:
        self.features = as_dense("features", features)
        self.scale = positive_number("scale", scale)
        self.labels = labels_of(features, axis=0)
        self.dim, size = self.features.shape
        check_dense("the information matrix", size, size + self.dim)
        self.work = 50 + size**2 * (10 + (self.dim + size) / 3) + 2 * size * self.dim

    def evaluator(self) -> Evaluate:
        size = self.features.shape[1]
        system = np.zeros((size, size + self.dim))
        weighted = np.zeros(self.dim)
        state = _Design(columns=self.features.T, scale=self.scale, weighted=weighted, system=system)
        return bind(_evaluate, state)
