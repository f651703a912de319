"""A bound on the best set by branch and bound: an item never adds more to a larger set."""

import dataclasses
import math

import numpy as np

from drbandit.compiled import NO_VECTOR, Indices, Vector, kernel
from drbandit.optimum.set_search import OVERHEAD, SetSearch
from drbandit.sets.choices import Choices, costs_by_group, most_items, tally

# A branch that can add less than this share of the best value is closed. It is far less than a proof needs.
_NEGLIGIBLE = 1e-9


@dataclasses.dataclass
class _Branch:
    """The sets that hold `x`, and beyond it only some of `items`."""

    x: Vector
    value: float
    # In descending order of gain for their cost.
    items: Indices
    gains: Vector


@kernel
def _most_gain(c: Choices, x: Vector, items: Indices, gains: Vector) -> float:
    """What `items` would add to `x` if their gains did not diminish and part of an item could be bought."""
    tally(c, x)
    total = 0.0
    for place in range(items.size):
        cost = c.costs[items[place]]
        group = c.group[items[place]]
        share = min((c.upper[group] - c.spent[group]) / cost, 1.0) if cost > 0 else 1.0
        if gains[place] > 0 and share > 0:
            total += share * gains[place]
            c.spent[group] += share * cost
    return total


def can_try_all(search: SetSearch, work: float) -> bool:
    return _log_count(search.choices) <= math.log(work / (search.value_work + OVERHEAD))


def bound_by_tree(search: SetSearch, work: float) -> float:
    """An upper bound on every feasible set's value. Each better set that is met goes to `search`.

    If `work` is enough to try every set, none is passed over, so the answer holds for any function.
    Otherwise it rests on submodularity. A user's function of sets may lack that, and then gets no bound.
    """
    until = search.work + work
    tries_all = can_try_all(search, work)
    if not (tries_all or search.objective.has_gradient):
        return math.inf

    def bound(branch: _Branch) -> float:
        return branch.value + _most_gain(search.choices, branch.x, branch.items, branch.gains)

    empty = np.zeros(search.objective.dim)
    stack = [_open(search, empty, search.fitting(empty))]
    while stack and (tries_all or search.work < until):
        branch = stack[-1]
        closed = not tries_all and bound(branch) <= search.value + _NEGLIGIBLE * abs(search.value)
        if branch.items.size == 0 or closed:
            stack.pop()
        else:
            stack.append(_split(search, branch))
    return max([search.value, *map(bound, stack)])


def _split(search: SetSearch, branch: _Branch) -> _Branch:
    """Take the first item out of `branch`, and give the branch of the sets that hold it."""
    x = branch.x.copy()
    x[branch.items[0]] = 1.0
    value = branch.value + branch.gains[0]
    branch.items = branch.items[1:]
    branch.gains = branch.gains[1:]
    choices = search.choices
    tally(choices, x)
    room = (choices.upper - choices.spent)[choices.group[branch.items]]
    return _open(search, x, branch.items[choices.costs[branch.items] <= room], value)


def _open(search: SetSearch, x: Vector, items: Indices, value: float | None = None) -> _Branch:
    value = search.value_of(x) if value is None else value
    search.keep(x, value)
    if items.size == 0:
        return _Branch(x, value, items, NO_VECTOR)
    gains = search.gains(x, value, items)
    order = np.argsort(-search.per_cost(gains, items), kind="stable")
    return _Branch(x, value, items[order], gains[order])


def _log_count(choices: Choices) -> float:
    """The logarithm of a bound on the number of feasible sets."""
    from scipy.special import gammaln, logsumexp

    total = 0.0
    for costs, most in zip(costs_by_group(choices), most_items(choices), strict=True):
        sizes = np.arange(most + 1)
        total += logsumexp(gammaln(costs.size + 1) - gammaln(sizes + 1) - gammaln(costs.size - sizes + 1))
    return total
