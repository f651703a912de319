"""What is worked out once for a polytope, by linear programs: hull, inscribed ball, lowest point."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from drbandit.compiled import Matrix, Vector
from drbandit.limits import check_dense
from drbandit.sets.polytope.constraints import FEASIBILITY, Constraints
from drbandit.sets.polytope.highs import Infeasible, LinearProgram

# An inequality that no point of the set clears by this much is an equality.
_FLAT = 1e-8
# Small, so that one program can make room at nearly all the faces together.
_ROOM = 1e-4


class Geometry(NamedTuple):
    # The same set, with every implied equality written as one.
    constraints: Constraints
    normals: Matrix
    center: Vector
    radius: float


class _Faces(NamedTuple):
    """The inequalities as `outward` x <= `offsets`; `owners` index the columns, then the rows."""

    outward: sparse.csr_array
    offsets: Vector
    owners: np.ndarray


def survey(constraints: Constraints) -> Geometry:
    """The affine hull and the largest ball within it."""
    normals = _normals(constraints)
    center, radius = _inscribed_ball(constraints, normals)
    # A face that is parallel to the hull can be tight without limiting the ball.
    faces = _faces(constraints)
    if (faces.offsets - faces.outward @ center).min(initial=1.0) <= _FLAT:
        # Any point of the set will do to pin them at, but a set that holds the origin must keep it.
        origin = np.zeros(center.size)
        anchor = center if constraints.excess(origin) else origin
        constraints = _pin(constraints, _flat_owners(constraints, faces), anchor)
        normals = _normals(constraints)
        center, radius = _inscribed_ball(constraints, normals)
    return Geometry(_pin(constraints, np.zeros(0, int), center), normals, center, radius)


def lowest_point(constraints: Constraints) -> Vector:
    """The least sup norm first, and then the least sum."""
    dim = constraints.A.shape[1]
    under = sparse.hstack([sparse.eye_array(dim), -np.ones((dim, 1))])
    point = _maximize_extras(constraints, under, np.zeros(dim), -1.0, 1.0)[:dim]
    try:
        return LinearProgram(constraints).maximize(-np.ones(dim), np.full(dim, point.max()))
    except Infeasible:
        # Only rounding can leave nothing under this height, and then there is no tie to break.
        return point


def is_down_closed(constraints: Constraints) -> bool:
    """Whether the set holds 0, and each row still holds on it when its negative entries are dropped."""
    matrix, row_lower, row_upper, _, column_upper = constraints
    if constraints.excess(np.zeros(matrix.shape[1])) > FEASIBILITY:
        return False
    program = LinearProgram(constraints)
    for rows, limits in (matrix, row_upper), (-matrix, -row_lower):
        positive = rows.maximum(0)
        in_doubt = ((rows < 0).sum(axis=1) > 0) & (positive @ column_upper > limits)
        for i in np.flatnonzero(in_doubt):
            row = positive[[i]].toarray()[0]
            if row @ program.maximize(row) > limits[i] + FEASIBILITY:
                return False
    return True


def _faces(constraints: Constraints) -> _Faces:
    matrix, lower, upper = constraints.stacked()
    above, below = (np.flatnonzero((lower < upper) & np.isfinite(limit)) for limit in (upper, lower))
    outward = sparse.vstack([matrix[above], -matrix[below]], format="csr")
    return _Faces(outward, np.r_[upper[above], -lower[below]], np.r_[above, below])


def _normals(constraints: Constraints) -> Matrix:
    """An orthonormal basis of the equalities."""
    matrix, lower, upper = constraints.stacked()
    equalities = matrix[np.flatnonzero(lower == upper)]
    check_dense("the affine hull", *equalities.shape)
    if equalities.shape[0] == 0:
        return np.zeros(equalities.shape)
    _, strengths, basis = np.linalg.svd(equalities.toarray(), full_matrices=False)
    return basis[strengths > FEASIBILITY]


def _maximize_extras(
    constraints: Constraints, rows: sparse.sparray, limits: Vector, gain: float, most: float
) -> Vector:
    """Maximize gain * sum(t) over x in the set and 0 <= t <= most with `rows` (x, t) <= `limits`."""
    count, dim = constraints.A.shape
    extras = rows.shape[1] - dim
    widened = sparse.hstack([constraints.A, sparse.csr_array((count, extras))])
    program = Constraints(
        sparse.vstack([widened, rows], format="csr"),
        np.r_[constraints.row_lower, np.full(limits.size, -np.inf)],
        np.r_[constraints.row_upper, limits],
        np.r_[constraints.column_lower, np.zeros(extras)],
        np.r_[constraints.column_upper, np.full(extras, most)],
    )
    # The simplex method would need a pivot for each coordinate.
    solver = "ipm" if dim > 1000 else "simplex"
    return LinearProgram(program, solver=solver).maximize(np.r_[np.zeros(dim), np.full(extras, gain)])


def _inscribed_ball(constraints: Constraints, normals: Matrix) -> tuple[Vector, float]:
    outward, offsets, _ = _faces(constraints)
    # Within the hull, a ball of radius r reaches r * reach towards a face.
    reach = np.sqrt(np.maximum(1 - np.square(outward @ normals.T).sum(axis=1), 0))
    center = _maximize_extras(constraints, sparse.hstack([outward, reach[:, None]]), offsets, 1.0, 1.0)[:-1]
    # The radius that this centre really has, whatever the solver's tolerances allowed.
    distances = (offsets - outward @ center)[reach > 0] / reach[reach > 0]
    return center, max(float(distances.min(initial=1.0)), 0.0)


def _flat_owners(constraints: Constraints, faces: _Faces) -> np.ndarray:
    """Make room at as many faces as possible, set those aside, and repeat. What is left is flat."""
    flat = np.arange(faces.offsets.size)
    dim = constraints.A.shape[1]
    while flat.size:
        rows = sparse.hstack([faces.outward[flat], sparse.eye_array(flat.size)])
        room = _maximize_extras(constraints, rows, faces.offsets[flat], 1.0, _ROOM)[dim:]
        if room.max() <= _FLAT:
            break
        flat = flat[room <= _FLAT]
    return faces.owners[flat]


def _pin(constraints: Constraints, owners: np.ndarray, point: Vector) -> Constraints:
    """Make `owners` equalities. All equalities then pass through `point`, so that they agree exactly."""
    matrix, lower, upper = constraints.stacked()
    values = matrix @ point
    pinned = lower == upper
    pinned[owners] = True
    for limit in lower, upper:
        values = np.where(np.abs(values - limit) < 1e-14, limit, values)
    lower[pinned] = upper[pinned] = values[pinned]
    return Constraints(
        constraints.A, lower[point.size :], upper[point.size :], lower[: point.size], upper[: point.size]
    )
