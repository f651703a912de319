"""Whether a DR-submodular function stays non-negative on the cube.

It is concave along each coordinate, so it is least at a vertex, and on the vertices it is submodular. Switch
the coordinates on in some order, and note what each adds. For any mixture y of such vectors,
F(S) >= F(0) + y(S) on every set S (Edmonds), and the shortest mixture makes that bound exact (Fujishige).
"""

import numpy as np

from drbandit.compiled import Indices, Vector
from drbandit.objectives.base import Objective

# In the nanoseconds of `Objective.work`.
_WORK = 2e9
_PYTHON_CALL_WORK = 5000
_MOST_ORDERS = 100
_ROUNDING = 1e-9


def proves_non_negative(function: Objective) -> bool:
    """False if the function is negative somewhere, or if the work allowed does not settle it."""
    at_zero = function.value(np.zeros(function.dim))
    if function.monotone:
        return at_zero >= 0
    affordable = _WORK / (function.dim * (function.work + _PYTHON_CALL_WORK))
    order = np.arange(function.dim)
    gains = []
    for _ in range(int(min(affordable, _MOST_ORDERS))):
        values = np.append(at_zero, _values_along(function, order))
        slack = _ROUNDING * np.abs(values).max()
        if values.min() < -slack:
            return False
        gains.append(np.diff(values)[np.argsort(order)])
        mixture = _shortest_mixture(np.column_stack(gains))
        if at_zero + np.minimum(mixture, 0).sum() >= -slack:
            return True
        order = np.argsort(mixture)
    return False


def _values_along(function: Objective, order: Indices) -> Vector:
    x = np.zeros(function.dim)
    values = np.empty(function.dim)
    for step, coordinate in enumerate(order):
        x[coordinate] = 1.0
        values[step] = function.value(x)
    return values


def _shortest_mixture(columns: np.ndarray) -> Vector:
    """Least squares on [columns; 1] w = [0; 1] with w >= 0 has these shares, up to their sum."""
    from scipy.optimize import nnls

    system = np.vstack([columns / (np.abs(columns).max() or 1.0), np.ones(columns.shape[1])])
    shares, _ = nnls(system, np.append(np.zeros(len(columns)), 1.0), maxiter=100 * _MOST_ORDERS)
    return columns @ shares / shares.sum()
