"""The catalogue's problems of choosing sensors, items and experiments."""

import numpy as np

from drbandit.objectives import Coverage, FacilityLocation, OptimalDesign, Softmax
from drbandit.problems.catalogue.instances import between, checked_dim, instance_rng, minimum_spend, scale_for
from drbandit.problems.problem import Problem
from drbandit.sets import Budget, Cube, GroupBudget

# These instances are drawn as dense matrices.
_LARGEST_DIM = 2000


def coverage(
    case: str = "A",
    dim: int = 20,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
) -> Problem:
    """Sensor placement in the unit square, one sensor for each operator (cases A, C).

    ## Objective
    `Coverage` of 4 dim random points by dim discs with random centres and radii.

    ## Action set
    A partition matroid: each of dim/4 operators may run one of its sites. In case C each must spend a tenth.

    ## Natural noise
    A sampled set of sensors.
    """
    dim = checked_dim(dim, _LARGEST_DIM)
    rng = instance_rng(instance)
    action_set = GroupBudget([site % (dim // 4) for site in range(dim)], 1, minimum_spend(case, "AC", 1))
    sites = rng.random((dim, 1, 2))
    points = rng.random((4 * dim, 2))
    distances = np.linalg.norm(sites - points, axis=2)
    radii = np.maximum(between(rng, 0.8, 1.6, dim) / np.sqrt(dim), distances.min(axis=1))
    sets = [np.flatnonzero(row).tolist() for row in distances <= radii[:, None]]
    objective = Coverage(sets=sets, values=scale_for(Coverage(sets=sets), 1 / 4, 0.6))
    return Problem(objective, action_set, noise, distribution=distribution)


def facility_location(
    case: str = "A",
    dim: int = 20,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
) -> Problem:
    """Recommending a few items to users who each take their favourite (cases A, C).

    ## Objective
    `FacilityLocation` for 60 users in four taste groups. Each rates about a quarter of the items from 1
    to 5, mostly popular ones of their own taste.

    ## Action set
    A budget of dim/5 items. In case C a tenth of it must be spent.

    ## Natural noise
    A sampled user.
    """
    dim = checked_dim(dim, _LARGEST_DIM)
    rng = instance_rng(instance)
    action_set = Budget(dim, dim / 5, minimum_spend(case, "AC", dim / 5))
    tastes, genres = ((4 * rng.random(size)).astype(int) for size in (60, dim))
    appeal = between(rng, 0.3, 1, dim) * np.where(tastes[:, None] == genres, 0.9, 0.2)
    stars = np.ceil(5 * (appeal + rng.random(appeal.shape)) / 2)
    ratings = stars * (rng.random(appeal.shape) < appeal)
    objective = FacilityLocation(ratings * scale_for(FacilityLocation(ratings), 1 / 5, 0.6))
    return Problem(objective, action_set, noise, distribution=distribution)


def softmax(
    case: str = "B", dim: int = 12, instance: int = 0, noise: float = 0.02, distribution: str = "gaussian"
) -> Problem:
    """The most likely set of a determinantal point process, among near-duplicates (cases B, D).

    ## Objective
    `Softmax` of L = 0.3 I + B B'. Items come in pairs whose rows of B are parallel, with squared lengths
    between 4 and 40, so taking both is worse than taking the better one.

    ## Action set
    The cube. In case D the coordinates must add up to dim/100 or more.

    ## Natural noise
    None.
    """
    dim = checked_dim(dim, _LARGEST_DIM)
    rng = instance_rng(instance)
    lower = minimum_spend(case, "BD", dim / 10)
    topics = rng.standard_normal((dim, dim))[np.argsort(rng.random(dim)) // 2]
    rows = topics * (np.sqrt(between(rng, 4, 40, dim)) / np.linalg.norm(topics, axis=1))[:, None]
    kernel = 0.3 * np.eye(dim) + rows @ rows.T
    objective = Softmax(kernel, scale=scale_for(Softmax(kernel), 0.5, 0.85))
    action_set = Budget(dim, dim, lower) if lower else Cube(dim)
    return Problem(objective, action_set, noise, distribution=distribution)


def optimal_design(
    case: str = "A", dim: int = 20, instance: int = 0, noise: float = 0.02, distribution: str = "gaussian"
) -> Problem:
    """Bayesian D-optimal design of experiments with unequal costs; concave (cases A, C).

    ## Objective
    `OptimalDesign` for dim experiments, each with five Gaussian features.

    ## Action set
    Costs between 0.5 and 1.5, and a budget of a fifth of their sum. In case C a tenth of it must be spent.

    ## Natural noise
    None.
    """
    dim = checked_dim(dim, _LARGEST_DIM)
    rng = instance_rng(instance)
    features = rng.standard_normal((dim, 5)) * np.sqrt(8 / dim)
    costs = between(rng, 0.5, 1.5, dim)
    upper = costs.sum() / 5
    action_set = Budget(dim, upper, minimum_spend(case, "AC", upper), costs)
    objective = OptimalDesign(features, scale=scale_for(OptimalDesign(features), 1 / 5, 0.7))
    return Problem(objective, action_set, noise, distribution=distribution)
