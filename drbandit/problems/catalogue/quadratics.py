"""Random quadratics for each of the four cases."""

import numpy as np

from drbandit.learning.cases import CASES
from drbandit.limits import check_dense, whole_number
from drbandit.objectives import Quadratic
from drbandit.problems.catalogue.instances import instance_rng
from drbandit.problems.problem import Problem
from drbandit.sets import Budget


def quadratic(
    case: str = "A", dim: int = 10, instance: int = 0, noise: float = 0.02, distribution: str = "gaussian"
) -> Problem:
    """A random quadratic under a budget (cases A, B, C, D).

    ## Objective
    `Quadratic` with Hessian entries uniform on [-1, 0] before symmetrising and scaling, and F(0) = 0. It is
    monotone in cases A and C (b = -H1). In B and D (b = -H1/2) it falls again before the budget is spent.

    ## Action set
    A budget of 0.3 dim in cases A and C, and 0.7 dim in B and D. In C and D 0.05 dim must be spent.

    ## Natural noise
    None.
    """
    if case not in list(CASES):
        raise ValueError(f"case must be one of A, B, C and D, got {case!r}")
    dim = whole_number("dim", dim, low=2)
    check_dense(f"a quadratic with dim={dim}", dim, dim)
    entries = instance_rng(instance).random((dim, dim))
    hessian = -(entries + entries.T) / 2
    monotone = case in "AC"
    linear = -hessian.sum(axis=1) * (1.0 if monotone else 0.5)
    upper = (0.3 if monotone else 0.7) * dim
    action_set = Budget(dim, upper, lower=0 if case in "AB" else 0.05 * dim)
    scale = Quadratic(hessian, linear).value(np.full(dim, 0.3 if monotone else 0.5))
    objective = Quadratic(hessian / scale, linear / scale)
    return Problem(objective, action_set, noise, distribution=distribution)
