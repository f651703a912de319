"""Quadratics whose Hessian has no positive entry."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from drbandit.compiled import Indices, Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import dot
from drbandit.labels import aligned, aligned_square, is_pandas, labels_of
from drbandit.limits import as_point, real_number
from drbandit.objectives.base import Evaluate, Lift, Objective, heaviest_rows
from drbandit.objectives.curvature import concave_weights, is_concave
from drbandit.objectives.inputs import as_dense, as_sparse
from drbandit.objectives.lowest_vertex import lowest_vertex

# Above this share of non-zero entries a dense product is the faster one.
_DENSE_SHARE = 0.25
# Up to here a dense row is so short that testing whether to skip it costs more than it saves.
_LARGEST_SMALL_DIM = 32
_ROUNDING = 1e-12


class NegativeQuadratic(UserWarning):
    """A quadratic falls below 0 on the cube."""


class _Dense(Struct):
    hessian: Matrix
    linear: Vector
    constant: float


class _Sparse(Struct):
    starts: Indices
    columns: Indices
    entries: Vector
    linear: Vector
    constant: float


@kernel(reorder=True)
def _evaluate_dense(s: _Dense, x: Vector, gradient: Vector) -> float:
    value = s.constant
    for i in range(x.size):
        curvature = dot(s.hessian[i], x)
        value += x[i] * (0.5 * curvature + s.linear[i])
        if gradient.size:
            gradient[i] = curvature + s.linear[i]
    return value


@kernel(reorder=True)
def _evaluate_large_dense(s: _Dense, x: Vector, gradient: Vector) -> float:
    """A value alone skips the rows at which x is 0."""
    if gradient.size:
        return _evaluate_dense(s, x, gradient)
    value = s.constant
    for i in range(x.size):
        if x[i] != 0:
            value += x[i] * (0.5 * dot(s.hessian[i], x) + s.linear[i])
    return value


@kernel
def _evaluate_sparse(s: _Sparse, x: Vector, gradient: Vector) -> float:
    value = s.constant
    columns = s.columns
    entries = s.entries
    for i in range(x.size):
        if x[i] == 0 and not gradient.size:
            continue
        curvature = 0.0
        for k in range(np.uint64(s.starts[i]), np.uint64(s.starts[i + 1])):
            curvature += entries[k] * x[np.uint64(columns[k])]
        value += x[i] * (0.5 * curvature + s.linear[i])
        if gradient.size:
            gradient[i] = curvature + s.linear[i]
    return value


class AnyQuadratic(Objective):
    """x'Hx/2 + b'x + c for a symmetric H of any signs, unchecked."""

    monotone = False

    def __init__(self, hessian: Any, linear: Vector, constant: float) -> None:
        self.hessian = hessian
        self.linear = linear
        self.constant = constant
        self.dim = linear.size
        stored = hessian.nnz if sparse.issparse(hessian) else np.count_nonzero(hessian)
        self._is_dense = stored > _DENSE_SHARE * self.dim**2
        self.work = 20 + 2 * self.dim + (self.dim**2 / 6 if self._is_dense else 0.7 * stored)

    def vertex_work(self, ones: int) -> float:
        if self._is_dense:
            return 20 + self.dim + min(ones, self.dim) * self.dim / 6
        return 20 + self.dim + heaviest_rows(sparse.csr_array(self.hessian), ones)

    def evaluator(self) -> Evaluate:
        affine = {"linear": self.linear, "constant": self.constant}
        if self._is_dense:
            dense = self.hessian.toarray() if sparse.issparse(self.hessian) else self.hessian
            evaluate = _evaluate_dense if self.dim <= _LARGEST_SMALL_DIM else _evaluate_large_dense
            return bind(evaluate, _Dense(hessian=dense, **affine))
        rows = sparse.csr_array(self.hessian)
        return bind(
            _evaluate_sparse, _Sparse(starts=rows.indptr, columns=rows.indices, entries=rows.data, **affine)
        )


class Quadratic(AnyQuadratic):
    """F(x) = x'Hx/2 + b'x + c, with every entry of H at most 0.

    It warns if F is negative anywhere on the cube. It has no natural noise.

    Parameters
    ----------
    hessian : square matrix, dense or sparse
        H. It stands for its symmetric part.
    linear : vector
        b.
    constant : float
        c.

    Examples
    --------
    >>> Quadratic([[-2, -1], [-1, -2]], [3, 3]).value([1, 0])
    2.0
    """

    def __init__(self, hessian: Any, linear: ArrayLike, constant: float = 0.0) -> None:
        hessian, labels = aligned_square("hessian", hessian)
        self.labels = labels or labels_of(linear)
        order = self.labels or (range(len(hessian)) if is_pandas(hessian) else None)
        slopes = as_point("linear", aligned("linear", linear, order))
        matrix: Any = (as_sparse if sparse.issparse(hessian) else as_dense)("hessian", hessian)
        if matrix.shape != (slopes.size, slopes.size):
            raise ValueError(
                f"linear has {slopes.size} entries, so hessian must be {slopes.size} x {slopes.size}, "
                f"but its shape is {matrix.shape}"
            )
        super().__init__((matrix + matrix.T) / 2, slopes, real_number("constant", constant))
        if (largest := self.hessian.max()) > 0:
            row, column = divmod(int(self.hessian.argmax()), self.dim)
            raise ValueError(
                f"not DR-submodular: the hessian has the positive entry {largest:g} at [{row}, {column}]"
            )
        self.non_negative = self._check_sign()
        self.monotone = bool((self.hessian.sum(axis=1) + slopes >= -_ROUNDING * np.abs(slopes)).all())
        self.multilinear = not self.hessian.diagonal().any()
        self.concave = is_concave(self.hessian)

    def concave_majorant(self) -> Objective:
        # F + sum_i w_i x_i (1 - x_i), with weights w >= 0 just large enough.
        weights = concave_weights(self.hessian, self.linear)
        hessian = sparse.csr_array(self.hessian) - sparse.diags_array(2 * weights)
        return AnyQuadratic(hessian, self.linear + weights, self.constant)

    def lift(self) -> Lift | None:
        # z_ij stands for x_i x_j, which is at least 0 and at least x_i + x_j - 1.
        if not self.multilinear:
            return None
        pairs = sparse.triu(self.hessian, format="coo")
        ones = np.ones(pairs.nnz)
        each = np.arange(pairs.nnz)
        shape = (pairs.nnz, self.dim)
        first, second = (sparse.coo_array((ones, (each, end)), shape=shape) for end in (pairs.row, pairs.col))
        rows = sparse.hstack([first + second, -sparse.diags_array(ones)], format="csr")
        return Lift(self.constant, np.concatenate([self.linear, pairs.data]), rows, ones)

    def _check_sign(self) -> bool:
        slack = _ROUNDING * (np.abs(self.linear).sum() + abs(self.constant))
        vertex = lowest_vertex(self.hessian, self.linear, harmless=self.constant + slack)
        least = vertex @ (self.hessian @ vertex / 2 + self.linear)
        if least + self.constant < -slack:
            warnings.warn(
                f"the quadratic is negative on the cube, so no guarantee applies: it is "
                f"{least + self.constant:g} at {np.array2string(vertex.astype(int), threshold=20)}; "
                f"set constant to {-least:.15g} or more, "
                "unless this is a term of a Sum, which is checked as a whole",
                NegativeQuadratic,
                stacklevel=3,
            )
            return False
        return True
