"""linprog's arguments, checked and brought to one form with rows of unit length."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.limits import MAX_DIM, refuse_masked, whole_number
from drbandit.sets.units import ADVICE, warn_of_other_units

# How far a solver's answer may be outside a constraint. Far below what `contains` forgives.
FEASIBILITY = 1e-9


class Constraints(NamedTuple):
    """row_lower <= A x <= row_upper and column_lower <= x <= column_upper."""

    A: sparse.csr_array
    row_lower: Vector
    row_upper: Vector
    column_lower: Vector
    column_upper: Vector

    def stacked(self) -> tuple[sparse.csr_array, Vector, Vector]:
        """(B, lower, upper) with lower <= B x <= upper: first the columns' bounds, then the rows."""
        identity = sparse.eye_array(self.column_lower.size, format="csr")
        return sparse.vstack([identity, self.A], format="csr"), *self.limits()

    def limits(self) -> tuple[Vector, Vector]:
        """The lower and upper limits of the columns, then of the rows."""
        return np.r_[self.column_lower, self.row_lower], np.r_[self.column_upper, self.row_upper]

    def excess(self, x: Vector) -> float:
        """The most by which `x` breaks a constraint."""
        spent = self.A @ x
        parts = (self.row_lower - spent, spent - self.row_upper, self.column_lower - x, x - self.column_upper)
        return float(np.concatenate(parts).max(initial=0.0))


def read_constraints(A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, dim: int | None) -> Constraints:
    blocks = {"ub": _block("ub", A_ub, b_ub), "eq": _block("eq", A_eq, b_eq)}
    pairs = _bound_pairs(bounds)
    widths = {f"A_{kind}": block[0].shape[1] for kind, block in blocks.items() if block}
    if dim is not None:
        widths["dim"] = whole_number("dim", dim, high=MAX_DIM)
    if len(pairs) > 1 or (not widths and np.ndim(bounds) == 2):
        widths["bounds"] = len(pairs)
    if not widths:
        raise ValueError("the dimension is unknown: give A_ub, A_eq, bounds for each coordinate, or dim")
    if len(set(widths.values())) > 1:
        told = ", ".join(f"{name} says {width}" for name, width in widths.items())
        raise ValueError(f"the arguments disagree on the number of coordinates: {told}")
    dim = whole_number("the number of coordinates", max(widths.values()), high=MAX_DIM)

    low, high = np.broadcast_to(pairs, (dim, 2)).T
    column_lower = np.fmax(low, 0.0)
    column_upper = np.fmin(high, 1.0)
    if (column_lower > column_upper).any():
        i = int(np.argmax(column_lower > column_upper))
        raise ValueError(
            f"the action set is empty: no value in [0, 1] meets coordinate {i}'s bounds, "
            f"({low[i]:g}, {high[i]:g})" + (f". {ADVICE}" if 1 < low[i] <= high[i] else "")
        )
    if (cut := high[np.isfinite(high) & (high > 1)]).size:
        warn_of_other_units("bounds", cut, 1.0, stacklevel=3, factor=1 + FEASIBILITY)
    elif block := blocks["ub"]:
        warn_of_other_units("b_ub", block[1], block[0].maximum(0).sum(axis=1), stacklevel=3)
    (A_ub, b_ub), (A_eq, b_eq) = (
        _unit_rows(kind, *block, column_lower, column_upper)
        if block
        else (sparse.csr_array((0, dim)), np.zeros(0))
        for kind, block in blocks.items()
    )
    matrix = sparse.vstack([A_ub, A_eq], format="csr")
    row_lower = np.r_[np.full(b_ub.size, -np.inf), b_eq]
    return Constraints(matrix, row_lower, np.r_[b_ub, b_eq], column_lower, column_upper)


def _numbers(name: str, value: Any) -> Any:
    refuse_masked(name, value)
    try:
        if np.iscomplexobj(value):
            raise TypeError("some are complex")
        return value.astype(float) if sparse.issparse(value) else np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None


def _block(kind: str, matrix: Any, limits: Any) -> tuple[sparse.csr_array, Vector] | None:
    if matrix is None and limits is None:
        return None
    if matrix is None or limits is None:
        raise ValueError(f"A_{kind} and b_{kind} must be given together")
    matrix = _numbers(f"A_{kind}", matrix)
    limits = _numbers(f"b_{kind}", limits)
    limits = np.atleast_1d(np.squeeze(limits.toarray() if sparse.issparse(limits) else limits))
    if matrix.shape == (0,) and limits.size == 0:
        return None
    if matrix.ndim != 2:
        raise ValueError(f"A_{kind} must be a matrix with a row a constraint, got shape {matrix.shape}")
    if limits.shape != matrix.shape[:1]:
        raise ValueError(f"A_{kind} has {matrix.shape[0]} rows, but b_{kind} has shape {limits.shape}")
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for name, entries in (f"A_{kind}", matrix.data), (f"b_{kind}", limits):
        if not np.isfinite(entries).all():
            raise ValueError(f"{name} must be finite, but has NaN, None or infinity")
    return matrix, limits


def _bound_pairs(bounds: Any) -> Any:
    """One row, or one for each coordinate, of (low, high); no limit is infinite."""
    if bounds is None:
        return np.array([[0.0, 1.0]])
    pairs = _numbers("bounds", bounds)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or pairs.size == 0:
        raise ValueError(f"bounds must be (low, high), or such a pair a coordinate; got shape {pairs.shape}")
    missing = np.equal(np.asarray(bounds, dtype=object), np.array(None))
    if np.isnan(pairs[~missing]).any():
        raise ValueError("bounds has NaN; write None for no limit")
    return np.atleast_2d(np.where(missing, [-np.inf, np.inf], pairs))


def _unit_rows(
    kind: str, matrix: sparse.csr_array, limits: Vector, low: Vector, high: Vector
) -> tuple[sparse.csr_array, Vector]:
    """Scale each row to length 1, as solvers' tolerances are absolute. Drop those that the bounds imply."""
    counts = np.diff(matrix.indptr)
    # Scaling by the largest entry first keeps the squares in range.
    for measure in (lambda: abs(matrix).max(axis=1).toarray(), lambda: matrix.power(2).sum(axis=1) ** 0.5):
        sizes = np.where(counts > 0, np.ravel(measure()), 1.0) if matrix.nnz else np.ones(limits.size)
        matrix.data /= np.repeat(sizes, counts)
        with np.errstate(over="ignore"):
            limits = limits / sizes
    middle = matrix @ (low + high) / 2
    spread = abs(matrix) @ (high - low) / 2
    slack = np.where(counts > 0, FEASIBILITY, 0.0)
    unmet = (limits < middle - spread - slack) | ((kind == "eq") & (limits > middle + spread + slack))
    if unmet.any():
        raise ValueError(
            f"the action set is empty: no point of [0,1]^d within the bounds meets "
            f"row {np.argmax(unmet)} of A_{kind}. {ADVICE}"
        )
    kept = np.flatnonzero(counts if kind == "eq" else limits < middle + spread)
    return matrix[kept], limits[kept]
