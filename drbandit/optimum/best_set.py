"""The reference values of a problem whose actions are sets: the best set, the greedy one and a random one.

Only a multilinear objective, which is never a user's own function, is evaluated between sets.
"""

import math

import numpy as np

from drbandit.compiled import Vector
from drbandit.objectives import Objective
from drbandit.optimum import progress
from drbandit.optimum.find import Optimum, find_optimum, reconcile
from drbandit.optimum.frank_wolfe_limit import Limit
from drbandit.optimum.set_search import SetSearch
from drbandit.optimum.set_tree import bound_by_tree, can_try_all
from drbandit.sets import ConvexSet, round_to_set
from drbandit.sets.choices import has_equal_costs

# In the nanoseconds of `Objective.work`.
_CLIMB_WORK = 1e8
_SEARCH_WORK = 5e8
_TREE_WORK = 2e9
_SAMPLE_WORK = 1e8
_FEWEST_SAMPLES = 10
_MOST_SAMPLES = 4000
_ROUNDINGS = 4


def find_best_set(
    objective: Objective,
    action_set: ConvexSet,
    seed: int = 0,
    *,
    effort: float = 1.0,
    known: float | None = None,
) -> Optimum:
    """The best feasible set found, with a proven bound. `effort` multiplies every budget of work."""
    search = SetSearch(objective, action_set, seed)
    search.climb(_greedy(search), search.work + effort * _CLIMB_WORK)
    bound = math.inf
    if objective.multilinear:
        with progress.part(0, 0.7):
            bound = _relax(search, action_set, seed, effort)
    if not (_found(search, bound).proven or can_try_all(search, effort * _TREE_WORK)):
        with progress.part(0.7, 0.85):
            search.explore(effort * _SEARCH_WORK)
    if not _found(search, bound).proven:
        bound = min(bound, bound_by_tree(search, effort * _TREE_WORK))
    progress.report(1.0)
    found = _found(search, bound)
    return found if known is None else reconcile(found, known)


def search_sets(
    objective: Objective, action_set: ConvexSet, seed: int = 0, effort: float = 1.0
) -> tuple[Vector, float]:
    """A good set and its value, with no bound."""
    search = SetSearch(objective, action_set, seed)
    search.climb(_greedy(search), search.work + effort * _CLIMB_WORK)
    search.explore(effort * _SEARCH_WORK)
    return search.x, search.value


def greedy_set(objective: Objective, action_set: ConvexSet) -> Limit:
    """The set that the greedy algorithm builds from exact values."""
    search = SetSearch(objective, action_set)
    x = _greedy(search)
    return Limit(x, search.value_of(x), 0.0)


def random_set_value(
    objective: Objective, action_set: ConvexSet, prices: Vector | None = None, allowance: float = math.inf
) -> float:
    """The mean value of a random set that is full, or if that is worth more, of one drawn by fair coins.

    With `prices`, it keeps its items in random order for as long as the allowance lasts.
    """
    search = SetSearch(objective, action_set)
    rng = np.random.default_rng(0)

    def draw(chance: float) -> float:
        x = search.random_set(chance)
        if prices is not None:
            items = rng.permutation(np.flatnonzero(x))
            x[items[prices[items].cumsum() > allowance]] = 0.0
        return search.value_of(x)

    affordable = _SAMPLE_WORK / (search.value_work + action_set.work)
    count = int(np.clip(affordable, _FEWEST_SAMPLES, _MOST_SAMPLES))
    chances = [1.0] if objective.monotone else [1.0, 0.5]
    return max(sum(draw(chance) for _ in range(count)) / count for chance in chances)


def _greedy(search: SetSearch) -> Vector:
    """Under unequal costs, the better of buying by gain and by gain for its cost: either alone can fail."""
    rules = [False] if has_equal_costs(search.choices) else [True, False]
    empty = np.zeros(search.objective.dim)
    return max((search.greedy(empty, by_cost) for by_cost in rules), key=search.value_of)


def _relax(search: SetSearch, action_set: ConvexSet, seed: int, effort: float) -> float:
    """Climb from roundings of the best fractional point, and give the bound on all points.

    Under whole counts, rounding a multilinear objective loses nothing, so the two optima are equal.
    """
    relaxed = find_optimum(search.objective, action_set, [search.x], seed, effort=effort)
    rng = np.random.default_rng(seed)
    for _ in range(_ROUNDINGS):
        search.climb(
            round_to_set(relaxed.x, action_set, rng), search.work + effort * _CLIMB_WORK / _ROUNDINGS
        )
    return relaxed.upper_bound


def _found(search: SetSearch, bound: float) -> Optimum:
    value = float(search.value_of(search.x))
    return Optimum(search.x, value, max(float(bound), value))
