"""From fractions to a choice of whole items, by pipage rounding."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.labels import is_pandas
from drbandit.sets.base import ConvexSet
from drbandit.sets.choices import Choices, choices_of


def round_to_set(x: ArrayLike, action_set: ConvexSet, rng: Generator | int | None = None) -> Any:
    """Draw a feasible set of whole items that holds item i with probability x[i].

    A multilinear objective (influence, coverage, facility location, a cut) loses nothing in expectation.
    Under unequal costs or a limit that is not a whole number, one item of each budget may not fit. It is left
    out, which can lose its own value.

    Parameters
    ----------
    x : array_like
        A point of `action_set`. A Series is matched by its labels.
    action_set : Cube, Budget or GroupBudget
        The limits that the set must meet.
    rng : numpy.random.Generator or int, optional
        The source of randomness, or a seed.

    Returns
    -------
    numpy.ndarray or pandas.Series
        1 for each item chosen and 0 for the others. A Series gives a Series.

    Examples
    --------
    >>> from drbandit.sets import Budget
    >>> round_to_set([1, 0.5, 0.5, 0], Budget(4, upper=2), rng=0)
    array([1., 0., 1., 0.])
    """
    choices = choices_of(action_set, "round_to_set")
    given: Any = x
    chosen = action_set._point("x", given)
    if not action_set.contains(chosen):
        raise ValueError(f"x is not in {action_set!r}; action_set.project(x) is the nearest point that is")
    _round(_Rounder(choices=choices, rng=np.random.default_rng(rng)), chosen)
    return type(given)(chosen, action_set.labels or given.index) if is_pandas(given) else chosen


def rounder(action_set: ConvexSet, rng: Generator) -> Callable[[Vector], None]:
    """A bound kernel that turns a point of the action set into a feasible set, in place."""
    return bind(_round, _Rounder(choices=choices_of(action_set), rng=rng))


class _Rounder(Struct):
    choices: Choices
    rng: Generator


@kernel
def _round(s: _Rounder, x: Vector) -> None:
    c = s.choices
    rng = s.rng
    for item in range(x.size):
        x[item] = min(max(x[item], 0.0), 1.0)
    for group in range(c.upper.size - 1):
        last = _pool_fractions(c, group, rng, x)
        _settle_last(c, group, last, rng, x)
    # What is still fractional costs nothing.
    for item in range(x.size):
        x[item] = 1.0 if rng.random() < x[item] else 0.0


@kernel
def _pool_fractions(c: Choices, group: int, rng: Generator, x: Vector) -> int:
    """Make all of the group's items whole but one, which is given back."""
    last = -1
    for item in c.members[c.starts[group] : c.starts[group + 1]]:
        if 0 < x[item] < 1:
            last = item if last < 0 else _trade(c.costs, last, item, rng, x)
    return last if last >= 0 else c.members[c.starts[group]]


@kernel
def _trade(costs: Vector, first: int, second: int, rng: Generator, x: Vector) -> int:
    """Move spending between two items, with no drift, until one is whole; give the other.

    A multilinear DR-submodular function is convex along that line, so it loses nothing on average.
    """
    on_first = costs[first] * x[first]
    on_second = costs[second] * x[second]
    up = min(costs[first] - on_first, on_second)
    down = min(on_first, costs[second] - on_second)
    gains = first if rng.random() * (up + down) < down else second
    loses = second if gains == first else first
    total = on_first + on_second
    if total >= costs[gains]:
        x[gains] = 1.0
        x[loses] = (total - costs[gains]) / costs[loses]
        return loses
    x[gains] = total / costs[gains]
    x[loses] = 0.0
    return gains


@kernel
def _settle_last(c: Choices, group: int, last: int, rng: Generator, x: Vector) -> None:
    share = x[last]
    x[last] = 0.0
    spent = 0.0
    for item in c.members[c.starts[group] : c.starts[group + 1]]:
        spent += c.costs[item] * x[item]
    if spent + c.costs[last] <= c.upper[group] and (spent < c.lower[group] or rng.random() < share):
        x[last] = 1.0
