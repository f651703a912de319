"""A set's linear constraints, in the forms that the search and the bounds need."""

import numpy as np
from scipy import sparse

from drbandit.sets import ConvexSet
from drbandit.sets.polytope.constraints import Constraints


def linear_constraints(action_set: ConvexSet) -> Constraints | None:
    """The set's constraints with rows of length 1, if it can list them."""
    if not hasattr(action_set, "constraints"):
        return None
    matrix, row_lower, row_upper, lower, upper = action_set.constraints()
    matrix = sparse.csr_array(matrix, dtype=float)
    lengths = np.sqrt(matrix.multiply(matrix).sum(axis=1))
    lengths[lengths == 0] = 1
    matrix.data = matrix.data / np.repeat(lengths, np.diff(matrix.indptr))
    return Constraints(
        matrix, row_lower / lengths, row_upper / lengths, np.maximum(lower, 0), np.minimum(upper, 1)
    )


def enclosing_matroid(action_set: ConvexSet) -> Constraints | None:
    """The set's limits on sums over disjoint groups, rounded outwards; None if it has other constraints.

    A multilinear DR-submodular function is convex along e_i - e_j, so there it peaks at a 0/1 point.
    """
    if (constraints := linear_constraints(action_set)) is None:
        return None
    matrix, row_lower, row_upper, lower, upper = constraints
    counts = np.diff(matrix.indptr)
    if np.unique(matrix.indices).size < matrix.nnz or not counts.all():
        return None
    unit = matrix.data[matrix.indptr[:-1]]
    if not np.allclose(matrix.data, np.repeat(unit, counts), rtol=1e-13, atol=0):
        return None
    least, most = np.sort([row_lower / unit, row_upper / unit], axis=0)
    sums = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
    return Constraints(sums, np.floor(least + 1e-11), np.ceil(most - 1e-11), np.floor(lower), np.ceil(upper))
