"""The public class."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import Vector, bind
from drbandit.labels import aligned, is_pandas, labels_of
from drbandit.sets.compiled_set import CompiledSet
from drbandit.sets.polytope import fallback, geometry, projection, rows, simplex, walk
from drbandit.sets.polytope.constraints import Constraints, read_constraints
from drbandit.sets.region import Oracles

# Past these sizes the compiled solvers' dense updates cost more than sparse methods do.
_MAX_TABLEAU_ENTRIES = 200_000
_MAX_TABLEAU_DIM = 5000
_MAX_ACTIVE_SET_DIM = 300
_MAX_ACTIVE_SET_CONSTRAINTS = 1200


class Polytope(CompiledSet):
    """The points of [0,1]^d that meet linear constraints, given as `scipy.optimize.linprog` takes them.

    An empty set or a single point is a ValueError.

    Parameters
    ----------
    A_ub : array_like or sparse matrix, optional
        The rows of A_ub x <= b_ub. A DataFrame's columns name the coordinates.
    b_ub : array_like, optional
        Their limits.
    A_eq : array_like or sparse matrix, optional
        The rows of A_eq x = b_eq.
    b_eq : array_like, optional
        Their values.
    bounds : sequence or mapping, optional
        One (low, high) for all coordinates, or one for each.
    dim : int, optional
        The dimension, needed only when no other argument shows it.

    Examples
    --------
    >>> K = Polytope(A_ub=[[1, 2, 0]], b_ub=[1], A_eq=[[1, 1, 1]], b_eq=[1])
    >>> K.affine_dim, K.maximize_linear([1, 4, 0])
    (2, array([0. , 0.5, 0.5]))
    """

    def __init__(
        self,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        bounds: Any = None,
        *,
        dim: int | None = None,
    ) -> None:
        self.labels = labels_of(A_ub, A_eq) or (labels_of(bounds, axis=0) if _by_coordinate(bounds) else None)
        A_ub, b_ub = _aligned_rows("ub", A_ub, b_ub, self.labels)
        A_eq, b_eq = _aligned_rows("eq", A_eq, b_eq, self.labels)
        bounds = aligned("bounds", bounds, self.labels, axis=0) if _by_coordinate(bounds) else bounds
        self._given = read_constraints(A_ub, b_ub, A_eq, b_eq, bounds, dim)
        self._tight, normals, center, radius = geometry.survey(self._given)
        super().__init__(center, radius, is_down_closed=geometry.is_down_closed(self._tight), normals=normals)

    def constraints(self) -> Constraints:
        """List the set's linear constraints, without the rows that the bounds imply.

        Returns
        -------
        A : scipy.sparse.csr_array
            The rows, each scaled to length 1.
        row_lower, row_upper : numpy.ndarray
            The limits of A x.
        column_lower, column_upper : numpy.ndarray
            The limits of x.
        """
        return copy.deepcopy(self._given)

    @property
    def work(self) -> float:
        count, dim = self._given.A.shape
        if self._fits_active_set:
            return 100 + (dim + count) * (20 + dim / 2)
        return 500_000 + 500 * dim + 100 * self._given.A.nnz

    @property
    def _mixing_moves(self) -> int:  # type: ignore[override]
        # Where equalities tie the coordinates, a move is one chord and not a sweep of all the axes.
        chords = 2 * self.affine_dim**2 if len(self.normals) else 0
        return 100 + min(chords, 10**8 // (self._given.A.nnz + self.normals.size + 10 * self.dim))

    @property
    def _fits_tableau(self) -> bool:
        return self._given.A.shape[0] * self.dim <= _MAX_TABLEAU_ENTRIES and self.dim <= _MAX_TABLEAU_DIM

    @property
    def _fits_active_set(self) -> bool:
        few = sum(self._given.A.shape) <= _MAX_ACTIVE_SET_CONSTRAINTS
        return self._fits_tableau and few and self.dim <= _MAX_ACTIVE_SET_DIM

    def _oracles(self) -> Oracles:
        shared = rows.new_rows(self._tight, keep_dense=self._fits_tableau)
        slow = fallback.new_fallback(self._tight)
        return Oracles(
            maximize_linear=bind(simplex.maximize_linear, simplex.new_simplex(shared, slow))
            if self._fits_tableau
            else bind(fallback.ask_vertex, slow),
            project=bind(projection.project, projection.new_active_set(shared, slow))
            if self._fits_active_set
            else bind(fallback.ask_nearest, slow),
            contains=bind(rows.contains, shared),
            wander=bind(walk.wander, walk.new_walk(shared, self.normals)),
        )

    def _reordered(self, order: list[int]) -> "Polytope":
        matrix, lower, upper, *bounds = self._given
        matrix = matrix[:, order]
        equal = np.flatnonzero(lower == upper)
        below = np.flatnonzero(lower < upper)
        return Polytope(matrix[below], upper[below], matrix[equal], upper[equal], np.transpose(bounds)[order])

    def _find_lowest(self) -> Vector:
        return geometry.lowest_point(self._tight)

    def _definition(self) -> tuple[Any, ...]:
        matrix, *limits = self._given
        return matrix.indptr, matrix.indices, matrix.data, *limits

    def __repr__(self) -> str:
        return f"Polytope({self.dim} coordinates, {self._given.A.shape[0]} rows)"


def _by_coordinate(bounds: Any) -> bool:
    """Whether `bounds` names coordinates, as a Series of one (low, high) does not."""
    return isinstance(bounds, Mapping) or (is_pandas(bounds) and bounds.ndim == 2)


def _aligned_rows(kind: str, matrix: Any, limits: Any, labels: list[Any] | None) -> tuple[Any, Any]:
    if is_pandas(matrix):
        limits = aligned(f"b_{kind}", limits, matrix.index.tolist(), axis=0)
    return aligned(f"A_{kind}", matrix, labels), limits
