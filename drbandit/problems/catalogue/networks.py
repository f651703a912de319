"""The catalogue's problems on random networks."""

import numpy as np
from scipy import sparse

from drbandit.objectives import Cut, Influence, Profit, Revenue
from drbandit.objectives.profit import fair_shares
from drbandit.problems.catalogue.instances import (
    between,
    checked_dim,
    instance_rng,
    minimum_spend,
    scale_for,
    social_network,
)
from drbandit.problems.problem import Problem
from drbandit.sets import Budget, Cube


def influence(
    case: str = "A",
    dim: int = 30,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
    probability: float = 0.4,
) -> Problem:
    """Influence maximization on a scale-free network, under a budget (cases A, C).

    ## Objective
    `Influence` on a preferential-attachment network whose nodes are worth between 0.5 and 1.5.

    ## Action set
    A budget of dim/6. In case C a tenth of it must be spent.

    ## Natural noise
    Sampled activations.
    """
    dim = checked_dim(dim)
    rng = instance_rng(instance)
    action_set = Budget(dim, dim / 6, minimum_spend(case, "AC", dim / 6))
    graph = social_network(rng, dim)
    values = between(rng, 0.5, 1.5, dim)
    unscaled = Influence(graph, probability, values=values)
    if unscaled.value(np.ones(dim)) == 0:
        raise ValueError(f"probability must be positive, got {probability!r}")
    objective = Influence(graph, probability, values=values * scale_for(unscaled, 1 / 6, 0.55))
    return Problem(objective, action_set, noise, distribution=distribution)


def profit(
    case: str = "B",
    dim: int = 20,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
) -> Problem:
    """Influence less the cost of seeding, on a scale-free network (cases B, D).

    ## Objective
    `Profit` with probability 0.7 on a preferential-attachment network. A node costs between 0.6 and 1 times
    its fair share of the influence, so F(0) = 0 with no shift.

    ## Action set
    A budget of dim/2, more than it pays to spend. In case D dim/50 must be spent.

    ## Natural noise
    Sampled activations.
    """
    dim = checked_dim(dim)
    rng = instance_rng(instance)
    action_set = Budget(dim, dim / 2, minimum_spend(case, "BD", dim / 5))
    graph = social_network(rng, dim)
    costs = between(rng, 0.6, 1, dim) * fair_shares(Influence(graph, 0.7))
    scale = scale_for(Profit(graph, 0.7, costs), 0.3, 0.7)
    objective = Profit(graph, 0.7, scale * costs, values=scale)
    return Problem(objective, action_set, noise, distribution=distribution)


def cut(
    case: str = "B",
    dim: int = 20,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
) -> Problem:
    """Maximum directed cut of a random weighted graph (cases B, D).

    ## Objective
    `Cut` on 4 dim random arcs with weights between 0 and 1. Direction keeps the centre of the cube from
    being stationary, as it is for every undirected cut.

    ## Action set
    The cube. In case D the coordinates must add up to dim/20 or more.

    ## Natural noise
    A sampled cut.
    """
    dim = checked_dim(dim)
    rng = instance_rng(instance)
    lower = minimum_spend(case, "BD", dim / 2)
    action_set = Budget(dim, dim, lower) if lower else Cube(dim)
    tails = (dim * rng.random(4 * dim)).astype(int)
    heads = (tails + between(rng, 1, dim, 4 * dim).astype(int)) % dim
    weights = sparse.csr_array((rng.random(4 * dim), (tails, heads)), shape=(dim, dim))
    objective = Cut(weights * scale_for(Cut(weights), 0.5, 0.5))
    return Problem(objective, action_set, noise, distribution=distribution)


def revenue(
    case: str = "A",
    dim: int = 20,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
) -> Problem:
    """Word-of-mouth revenue on a scale-free network, under a budget with unequal costs (cases A, C).

    ## Objective
    `Revenue` with q = 1/2 on a preferential-attachment network with edge weights between 0 and 2.

    ## Action set
    Costs between 0.5 and 1.5, and a budget of a fifth of their sum. In case C a tenth of it must be spent.

    ## Natural noise
    Sampled advocates.
    """
    dim = checked_dim(dim)
    rng = instance_rng(instance)
    weights = social_network(rng, dim)
    weights.data = rng.random(weights.nnz)
    weights = weights + weights.T
    costs = between(rng, 0.5, 1.5, dim)
    upper = costs.sum() / 5
    action_set = Budget(dim, upper, minimum_spend(case, "AC", upper), costs)
    objective = Revenue(weights * scale_for(Revenue(weights, 0.5), 1 / 5, 0.6), 0.5)
    return Problem(objective, action_set, noise, distribution=distribution)
