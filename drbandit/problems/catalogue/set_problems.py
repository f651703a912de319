"""Problems whose actions are sets, chosen because they tell agents apart. Each best set is worth 1."""

import numpy as np
from numpy.random import Generator
from scipy import linalg, sparse

from drbandit.compiled import Matrix, Vector
from drbandit.objectives import Cut, Objective
from drbandit.objectives.reach import Reach
from drbandit.problems.catalogue.instances import between, instance_rng
from drbandit.problems.problem import Problem
from drbandit.sets import Budget, ConvexSet, Cube


def twins(instance: int = 0, noise: float | str = 0.1, distribution: str = "gaussian") -> Problem:
    """Five of 40 items, where the five best single items do one job and earn a third of the optimum.

    ## Objective
    Ten twins each reach the same target, worth about 1/3, with a chance between 0.9 and 1. Four other items
    are worth half as much each, whatever else is chosen, and the rest little.

    ## Action set
    Sets of at most five items.

    ## Natural noise
    Sampled targets.
    """
    rng = instance_rng(instance)
    shared = between(rng, 0.9, 1, 10)
    worth = np.concatenate([[0.3], np.full(4, 0.15), between(rng, 0.02, 0.08, 26)])
    objective = _shuffled(rng, linalg.block_diag(shared, np.eye(30)), worth / (0.3 * shared.max() + 0.6))
    return _on_sets(objective, Budget(40, 5), noise, distribution)


def topics(instance: int = 0, noise: float | str = 0.1, distribution: str = "gaussian") -> Problem:
    """Six of 48 items, where each of six topics has eight near-copies to choose among.

    ## Objective
    The topics' worths are as 3, 2, 1.5, 1.2, 1 and 0.8. An item reaches its own with a chance between 0.8
    and 1. The best single items earn a third of the optimum, and a random set two thirds.

    ## Action set
    Sets of at most six items.

    ## Natural noise
    Sampled topics.
    """
    rng = instance_rng(instance)
    chances = between(rng, 0.8, 1, 48).reshape(6, 8)
    worth = np.array([3, 2, 1.5, 1.2, 1, 0.8])
    objective = _shuffled(rng, linalg.block_diag(*chances), worth / (worth @ chances.max(axis=1)))
    return _on_sets(objective, Budget(48, 6), noise, distribution)


def decoy(instance: int = 0, noise: float | str = 0.1, distribution: str = "gaussian") -> Problem:
    """Four of 24 items, where the greedy set earns 0.72 of the optimum.

    ## Objective
    Four items cover the equal columns of a grid worth 1. Four decoys cover rows, and each in turn adds a
    little more than a column would. The other sixteen are worth between 0.01 and 0.07.

    ## Action set
    Sets of at most four items.

    ## Natural noise
    None: every item covers its cells for certain.
    """
    rng = instance_rng(instance)
    rows = 0.27 * 0.73 ** np.arange(4)
    cells = np.repeat(np.append(rows, 1 - rows.sum()) / 4, 4)
    in_column = np.tile(np.eye(4), (5, 1))
    in_row = np.repeat(np.eye(5, 4), 4, axis=0)
    worth = np.append(cells, between(rng, 0.01, 0.07, 16))
    objective = _shuffled(rng, linalg.block_diag(np.hstack([in_column, in_row]), np.eye(16)), worth)
    return _on_sets(objective, Budget(24, 4), noise, distribution)


def needles(
    case: str = "A", instance: int = 0, noise: float | str = 0.1, distribution: str = "gaussian"
) -> Problem:
    """Sets on which a guarantee can fail: a random one earns half of alpha x OPT, or less (cases A, B).

    ## Objective
    In case A, two of 16 items each cover half of the elements, and each other item one of those 14. In case
    B, a `Cut` with an arc from each of three items to each of three others.

    ## Action set
    In case A, sets of at most two items. In case B, all sets.

    ## Natural noise
    None: a set's value is certain.
    """
    if case not in ("A", "B"):
        raise ValueError(f"case must be A or B for this problem, got {case!r}")
    rng = instance_rng(instance)
    if case == "A":
        covers = np.hstack([np.repeat(np.eye(2), 7, axis=0), np.eye(14)])
        worth = between(rng, 0.5, 1.5, 14)
        return _on_sets(_shuffled(rng, covers, worth / worth.sum()), Budget(16, 2), noise, distribution)
    weights = between(rng, 0.5, 1.5, 9).reshape(3, 3)
    order = np.argsort(rng.random(6))
    arcs = np.zeros((6, 6))
    arcs[np.ix_(order[:3], order[3:])] = weights / weights.sum()
    return _on_sets(Cut(arcs), Cube(6), noise, distribution)


def _shuffled(rng: Generator, chances: Matrix, worth: Vector) -> Objective:
    """`chances` has a row for each target and a column for each item."""
    order = np.argsort(rng.random(chances.shape[1]))
    return Reach(sparse.csr_array(chances[:, order]), worth)


def _on_sets(objective: Objective, action_set: ConvexSet, noise: float | str, distribution: str) -> Problem:
    return Problem(objective, action_set, noise, distribution=distribution, actions="sets")
