"""Which sets of whole items an action set allows, as kernels see it. A set is a vector of 0s and 1s."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import fill
from drbandit.sets.base import ConvexSet
from drbandit.sets.budget import Budgets
from drbandit.sets.region import TOLERANCE


class Choices(Struct):
    """Limits on what is spent within each group of items. It holds scratch space, so it has one user."""

    costs: Vector
    # Each item's group. The last group holds the items that cost nothing, and may be empty.
    group: Indices
    # Group g is members[starts[g]:starts[g + 1]].
    members: Indices
    starts: Indices
    lower: Vector
    upper: Vector
    # By group, for the set last given to `tally`. `add` and `drop` keep it true.
    spent: Vector
    shuffled: Indices


def choices_of(action_set: ConvexSet, asker: str = "choosing sets") -> Choices:
    """The limits of a `Cube`, `Budget` or `GroupBudget`. Any other set is refused in the name of `asker`."""
    if not isinstance(action_set, Budgets):
        raise ValueError(
            f"{asker} needs a Cube, a Budget or a GroupBudget, got {action_set!r}: "
            "other action sets need not hold any 0/1 point near a fractional one"
        )
    rows, lower, upper, _, _ = action_set.constraints()
    limited = lower.size
    costs = np.zeros(action_set.dim)
    costs[rows.indices] = rows.data
    group = np.full(action_set.dim, limited)
    group[rows.indices] = np.repeat(np.arange(limited), np.diff(rows.indptr))
    choices = Choices(
        costs=costs,
        group=group,
        members=np.argsort(group, kind="stable"),
        starts=np.append(rows.indptr, action_set.dim),
        lower=np.append(lower, 0.0),
        upper=np.append(upper, 0.0),
        spent=np.zeros(limited + 1),
        shuffled=np.arange(action_set.dim),
    )
    for index, prices in enumerate(costs_by_group(choices)[:limited]):
        # What `contains` allows, since the env plays any set that passes that.
        slack = TOLERANCE * min(np.linalg.norm(prices), choices.upper[index])
        choices.lower[index] -= slack
        choices.upper[index] += slack
        _check_room(prices, choices.lower[index], choices.upper[index])
    return choices


def _check_room(costs: Vector, lower: float, upper: float) -> None:
    """Adding items in any order must reach `lower` without passing `upper`."""
    dearest = costs.max()
    whole_count_fits = costs.min() == dearest and math.ceil(lower / dearest) * dearest <= upper
    if not (lower <= 0 or upper >= costs.sum() or upper - lower >= dearest or whole_count_fits):
        raise ValueError(
            f"whole items may not be able to spend between {lower:g} and {upper:g}: leave room for the "
            f"dearest item, which costs {dearest:g}, between lower and upper"
        )


def costs_by_group(choices: Choices) -> list[Vector]:
    return np.split(choices.costs[choices.members], choices.starts[1:-1])


def most_items(choices: Choices) -> list[int]:
    """The most items of each group that fit together."""
    groups = zip(costs_by_group(choices), choices.upper, strict=True)
    return [int(np.count_nonzero(np.sort(costs).cumsum() <= upper)) for costs, upper in groups]


def has_equal_costs(choices: Choices) -> bool:
    """Whether the items of each group cost the same, so that the limits are counts: a partition matroid."""
    return all(costs.size == 0 or np.ptp(costs) == 0 for costs in costs_by_group(choices))


def count_limit(action_set: ConvexSet) -> int | None:
    """k, if the feasible sets are exactly those of at most k items. With no limit, k is their number."""
    choices = choices_of(action_set)
    if not action_set.is_down_closed:
        return None
    most = sum(most_items(choices))
    is_one_count = np.ptp(choices.group) == 0 and has_equal_costs(choices)
    return most if is_one_count or most == action_set.dim else None


@kernel
def is_whole(x: Vector) -> bool:
    whole = True
    for i in range(x.size):
        whole &= (x[i] == 0) | (x[i] == 1)
    return whole


@kernel
def tally(c: Choices, x: Vector) -> None:
    fill(c.spent, 0.0)
    for item in range(x.size):
        if x[item]:
            c.spent[c.group[item]] += c.costs[item]


@kernel
def fits(c: Choices, item: int) -> bool:
    """Whether an item outside the tallied set may join it."""
    group = c.group[item]
    return c.spent[group] + c.costs[item] <= c.upper[group]


@kernel
def may_drop(c: Choices, item: int) -> bool:
    group = c.group[item]
    return c.spent[group] - c.costs[item] >= c.lower[group]


@kernel
def may_swap(c: Choices, leaving: int, joining: int) -> bool:
    group = c.group[leaving]
    if c.group[joining] != group:
        return may_drop(c, leaving) and fits(c, joining)
    return c.lower[group] <= c.spent[group] - c.costs[leaving] + c.costs[joining] <= c.upper[group]


@kernel
def add(c: Choices, x: Vector, item: int) -> None:
    x[item] = 1.0
    c.spent[c.group[item]] += c.costs[item]


@kernel
def drop(c: Choices, x: Vector, item: int) -> None:
    x[item] = 0.0
    c.spent[c.group[item]] -= c.costs[item]


@kernel
def is_feasible(c: Choices, x: Vector) -> bool:
    tally(c, x)
    feasible = is_whole(x)
    for group in range(c.spent.size):
        feasible &= c.lower[group] <= c.spent[group] <= c.upper[group]
    return feasible


@kernel
def list_fitting(c: Choices, x: Vector, items: Indices) -> int:
    """Write the items that may join `x`, in ascending order, and give their number."""
    tally(c, x)
    count = 0
    for item in range(x.size):
        if x[item] == 0 and fits(c, item):
            items[count] = item
            count += 1
    return count


@kernel
def fill_at_random(c: Choices, rng: Generator, chance: float, x: Vector) -> None:
    """Offer the items to `x` in random order. One that fits joins by `chance`, or to meet a lower limit."""
    tally(c, x)
    # From a fixed order, so that a draw depends on the generator alone.
    for place in range(x.size):
        other = int(rng.random() * (place + 1))
        c.shuffled[place] = c.shuffled[other]
        c.shuffled[other] = place
    for item in c.shuffled:
        if x[item] == 0 and fits(c, item):
            is_needed = c.spent[c.group[item]] < c.lower[c.group[item]]
            if is_needed or rng.random() < chance:
                add(c, x, item)


class _Drawer(Struct):
    choices: Choices
    rng: Generator
    chance: float


@kernel
def _draw(s: _Drawer, out: Vector) -> None:
    fill(out, 0.0)
    fill_at_random(s.choices, s.rng, s.chance, out)


def set_drawer(action_set: ConvexSet, rng: Generator, chance: float = 0.5) -> Callable[[Vector], None]:
    """A bound kernel that writes a random feasible set.

    With `chance` 1 no further item fits it, and with 1/2 the cube's sets are equally likely.
    """
    return bind(_draw, _Drawer(choices=choices_of(action_set), rng=rng, chance=chance))
