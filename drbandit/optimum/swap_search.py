"""Search by swaps for facility location: close one item and open another of its group.

All swaps are priced in one pass, after Resende and Werneck, which reads each user's ranking only as far as
the second open item. Between descents a few random swaps leave the local maximum.
"""

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Struct, Vector, kernel
from drbandit.compiled.vectors import copy, fill
from drbandit.objectives import FacilityLocation
from drbandit.objectives.facility_location import Rankings
from drbandit.optimum import progress
from drbandit.optimum.constraints import enclosing_matroid
from drbandit.sets import ConvexSet

# In ratings and items read.
_WORK = 6e8
_MOST_WORK_PER_RATING = 5000
_MOST_RANDOM_SWAPS = 10


class _Swaps(Struct):
    rankings: Rankings
    rng: Generator
    # Each item's group. Group g is members[group_starts[g]:group_starts[g + 1]].
    groups: Indices
    members: Indices
    group_starts: Indices
    # 1 for an open item and 0 for a closed one.
    x: Vector
    best: Vector
    best_value: float
    work: int
    # By item: what opening it alone adds, what closing it alone costs, and what a swap gets back of that.
    gain: Vector
    loss: Vector
    regained: Vector
    # By group: the closed item with the most gain.
    leader: Indices
    # The users who take each item, as linked lists that end in -1.
    first_user: Indices
    next_user: Indices
    # By user: the ratings of the two best open items, and the place of the second in the rankings.
    taken: Vector
    fallback: Vector
    fallback_place: Indices


@kernel
def _next_open(s: _Swaps, place: int, end: int) -> int:
    while place < end and s.x[s.rankings.items[place]] == 0:
        place += 1
    return place


@kernel
def _assign_users(s: _Swaps) -> float:
    """Work out every gain and loss; give F(x)."""
    starts = s.rankings.starts
    items = s.rankings.items
    ratings = s.rankings.ratings
    value = 0.0
    fill(s.gain, 0.0)
    fill(s.loss, 0.0)
    for i in range(s.x.size):
        s.first_user[i] = -1
    for user in range(s.taken.size):
        start = starts[user]
        end = starts[user + 1]
        first = _next_open(s, start, end)
        second = _next_open(s, min(first + 1, end), end)
        taken = ratings[first] if first < end else 0.0
        for k in range(start, first):
            s.gain[items[k]] += ratings[k] - taken
        if first < end:
            s.taken[user] = taken
            s.fallback_place[user] = second
            s.fallback[user] = ratings[second] if second < end else 0.0
            s.loss[items[first]] += taken - s.fallback[user]
            s.next_user[user] = s.first_user[items[first]]
            s.first_user[items[first]] = user
        value += taken
        s.work += 8 + second - start
    s.work += 2 * s.x.size
    return value


@kernel
def _best_replacement(s: _Swaps, closing: int) -> tuple[int, float]:
    """The item to open in place of `closing`, and what that swap adds."""
    starts = s.rankings.starts
    items = s.rankings.items
    ratings = s.rankings.ratings
    regained = s.regained
    user = s.first_user[closing]
    group = s.groups[closing]
    while user >= 0:
        for k in range(starts[user], s.fallback_place[user]):
            regained[items[k]] += min(ratings[k], s.taken[user]) - s.fallback[user]
        user = s.next_user[user]
    user = s.first_user[closing]
    opening = s.leader[group]
    most = s.gain[opening] if opening >= 0 else -np.inf
    while user >= 0:
        for k in range(starts[user], s.fallback_place[user]):
            item = items[k]
            if s.gain[item] + regained[item] > most and item != closing and s.groups[item] == group:
                opening = item
                most = s.gain[item] + regained[item]
            regained[item] = 0.0
        user = s.next_user[user]
    return opening, most - s.loss[closing]


@kernel
def _make_best_swap(s: _Swaps, least_profit: float) -> bool:
    for group in range(s.leader.size):
        s.leader[group] = -1
    for i in range(s.x.size):
        leader = s.leader[s.groups[i]]
        if s.x[i] == 0 and (leader < 0 or s.gain[i] > s.gain[leader]):
            s.leader[s.groups[i]] = i
    closing = opening = -1
    for i in range(s.x.size):
        if s.x[i] == 1:
            replacement, profit = _best_replacement(s, i)
            if profit > least_profit:
                closing = i
                opening = replacement
                least_profit = profit
    if closing >= 0:
        s.x[closing] = 0.0
        s.x[opening] = 1.0
    return closing >= 0


@kernel
def _swap_at_random(s: _Swaps) -> None:
    closing = int(s.rng.random() * s.x.size)
    while s.x[closing] == 0:
        closing = int(s.rng.random() * s.x.size)
    first = s.group_starts[s.groups[closing]]
    last = s.group_starts[s.groups[closing] + 1]
    other = s.members[first + int(s.rng.random() * (last - first))]
    s.x[closing], s.x[other] = s.x[other], s.x[closing]


@kernel
def _search(s: _Swaps, until: int) -> None:
    while s.work < until:
        value = _assign_users(s)
        if value >= s.best_value:
            s.best_value = value
            copy(s.best, s.x)
        if not _make_best_swap(s, 1e-12 * value):
            copy(s.x, s.best)
            for _ in range(1 + int(_MOST_RANDOM_SWAPS * s.rng.random())):
                _swap_at_random(s)


def best_by_swaps(
    objective: FacilityLocation, action_set: ConvexSet, start: Vector, rng: Generator, effort: float
) -> Vector | None:
    """The best 0/1 point found from near `start`; None unless the set only limits counts within groups."""
    dim = objective.dim
    users = objective.ratings.shape[0]
    x = np.floor(np.asarray(action_set.maximize_linear(1 + start)) + 1e-9)
    if (matroid := enclosing_matroid(action_set)) is None or not x.any():
        return None
    # Group 0 holds the items under no limit.
    groups = np.zeros(dim, np.int64)
    limited = matroid.A.tocoo()
    groups[limited.col] = limited.row + 1
    sizes = np.bincount(groups)
    state = _Swaps(
        rankings=objective.rankings(),
        rng=rng,
        groups=groups,
        members=np.argsort(groups, kind="stable"),
        group_starts=np.append(0, np.cumsum(sizes)),
        x=x,
        best=x.copy(),
        leader=np.zeros_like(sizes),
        first_user=np.zeros(dim, np.int64),
        **{name: np.zeros(dim) for name in ("gain", "loss", "regained")},
        **{name: np.zeros(users) for name in ("taken", "fallback")},
        **{name: np.zeros(users, np.int64) for name in ("next_user", "fallback_place")},
    )
    work = effort * min(_WORK, _MOST_WORK_PER_RATING * objective.ratings.nnz)
    for until in progress.steps(int(work), effort):
        _search(state, until)
    return state.best
