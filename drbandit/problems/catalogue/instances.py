"""What the catalogue's random problems are made from. Changing any of it changes published numbers."""

import numpy as np
from numpy.random import Generator
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.limits import whole_number
from drbandit.objectives import Objective

# In cases C and D this share of a budget must be spent, which takes the origin out of the set.
_MINIMUM_SPEND = 0.1
_LARGEST_DIM = 10_000
# Keeps an instance's stream apart from any that a user seeds with the same number.
_INSTANCE_STREAM = 0x1257A9CE


def instance_rng(instance: int) -> Generator:
    return np.random.default_rng([_INSTANCE_STREAM, whole_number("instance", instance, low=0)])


def checked_dim(dim: int, largest: int = _LARGEST_DIM) -> int:
    return whole_number("dim", dim, low=4, high=largest)


def minimum_spend(case: str, cases: str, upper: float) -> float:
    """The lower limit that puts a budget of `upper` in `case`, which is one of the two `cases`."""
    if case not in list(cases):
        raise ValueError(f"case must be {cases[0]} or {cases[1]} for this problem, got {case!r}")
    return 0.0 if case in "AB" else _MINIMUM_SPEND * upper


def scale_for(objective: Objective, level: float, worth: float) -> float:
    """The factor that makes the point with every coordinate at `level` worth `worth`."""
    return worth / objective.value(np.full(objective.dim, level))


def between(rng: Generator, low: float, high: float, size: int) -> Vector:
    return low + (high - low) * rng.random(size)


def social_network(rng: Generator, size: int) -> sparse.csr_array:
    """Preferential attachment (Barabasi and Albert) with two edges for each new node, in shuffled order.

    It is drawn here so that an instance does not depend on the version of networkx.
    """
    ends = [0, 1, 1, 2, 2, 0]
    for node in range(3, size):
        friends: set[int] = set()
        while len(friends) < 2:
            friends.add(ends[int(rng.random() * len(ends))])
        for friend in sorted(friends):
            ends += [node, friend]
    edges = np.argsort(rng.random(size))[np.reshape(ends, (-1, 2))]
    one_way = sparse.csr_array((np.ones(len(edges)), edges.T), shape=(size, size))
    # Some versions of SciPy leave the entries in another order, and weights are drawn in that order.
    return sparse.csr_array(one_way + one_way.T).sorted_indices()
