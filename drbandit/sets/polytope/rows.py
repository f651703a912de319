"""The constraints as kernels see them, and the checks against them."""

from typing import Any

import numpy as np

from drbandit.compiled import Indices, Matrix, Vector, kernel
from drbandit.compiled.lanes import Padded, add_multiple, add_rows
from drbandit.sets.polytope.constraints import Constraints
from drbandit.sets.region import TOLERANCE

# "No index yet". With a literal -1, Numba would compile each kernel that is handed it twice.
NOT_FOUND: Any = np.int64(-1)


class Rows(Padded):
    """Constraint k is lower[k] <= level[k] <= upper[k], where the levels are x and then A x."""

    lower: Vector
    upper: Vector
    # A by columns: column j has `entries` in the rows `positions`, both from starts[j] to starts[j + 1].
    starts: Indices
    positions: Indices
    entries: Vector
    # A and its transpose, padded; empty if A is too large.
    dense: Matrix
    transposed: Matrix
    # 0, 1, ..., d - 1.
    counting: Indices
    zeros: Vector
    is_sparse: bool
    # Room for `measure`'s results.
    levels: Vector
    slopes: Vector


def new_rows(constraints: Constraints, keep_dense: bool) -> Rows:
    columns = constraints.A.tocsc()
    count, dim = constraints.A.shape
    lower, upper = constraints.limits()
    dense = columns.toarray() if keep_dense else np.zeros((0, 0))
    return Rows(
        lower=lower,
        upper=upper,
        starts=columns.indptr,
        positions=columns.indices,
        entries=columns.data,
        dense=dense,
        transposed=dense.T,
        counting=np.arange(dim),
        zeros=np.zeros(dim + count),
        is_sparse=not keep_dense or 20 * columns.nnz < count * dim,
        levels=np.zeros(dim + count),
        slopes=np.zeros(dim + count),
    )


@kernel
def measure(rows: Rows, x: Vector, levels: Vector) -> None:
    """levels = (x, A x)."""
    dim = x.size
    for j in range(dim):
        levels[j] = x[j]
    if not rows.is_sparse:
        add_rows(levels[dim:], rows.zeros, rows.transposed, rows.counting, x)
        return
    for k in range(dim, levels.size):
        levels[k] = 0.0
    for j in range(dim):
        for entry in range(rows.starts[j], rows.starts[j + 1]):
            levels[dim + rows.positions[entry]] += rows.entries[entry] * x[j]


@kernel
def within(levels: Vector, lower: Vector, upper: Vector, slack: float) -> bool:
    inside = True
    for k in range(levels.size):
        inside &= (lower[k] - slack <= levels[k]) & (levels[k] <= upper[k] + slack)
    return inside


@kernel
def spans(rows: Rows, constraints: Indices, weights: Vector, target: Vector, slack: float) -> bool:
    """Whether the constraints' normals, weighted, add up to `target`, which is overwritten. Needs `dense`."""
    for i in range(constraints.size):
        k = constraints[i]
        if k < target.size:
            target[k] -= weights[i]
        else:
            add_multiple(target, -weights[i], rows.dense[k - target.size])
    matched = True
    for j in range(target.size):
        matched &= abs(target[j]) <= slack
    return matched


@kernel
def contains(rows: Rows, x: Vector) -> bool:
    measure(rows, x, rows.levels)
    return within(rows.levels, rows.lower, rows.upper, TOLERANCE)
