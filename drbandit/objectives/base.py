"""What every objective offers."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import sparse

from drbandit.compiled import NO_VECTOR, Vector, per_thread
from drbandit.labels import aligned
from drbandit.limits import as_point

# (x, gradient) -> F(x). It also fills `gradient`, unless that is empty.
Evaluate = Callable[[Vector, Vector], float]
# (rng, x, gradient) -> an unbiased draw of F(x), and likewise of the gradient.
Sample = Callable[[Generator, Vector, Vector], float]
# Past this many variables the simplex method gets nowhere within the work allowed, so no bound uses a lift.
LARGEST_LIFT = 50_000


class NoNaturalNoise(ValueError):
    """A family has no randomness of its own to draw."""


class Lift(NamedTuple):
    """A linear program over x and some z in [0,1] whose best value, for fixed x, is at least F(x).

    It maximizes constant + gains.(x, z) subject to rows (x, z) <= limits.
    """

    constant: float
    gains: Vector
    rows: sparse.csr_array
    limits: Vector


def heaviest_rows(matrix: sparse.csr_array, count: int) -> int:
    """The most entries that `count` rows hold."""
    return int(np.sort(np.diff(matrix.indptr))[::-1][:count].sum())


class Objective:
    """A non-negative DR-submodular function on [0,1]^dim, and the base of every family.

    To use a function of your own, pass it to `FunctionObjective`.

    Attributes
    ----------
    dim : int
        The number of coordinates.
    monotone : bool
        Whether raising a coordinate never lowers the value.
    concave : bool
        Whether it is known to be concave.
    non_negative : bool
        Whether it is at least 0 on the whole cube, as every guarantee needs.
    multilinear : bool
        Whether it is linear in each coordinate alone, and so the mean of a set function over a random set.
    has_gradient : bool
        Whether it can give gradient feedback.
    labels : list or None
        What each coordinate stands for, where the data names it.

    Examples
    --------
    >>> from drbandit import Coverage
    >>> F = Coverage(sets={"north": [1, 2], "south": [2, 3]})
    >>> F.value({"south": 1, "north": 0.5}), F.gradient([0.5, 1]).tolist()
    (2.5, [1.0, 1.5])
    """

    dim: int
    monotone: bool
    concave: bool = False
    non_negative: bool = True
    multilinear: bool = False
    has_gradient: bool = True
    labels: list[Any] | None = None
    # Roughly the nanoseconds one gradient takes. It sizes the search for reference values without a clock,
    # so that they are the same on every machine.
    work: float

    def __init_subclass__(cls) -> None:
        if {"value", "gradient"} & vars(cls).keys():
            raise TypeError(
                f"{cls.__name__} overrides value or gradient, which the compiled envs would not call; "
                "pass your functions to FunctionObjective instead"
            )

    @property
    def peaks_at_vertex(self) -> bool:
        # Whether some vertex is a maximum over the whole cube.
        return self.multilinear

    def value(self, x: ArrayLike) -> float:
        """The value at a point, without noise.

        Parameters
        ----------
        x : vector, or table by label
            A point of the cube.

        Returns
        -------
        float
            F(x).
        """
        return self._evaluate(self._point(x), NO_VECTOR)

    def gradient(self, x: ArrayLike) -> Vector:
        """The gradient at a point, without noise.

        Parameters
        ----------
        x : vector, or table by label
            A point of the cube.

        Returns
        -------
        numpy.ndarray
            The slope along each coordinate, in the order of `labels`.
        """
        gradient = np.empty(self.dim)
        self._evaluate(self._point(x), gradient)
        return gradient

    def vertex_work(self, ones: int) -> float:
        # As `work`, for a value alone at a point with only `ones` entries that are not zero.
        return self.work

    def evaluator(self) -> Evaluate:
        # A bound kernel with scratch space of its own.
        raise NotImplementedError

    def sampler(self) -> Sample:
        # A bound kernel that draws the family's natural noise.
        raise NoNaturalNoise(
            f"{type(self).__name__} has no natural noise; give noise as a standard deviation"
        )

    def slope_bound(self, sampled: bool) -> float:
        # The largest size of a gradient's entry on the cube; if `sampled`, of one drawn by natural noise.
        # A DR-submodular function's gradient lies between those at (1, ..., 1) and at 0.
        return float(np.abs([self.gradient(np.full(self.dim, level)) for level in (0.0, 1.0)]).max())

    def simplified(self) -> "Objective":
        # The same function as a member of one family, where it is one, for that family's own search.
        return self

    def concave_majorant(self) -> "Objective | None":
        # A smooth concave function that is at least F on the cube, if the family has one.
        return None

    def lift(self) -> Lift | None:
        # A piecewise-linear concave function that is at least F on the cube, if the family has one.
        return None

    def _point(self, x: ArrayLike) -> Vector:
        return as_point("x", aligned("x", x, self.labels), self.dim)

    def _take_traits(self, parts: Sequence["Objective"]) -> None:
        """Set what holds for any sum of `parts` with weights that are not negative."""
        self.dim = parts[0].dim
        for trait in ("monotone", "concave", "non_negative", "multilinear", "has_gradient"):
            setattr(self, trait, all(getattr(part, trait) for part in parts))

    @per_thread
    def _evaluate(self) -> Evaluate:
        return self.evaluator()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim})"
