"""The convex set that every other one extends, users' own included."""

import copy
import functools
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import Matrix, Vector
from drbandit.labels import aligned, are_positions, order_of
from drbandit.limits import as_point, real_number
from drbandit.sets.callbacks import python_oracles
from drbandit.sets.from_oracles import hit_and_run, longest_chord, lowest_point
from drbandit.sets.region import Oracles, Region


class ConvexSet:
    """A closed convex subset of [0,1]^d with more than one point.

    For a set of your own, subclass it and write `contains`, `project` and `maximize_linear`.

    Parameters
    ----------
    center : array_like
        The centre of a ball that lies inside the set, within its affine hull.
    radius : float
        That ball's radius. Value queries probe within it, so the larger the better.
    is_down_closed : bool
        Whether lowering a coordinate never leaves the set. If so, `maximize_linear` must honour `cap`.
    normals : array_like, optional
        For a lower-dimensional set, the row a of each equality a.x = a.center.

    Attributes
    ----------
    dim : int
        The number of coordinates.
    affine_dim : int
        The dimension of the affine hull.
    labels : list or None
        The names of the coordinates, from the Series or DataFrame that built the set, or from its problem.

    Examples
    --------
    >>> class Interval(ConvexSet):
    ...     def contains(self, x):
    ...         return abs(x[0] - 0.5) <= 0.25 + 1e-6
    ...     def project(self, x):
    ...         return np.clip(x, 0.25, 0.75)
    ...     def maximize_linear(self, direction):
    ...         return np.where(direction > 0, 0.75, 0.25)
    >>> Interval(center=[0.5], radius=0.25).diameter
    0.5
    """

    labels: list[Any] | None = None
    _labels_are_borrowed = False
    # Moves from the centre after which `sample` is close to uniform.
    _mixing_moves = 30

    def __init__(
        self,
        center: ArrayLike,
        radius: float,
        *,
        is_down_closed: bool = False,
        normals: ArrayLike | None = None,
    ) -> None:
        self.center = as_point("center", center)
        self.center.flags.writeable = False
        self.dim = self.center.size
        self.radius = real_number("radius", radius, low=0)
        self.is_down_closed = bool(is_down_closed)
        self.normals = _orthonormal_rows(normals, self.dim)
        self.normals.flags.writeable = False
        self.affine_dim = self.dim - len(self.normals)
        if self.affine_dim == 0 or self.radius == 0:
            raise ValueError("the action set is a single point, so there is nothing to choose")

    @property
    def work(self) -> float:
        """Roughly the nanoseconds one oracle call takes; see `Objective.work`."""
        return 30_000 + 10 * self.dim

    def contains(self, x: ArrayLike) -> bool:
        """Test a point. Rounding to float32 is forgiven.

        Parameters
        ----------
        x : array_like
            A point with `dim` coordinates.

        Returns
        -------
        bool
            Whether `x` is within 1e-6 of every constraint.
        """
        raise NotImplementedError(f"{type(self).__name__} must define contains(x)")

    def project(self, x: ArrayLike) -> Vector:
        """Find the nearest feasible point.

        Parameters
        ----------
        x : array_like
            Any finite point with `dim` coordinates.

        Returns
        -------
        numpy.ndarray
            The point of the set nearest to `x`, in Euclidean distance.
        """
        raise NotImplementedError(f"{type(self).__name__} must define project(x)")

    def maximize_linear(self, direction: ArrayLike, cap: ArrayLike | None = None) -> Vector:
        """Maximize a linear function over the set.

        Parameters
        ----------
        direction : array_like
            The function's coefficients.
        cap : array_like, optional
            An upper limit on each coordinate. Only a down-closed set takes one.

        Returns
        -------
        numpy.ndarray
            A point v of the set, with v <= cap, that maximizes <direction, v>.
        """
        raise NotImplementedError(f"{type(self).__name__} must define maximize_linear(direction)")

    def sample(self, rng: np.random.Generator | int | None = None) -> Vector:
        """Draw a random point.

        Parameters
        ----------
        rng : numpy.random.Generator or int, optional
            The source of randomness, or a seed.

        Returns
        -------
        numpy.ndarray
            A uniform point of a cube or a ball. In another set, the end of a short uniform walk.
        """
        point = self.center.copy()
        self._wander(np.random.default_rng(rng), point, self._mixing_moves)
        return point

    def shrink(self, delta: float) -> "ConvexSet":
        """Scale the set towards its centre, to leave room for probes.

        Parameters
        ----------
        delta : float
            The probes' radius, which must be below `radius`.

        Returns
        -------
        ConvexSet
            K_delta = (1 - delta/r) K + (delta/r) c. Every point of the hull within `delta` of it is in K.
        """
        # It extends this class, so it cannot be imported first.
        from drbandit.sets.shrunk import Shrunk

        return Shrunk(self, delta)

    @functools.cached_property
    def holds_origin(self) -> bool:
        """Whether the point 0 is feasible."""
        origin = np.zeros(self.dim)
        return bool(self.contains(origin)) and bool(np.abs(self.project(origin)).max() <= 1e-9)

    @functools.cached_property
    def lowest(self) -> Vector:
        """The point of least sup norm; among several, the one of least sum."""
        point = np.zeros(self.dim) if self.holds_origin else self._find_lowest()
        point.flags.writeable = False
        return point

    @functools.cached_property
    def diameter(self) -> float:
        """The longest chord found by bouncing between opposite faces: a lower bound, usually tight."""
        return max(2 * self.radius, longest_chord(self.fresh().maximize_linear, self.dim))

    def region(self) -> Region:
        """Give the set to compiled code.

        Returns
        -------
        Region
            Its oracles and geometry. Each call starts cold, so no run depends on an earlier one.
        """
        return Region(
            **self._oracles().__getstate__(),
            center=self.center,
            radius=self.radius,
            lowest=self.lowest,
            diameter=self.diameter,
            affine_dim=self.affine_dim,
            normals=self.normals,
        )

    def fresh(self) -> Self:
        """Copy the set without the warm starts that earlier calls left.

        Returns
        -------
        ConvexSet
            An equal set, whose choice among tied answers depends on no earlier call.
        """
        return copy.copy(self)

    def in_order(self, labels: Sequence[Any] | None) -> "ConvexSet":
        """Match the set's coordinates to names. A set without labels borrows them.

        Parameters
        ----------
        labels : sequence or None
            The names, in the order wanted.

        Returns
        -------
        ConvexSet
            The same set, with its coordinates in that order.
        """
        if self.labels is None or self._labels_are_borrowed:
            names = None if labels is None or are_positions(labels) else list(labels)
            # A user's set reads its points itself.
            if names == self.labels or self._definition() is None:
                return self
            named = self.fresh()
            named.labels = names
            named._labels_are_borrowed = True
            return named
        if labels is None:
            return self
        order = order_of("the action set", self.labels, labels)
        if order == list(range(self.dim)):
            return self
        moved = self._reordered(order)
        moved.labels = [self.labels[i] for i in order]
        return moved

    def _reordered(self, order: list[int]) -> "ConvexSet":
        raise ValueError(f"the labels of {self!r} are in another order than the objective's")

    def _point(self, name: str, value: ArrayLike, finite: bool = True) -> Vector:
        return as_point(name, aligned(name, value, self.labels), self.dim, finite=finite)

    def _oracles(self) -> Oracles:
        return python_oracles(self)

    def _wander(self, rng: np.random.Generator, point: Vector, moves: int) -> None:
        for _ in range(moves):
            hit_and_run(self.contains, self.normals, rng, point)

    def _find_lowest(self) -> Vector:
        return lowest_point(self.project, self.dim)

    def _definition(self) -> tuple[Any, ...] | None:
        """The values that say which set this is, or None if only the object itself does."""
        return None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ConvexSet) or type(other) is not type(self):
            return NotImplemented
        mine = self._definition()
        theirs = other._definition()
        if mine is None or theirs is None:
            # Copies of a user's set must be equal, for vector envs: compare what they answer.
            probes = np.random.default_rng(0).standard_normal((8, self.dim))
            return self.dim == other.dim and all(
                np.allclose(self.project(probe), other.project(probe), atol=1e-9) for probe in probes
            )
        return all(np.array_equal(a, b) for a, b in zip(mine, theirs, strict=True))

    def __hash__(self) -> int:
        return hash((type(self), self.dim))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim})"


def _orthonormal_rows(rows: ArrayLike | None, dim: int) -> Matrix:
    matrix = np.zeros((0, dim)) if rows is None else np.array(rows, dtype=float, ndmin=2)
    if matrix.size == 0:
        return np.zeros((0, dim))
    if matrix.shape[1:] != (dim,) or not np.isfinite(matrix).all():
        raise ValueError(f"normals must be finite rows of length {dim}, got shape {matrix.shape}")
    lengths = np.linalg.norm(matrix, axis=1, keepdims=True)
    _, strengths, basis = np.linalg.svd(matrix / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return np.ascontiguousarray(basis[strengths > 1e-9])
