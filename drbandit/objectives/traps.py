"""Small functions on which a natural method provably fails."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import sparse

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import fill
from drbandit.limits import MAX_DIM, as_point, positive_number, whole_number
from drbandit.objectives.base import Evaluate, Objective, Sample
from drbandit.objectives.coverage import Coverage
from drbandit.objectives.cut import Cut
from drbandit.objectives.quadratic import Quadratic
from drbandit.objectives.reach import Reach


class _Groups(Struct):
    # Group g is the coordinates starts[g]:starts[g + 1].
    starts: Indices
    prizes: Indices
    rates: Vector
    # 1 for the function itself; 0 leaves out the product of prize and decoys.
    overlap: float


@kernel
def _evaluate_decoys(s: _Groups, x: Vector, gradient: Vector) -> float:
    total = 0.0
    share = 1.0 / s.prizes.size
    for group in range(s.prizes.size):
        first = s.starts[group]
        last = s.starts[group + 1]
        prize = s.prizes[group]
        exposure = 0.0
        for i in range(first, last):
            exposure += s.rates[i] * x[i]
        missed = share * math.exp(-exposure)
        unspent = 1.0 - s.overlap * x[prize]
        apart = share * (1.0 - s.overlap)
        total += share - missed * unspent + apart * x[prize]
        if gradient.size:
            for i in range(first, last):
                gradient[i] = s.rates[i] * missed * unspent
            gradient[prize] = s.overlap * missed + apart
    return total


class Decoys(Objective):
    """The mean over groups of 1 - exp(-sum_j rate_j x_j)(1 - y), where y is the group's prize coordinate.

    The other coordinates are decoys: with a rate above 1 they look the better buy until y is large.
    Group g is the coordinates `starts[g]:starts[g + 1]`.
    """

    monotone = True

    def __init__(self, starts: ArrayLike, prizes: ArrayLike, rates: ArrayLike) -> None:
        self.starts = np.array(starts)
        self.prizes = np.array(prizes)
        self.rates = as_point("rates", rates)
        self.rates[self.prizes] = 0.0
        self.dim = self.rates.size
        self.work = 16 * self.prizes.size + 2 * self.dim

    def evaluator(self) -> Evaluate:
        overlap = 0.0 if self.concave else 1.0
        groups = _Groups(starts=self.starts, prizes=self.prizes, rates=self.rates, overlap=overlap)
        return bind(_evaluate_decoys, groups)

    def concave_majorant(self) -> Objective:
        # 1 - exp(-sum_j rate_j x_j) + y. It peaks near the prizes, which shows the search where they are.
        majorant = Decoys(self.starts, self.prizes, self.rates)
        majorant.concave = True
        return majorant


class GreedyTrap(Decoys):
    """F(x, y) = 1 - exp(-1.1 x)(1 - y). Along y = 0, x always looks the better buy; the optimum is (0, 1).

    Examples
    --------
    >>> GreedyTrap().value([0, 1])
    1.0
    """

    dim = 2

    def __init__(self) -> None:
        super().__init__(starts=[0, 2], prizes=[1], rates=[1.1, 0])


class LocalMaximumTrap(Coverage):
    """A coverage function, after Hassani, Soltanolkotabi and Karbasi 2017, with a poor local maximum.

    With dim = 2m + 1 and y the last coordinate,
    F = scale (m + 1 - (1 - y)(prod_(i<=m) (1 - x_i) + m - sum_(i<=m) x_i) + 0.9 sum_(m<i<=2m) x_i).
    Under sum <= m the first m coordinates are a local maximum worth m + 1, against 1.9 m + 0.1.

    Parameters
    ----------
    dim : int
        The number of coordinates, odd and at least 5.
    scale : float
        A positive factor on the whole function.

    Examples
    --------
    >>> LocalMaximumTrap(dim=5).value([1, 1, 0, 0, 0])
    3.0
    """

    def __init__(self, dim: int = 21, *, scale: float = 1.0) -> None:
        m, odd = divmod(whole_number("dim", dim, low=5, high=MAX_DIM), 2)
        if not odd:
            raise ValueError(f"dim must be odd, got {dim!r}")
        # Set i < m covers element i and the shared element m, set m + i covers m + 1 + i, and the last set
        # covers elements 0 to m. The matrix is built directly, since lists of that size would take minutes.
        first = np.arange(m)
        elements = np.concatenate([first, np.full(m, m), m + 1 + first, np.arange(m + 1)])
        sets = np.concatenate([first, first, m + first, np.full(m + 1, 2 * m)])
        incidence = sparse.csr_array((np.ones(sets.size, bool), (elements, sets)))
        values = positive_number("scale", scale) * np.repeat([1, 0.9], [m + 1, m])
        # The order of the sum fixes how published numbers round.
        mentioned = np.concatenate([[0, m], first[1:], m + 1 + first])
        Reach.__init__(self, incidence[mentioned], values[mentioned], 1.0)


class _LastSlope(Struct):
    slope: float


@kernel
def _sample_one_term(s: _LastSlope, rng: Generator, x: Vector, gradient: Vector) -> float:
    last = x.size - 1
    chosen = int(rng.random() * last)
    if gradient.size:
        fill(gradient, 0.0)
        gradient[chosen] = 1.0
        gradient[last] = s.slope
    return x[chosen] + s.slope * x[last]


class NoMomentumTrap(Quadratic):
    """The mean of x_i + x_d/2 over i < d, after Hassani, Soltanolkotabi and Karbasi 2017.

    Natural noise shows one term, in which x_i always beats x_d, although x_d is the best on average.

    Parameters
    ----------
    dim : int
        The number of coordinates, d, which is at least 4.

    Examples
    --------
    >>> NoMomentumTrap(dim=5).value([1, 0, 0, 0, 1])
    0.75
    """

    def __init__(self, dim: int = 21) -> None:
        dim = whole_number("dim", dim, low=4, high=MAX_DIM)
        super().__init__(sparse.csr_array((dim, dim)), np.append(np.full(dim - 1, 1 / (dim - 1)), 0.5))

    def sampler(self) -> Sample:
        return bind(_sample_one_term, _LastSlope(slope=self.linear[-1]))


class NonMonotoneTrap(Cut):
    """F(a, b) = a(1 - b) + 0.05 b(1 - a). On the square, (0, 1) is a strict local maximum worth 0.05 OPT.

    Examples
    --------
    >>> NonMonotoneTrap().value([0, 1])
    0.05
    """

    def __init__(self) -> None:
        super().__init__([[0, 1], [0.05, 0]])
