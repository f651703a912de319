"""The Lagrangian bound of facility location, for instances whose linear program is too large to solve.

With a price p_u >= 0 for each user, the best rating on offer is at most p_u plus every offered rating's
excess over p_u. So F(x) <= sum_u p_u + sum_i x_i sum_u (r_ui - p_u)+, which one linear oracle call maximizes.
Any prices give a valid bound; subgradient steps look for those that give the least.
"""

import math

import numpy as np

from drbandit.compiled import NO_VECTOR, Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, dot, fill
from drbandit.objectives import FacilityLocation, Objective
from drbandit.objectives.facility_location import Rankings
from drbandit.optimum import progress
from drbandit.optimum.bounds.certificate import PRECISION, ROUNDING, Certificate, support
from drbandit.sets import ConvexSet
from drbandit.sets.region import Region

# In the nanoseconds of `Objective.work`.
_WORK = 3e9
# Polyak's step is halved after this many steps that lower nothing, until it is this short.
_PATIENCE = 60
_SHORTEST_STEP = 1e-5
# The weight of the latest subgradient in the direction, and of the latest vertex in the hint.
_DIRECTION_WEIGHT = 0.2
_HINT_WEIGHT = 0.02


class _Prices(Struct):
    rankings: Rankings
    region: Region
    no_cap: Vector
    prices: Vector
    excess: Vector
    vertex: Vector
    direction: Vector
    mean_vertex: Vector
    best_prices: Vector
    best_bound: float = math.inf
    # The value of the best point known.
    target: float
    step: float = 1.0
    patience: int
    failures: int
    work: int


@kernel
def _sum_excesses(s: _Prices, prices: Vector) -> float:
    """Fill `excess`, and give the sum of the prices."""
    starts = s.rankings.starts
    items = s.rankings.items
    ratings = s.rankings.ratings
    excess = s.excess
    total = 0.0
    fill(excess, 0.0)
    for user in range(prices.size):
        k = starts[user]
        end = starts[user + 1]
        price = prices[user]
        while k < end and ratings[k] > price:
            excess[items[k]] += ratings[k] - price
            k += 1
        s.work += 30 + 3 * (k - starts[user])
        total += price
    return total


@kernel
def _update_direction(s: _Prices) -> None:
    """A user's subgradient is 1 less the number of offered items that are worth their price."""
    starts = s.rankings.starts
    items = s.rankings.items
    ratings = s.rankings.ratings
    vertex = s.vertex
    for user in range(s.prices.size):
        k = starts[user]
        end = starts[user + 1]
        price = s.prices[user]
        slope = 1.0
        while k < end and ratings[k] > price:
            slope -= vertex[items[k]]
            k += 1
        slope = s.direction[user] + _DIRECTION_WEIGHT * (slope - s.direction[user])
        s.direction[user] = slope if price > 0 else min(slope, 0.0)


@kernel
def _lower(s: _Prices, until: int, oracle_work: int) -> None:
    while s.work < until and s.step > _SHORTEST_STEP and s.best_bound > s.target * (1 + PRECISION / 2):
        bound = _sum_excesses(s, s.prices)
        s.region.maximize_linear(s.excess, s.no_cap, s.vertex)
        s.work += oracle_work
        bound += dot(s.excess, s.vertex)
        combine(s.mean_vertex, 1 - _HINT_WEIGHT, s.mean_vertex, _HINT_WEIGHT, s.vertex)
        s.failures += 1
        if bound < s.best_bound:
            s.best_bound = bound
            s.failures = 0
            copy(s.best_prices, s.prices)
        elif s.failures >= s.patience:
            s.step = s.step / 2
            s.failures = 0
        _update_direction(s)
        length = (
            s.step * _DIRECTION_WEIGHT * (s.best_bound - s.target) / (dot(s.direction, s.direction) + 1e-9)
        )
        for user in range(s.prices.size):
            s.prices[user] = max(s.prices[user] - length * s.direction[user], 0.0)


def by_user_prices(
    objective: Objective, action_set: ConvexSet, best: Vector, effort: float = 1.0
) -> Certificate | None:
    if not isinstance(objective, FacilityLocation):
        return None
    # What each user gets at the best point is near the price that matters.
    prices = objective.ratings.multiply(best).max(axis=1).toarray().ravel()
    state = _Prices(
        rankings=objective.rankings(),
        region=action_set.region(),
        no_cap=NO_VECTOR,
        prices=prices,
        excess=np.zeros_like(best),
        vertex=np.zeros_like(best),
        direction=np.zeros_like(prices),
        mean_vertex=best.copy(),
        best_prices=prices.copy(),
        target=objective.value(best),
        patience=math.ceil(effort * _PATIENCE),
    )
    for until in progress.steps(int(effort * _WORK), effort):
        _lower(state, until, int(action_set.work))
    bound = _sum_excesses(state, state.best_prices) + support(action_set, state.excess)
    return Certificate(bound * (1 + ROUNDING), state.mean_vertex)
