"""Problems from the experiments of published papers."""

import math

import numpy as np

from drbandit.limits import check_dense, whole_number
from drbandit.objectives import Changing, Quadratic
from drbandit.problems.catalogue.instances import instance_rng
from drbandit.problems.problem import Problem
from drbandit.sets import Polytope

# Each function is an object of its own, however small.
_LARGEST_POOL = 10**5


def pedramfar_2024(
    dim: int = 25,
    rows: int = 15,
    pool: int = 500,
    schedule: str = "cycle",
    instance: int = 0,
    noise: float | None = None,
    distribution: str = "gaussian",
) -> Problem:
    """A new random quadratic each round, as in Pedramfar, Nadew, Quinn and Aggarwal 2024 (case B).

    ## Objective
    `Changing` over `pool` quadratics x'Hx/2 - 0.1 (H1).x - sum(H)/2, with H = -5 (R + R') and R uniform on
    [0, 1]. With `schedule="cycle"` each of the first `pool` rounds has a function of its own, and then they
    repeat. With `"random"` each round draws one. The functions are not scaled: F(0) is about 2.5 dim^2.

    ## Action set
    A x <= 1, where A has `rows` rows and is uniform on [0, 1].

    ## Natural noise
    None. By default `noise` is 0.1 / sqrt(dim), which gives the gradient's noise the paper's length of 0.1.
    """
    dim = whole_number("dim", dim, low=2)
    rows = whole_number("rows", rows)
    pool = whole_number("pool", pool, high=_LARGEST_POOL)
    check_dense(f"a pool of {pool} quadratics with dim={dim} and rows={rows}", pool * dim + rows, dim)
    rng = instance_rng(instance)
    action_set = Polytope(rng.random((rows, dim)), np.ones(rows))
    hessians = (-5 * (entries + entries.T) for entries in rng.random((pool, dim, dim)))
    functions = [Quadratic(hessian, -0.1 * hessian.sum(axis=1), -hessian.sum() / 2) for hessian in hessians]
    noise = 0.1 / math.sqrt(dim) if noise is None else noise
    return Problem(Changing(functions, schedule, seed=instance), action_set, noise, distribution=distribution)
