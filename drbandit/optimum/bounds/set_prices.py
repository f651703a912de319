"""A Lagrangian bound for a cascade's sample, which is too large for the linear program that it tends to.

A set R is covered with a chance of at most min(1, x(R)), which is at most 1 - p + p x(R) for any price p in
[0, 1]. That is linear in x, so one oracle call turns any prices into a bound. Subgradient steps lower it.
"""

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.objectives import Cascade, Objective
from drbandit.objectives.weighted_sum import WeightedSum
from drbandit.optimum import progress
from drbandit.optimum.bounds.certificate import PRECISION, ROUNDING, Certificate, support
from drbandit.sets import ConvexSet

# In the nanoseconds of `Objective.work`.
_WORK = 3e9
_PYTHON_STEP_WORK = 50_000
_MOST_STEPS = 2000
# The step is halved after so many steps that do not lower the bound.
_PATIENCE = 25
# Steps follow a running mean of the oracle's answers, which zigzags less than the last one.
_NEWEST_SHARE = 0.1


def by_set_prices(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    objective = objective.simplified()
    terms = objective.terms if isinstance(objective, WeightedSum) else [objective]
    weights = objective.weights if isinstance(objective, WeightedSum) else [1.0]
    cascades = [term for term in terms if isinstance(term, Cascade)]
    if len(cascades) < len(terms):
        return None
    sets = sparse.vstack([cascade.chances() for cascade in cascades], format="csr")
    values = np.concatenate([weight * each.values for each, weight in zip(cascades, weights, strict=True)])
    target = objective.value(best)
    step_work = 2 * objective.work + action_set.work + _PYTHON_STEP_WORK
    steps = int(max(effort * min(_WORK / step_work, _MOST_STEPS), 1))
    prices = np.clip(1 - (sets @ best) / 2, 0, 1)
    mean_vertex = best.copy()
    lowest = np.inf
    best_prices = prices
    step = 1.0
    failures = 0
    for done in range(steps):
        progress.report(done / steps)
        gains = (values * prices) @ sets
        vertex = np.asarray(action_set.maximize_linear(gains))
        bound = values @ (1 - prices) + gains @ vertex
        failures += 1
        if bound < lowest:
            lowest = bound
            best_prices = prices
            failures = 0
        elif failures % _PATIENCE == 0:
            step /= 2
        if lowest <= target * (1 + PRECISION / 2):
            break
        mean_vertex += _NEWEST_SHARE * (vertex - mean_vertex)
        excess = sets @ mean_vertex - 1
        # A price that is pressed against its limit takes no part in the step.
        excess[np.where(excess > 0, prices == 0, prices == 1)] = 0
        if (length := values @ excess**2) > 0:
            prices = np.clip(prices - step * _NEWEST_SHARE * (lowest - target) / length * excess, 0, 1)
    bound = values @ (1 - best_prices) + support(action_set, (values * best_prices) @ sets)
    return Certificate(float(bound) * (1 + ROUNDING), mean_vertex)
