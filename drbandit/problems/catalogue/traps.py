"""The catalogue's traps: problems on which the approximation ratio shows."""

import numpy as np

from drbandit.limits import whole_number
from drbandit.objectives import GreedyTrap, LocalMaximumTrap, NoMomentumTrap, NonMonotoneTrap
from drbandit.problems.problem import Problem
from drbandit.sets import Budget, Cube


def greedy_trap(noise: float = 0.02, distribution: str = "gaussian") -> Problem:
    """Frank-Wolfe ends at 0.667 OPT, just above its guarantee of 1 - 1/e (case A).

    ## Objective
    `GreedyTrap`, with OPT = 1 at (0, 1).

    ## Action set
    x + y <= 1.

    ## Natural noise
    None.
    """
    return Problem(GreedyTrap(), Budget(2, 1), noise, distribution=distribution)


def local_maximum_trap(
    case: str = "A", dim: int = 21, noise: float | str = 0.001, distribution: str = "gaussian"
) -> Problem:
    """Ascent from the bad start stays at 0.58 OPT, below 1 - 1/e (cases A, C).

    ## Objective
    `LocalMaximumTrap` with dim = 2m + 1, scaled to OPT = 1. The bad start is the first m coordinates.
    Heavy noise shakes an ascent out of it, so the default is low.

    ## Action set
    A sum of at most m; in case C, of exactly m.

    ## Natural noise
    A sampled set.
    """
    if case not in ("A", "C"):
        raise ValueError(f"case must be A or C for this problem, got {case!r}")
    m = whole_number("dim", dim) // 2
    objective = LocalMaximumTrap(dim, scale=1 / (1.9 * m + 0.1))
    action_set = Budget(objective.dim, m, lower=m if case == "C" else 0)
    bad_start = np.arange(objective.dim) < m
    return Problem(objective, action_set, noise, distribution=distribution, bad_start=bad_start)


def no_momentum_trap(
    dim: int = 21, noise: float | str = "natural", distribution: str = "gaussian"
) -> Problem:
    """Frank-Wolfe on single samples gets 2/(dim - 1) of OPT; averaging them cures it (case A).

    ## Objective
    `NoMomentumTrap`, with OPT = 1/2 at the last vertex.

    ## Action set
    A sum of at most 1.

    ## Natural noise
    The default: each round's function is x_i + x_d/2 for a random i < d.
    """
    objective = NoMomentumTrap(dim)
    return Problem(objective, Budget(objective.dim, 1), noise, distribution=distribution)


def non_monotone_trap(noise: float | str = 0.02, distribution: str = "gaussian") -> Problem:
    """Ascent from the bad start stays at 0.05 OPT, far below 1/e (case B).

    ## Objective
    `NonMonotoneTrap`, with OPT = 1 at (1, 0). The bad start is (0, 1).

    ## Action set
    The unit square.

    ## Natural noise
    A sampled cut.
    """
    return Problem(NonMonotoneTrap(), Cube(2), noise, distribution=distribution, bad_start=[0, 1])
