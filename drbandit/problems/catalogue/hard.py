"""Problems on which a guarantee can fail.

Each splits its coordinates into groups and hides one prize in every group. The optimum takes the prizes and
nothing else, and is worth 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from drbandit.compiled import Indices, Vector
from drbandit.learning.cases import CASES
from drbandit.limits import positive_number, whole_number
from drbandit.objectives import Coverage, Cut, Objective
from drbandit.objectives.traps import Decoys
from drbandit.problems.catalogue.instances import between, checked_dim, instance_rng, minimum_spend
from drbandit.problems.problem import Problem
from drbandit.sets import Budget, GroupBudget


class _Layout(NamedTuple):
    # Group g is the coordinates starts[g]:starts[g + 1], and `groups` gives each coordinate's.
    starts: Indices
    groups: Indices
    prizes: Indices

    @property
    def others(self) -> Indices:
        return np.delete(np.arange(self.groups.size), self.prizes)

    def shares(self, rng: Generator) -> Vector:
        """Random weights for `others` that add up to 1, with the same sum in each group."""
        weights = between(rng, 0.5, 1.5, self.others.size)
        groups = self.groups[self.others]
        return weights / np.bincount(groups, weights)[groups] / self.prizes.size


def _hide_prizes(rng: Generator, dim: int, count: int) -> _Layout:
    starts = np.arange(count + 1) * dim // count
    sizes = np.diff(starts)
    prizes = starts[:-1] + (sizes * rng.random(count)).astype(int)
    return _Layout(starts, np.repeat(np.arange(count), sizes), prizes)


def _star_cut(layout: _Layout, outward: Vector, inward: Vector) -> Cut:
    """The directed cut with these weights on the arcs from each prize to the rest of its group, and back."""
    others = layout.others
    shape = (layout.groups.size,) * 2
    prizes = layout.prizes[layout.groups[others]]
    ends = np.append(prizes, others), np.append(others, prizes)
    return Cut(sparse.csr_array((np.append(outward, inward), ends), shape=shape))


def _is_monotone(case: str) -> bool:
    if case not in list(CASES):
        raise ValueError(f"case must be one of A, B, C and D, got {case!r}")
    return case in "AC"


def hard(
    case: str = "A",
    dim: int = 12,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
) -> Problem:
    """One useful coordinate in twelve: not learning earns under half of alpha x OPT (cases A, B, C, D).

    ## Objective
    In cases A and C, `Coverage`: a prize covers its group's elements, and each other coordinate one of them.
    In B and D, `Cut`: a prize has an arc to each other coordinate of its group, and 0.15 of it comes back.

    ## Action set
    A budget of one for each prize. In cases C and D a tenth of it must be spent.

    ## Natural noise
    A sampled set.
    """
    # Under ten coordinates an even split earns more than half of case D's alpha.
    dim = checked_dim(whole_number("dim", dim, low=10))
    rng = instance_rng(instance)
    layout = _hide_prizes(rng, dim, budget := max(dim // 12, 1))
    shares = layout.shares(rng)
    objective: Objective
    if _is_monotone(case):
        sets = [[i] for i in range(dim)]
        for prize, members in zip(layout.prizes, np.split(np.arange(dim), layout.starts[1:-1]), strict=True):
            sets[prize] = members[members != prize].tolist()
        objective = Coverage(sets=sets, values=dict(zip(layout.others.tolist(), shares, strict=True)))
    else:
        objective = _star_cut(layout, shares, 0.15 * shares)
    action_set = Budget(dim, budget, minimum_spend(case, "ABCD", budget))
    return Problem(objective, action_set, noise, distribution=distribution)


def rugged(
    case: str = "A",
    dim: int = 24,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
) -> Problem:
    """Most ascents end in a local maximum worth about 0.7 OPT (cases A, B, C, D).

    ## Objective
    Each group of eight has a prize y and seven decoys x_j, which look the better buy while y is under about
    1/4. In cases A and C a group gives 1 - exp(-sum_j r_j x_j)(1 - y), with r_j between 1.15 and 1.3.
    In B and D it gives the `Cut` y (1 - a weighted mean of x) + (1 - y) sum_j r_j x_j, with r_j between 0.55
    and 0.65.

    ## Action set
    A budget of 1 for each group. In cases C and D a tenth of it must be spent.

    ## Natural noise
    In cases B and D, a sampled cut.
    """
    dim = checked_dim(whole_number("dim", dim, low=8))
    rng = instance_rng(instance)
    layout = _hide_prizes(rng, dim, count := dim // 8)
    objective: Objective
    if _is_monotone(case):
        objective = Decoys(layout.starts, layout.prizes, between(rng, 1.15, 1.3, dim))
    else:
        objective = _star_cut(layout, layout.shares(rng), between(rng, 0.55, 0.65, dim - count) / count)
    action_set = GroupBudget(layout.groups.tolist(), 1, minimum_spend(case, "ABCD", 1))
    return Problem(objective, action_set, noise, distribution=distribution)


def tight(
    dim: int = 2,
    instance: int = 0,
    rate: float = 1.001,
    noise: float = 1e-6,
    distribution: str = "gaussian",
    useless: int = 0,
) -> Problem:
    """Frank-Wolfe ends at 1 - 1/e of OPT, so the alpha-regret of `etc` is positive (case A).

    ## Objective
    1 - exp(-rate sum_j x_j)(1 - y), for one prize y and dim - 1 decoys x_j. They nearly tie, and noise that
    breaks the tie lets Frank-Wolfe escape. Under bandit feedback it takes about 100 decoys to hold it.
    `useless` adds that many coordinates that earn nothing, so that not learning falls short of alpha.

    ## Action set
    A sum of at most 1.

    ## Natural noise
    None.
    """
    dim = whole_number("dim", dim, low=2, high=10_000)
    layout = _hide_prizes(instance_rng(instance), dim, 1)
    rates = np.zeros(dim + whole_number("useless", useless, low=0, high=10_000))
    rates[:dim] = positive_number("rate", rate)
    objective = Decoys([0, rates.size], layout.prizes, rates)
    return Problem(objective, Budget(rates.size, 1), noise, distribution=distribution)
