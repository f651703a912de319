"""Facility location: every user takes the best of the items on offer."""

import functools
import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import fill
from drbandit.objectives.base import Evaluate, Lift, Objective, Sample, heaviest_rows
from drbandit.objectives.inputs import as_ratings
from drbandit.objectives.reach_sources import Nodes


class Rankings(Struct):
    # User u's items, the best first, are items[starts[u]:starts[u + 1]].
    starts: Indices
    items: Indices
    ratings: Vector
    none_better: Vector


class _Turns(Struct):
    """Every rating, with each user's in order from the worst to the best, and the users taking turns."""

    users: Nodes
    items: Nodes
    ratings: Vector


class _Market(Struct):
    rankings: Rankings
    turns: _Turns
    # Item i is rated by raters[starts[i]:starts[i + 1]].
    starts: Indices
    raters: Indices
    ratings: Vector
    # Each user's best rating of an item that is surely on offer; infinite if one may or may not be.
    best: Vector


@kernel
def _add_user(s: Rankings, user: int, weight: float, x: Vector, gradient: Vector) -> float:
    first = s.starts[user]
    last = s.starts[user + 1]
    items = s.items[first:last]
    ratings = s.ratings[first:last]
    none_better = s.none_better
    if gradient.size:
        chance = weight
        for k in range(items.size):
            none_better[k] = chance
            chance *= 1.0 - x[items[k]]
    # What the user expects from the items ranked below k.
    fallback = 0.0
    for k in range(items.size - 1, -1, -1):
        if gradient.size:
            gradient[items[k]] += none_better[k] * (ratings[k] - fallback)
        fallback += x[items[k]] * (ratings[k] - fallback)
    return weight * fallback


@kernel
def sum_users(s: Rankings, first: int, last: int, x: Vector, gradient: Vector) -> float:
    fill(gradient, 0.0)
    total = 0.0
    for user in range(first, last):
        total += _add_user(s, user, 1.0, x, gradient)
    return total


@kernel
def sample_users(s: Rankings, first: int, last: int, rng: Generator, x: Vector, gradient: Vector) -> float:
    fill(gradient, 0.0)
    return _add_user(s, first + int(rng.random() * (last - first)), float(last - first), x, gradient)


@kernel
def _is_mostly_whole(s: _Market, x: Vector) -> bool:
    """Whether the items that are offered only in part have fewer ratings than there are users."""
    spare = s.best.size
    for item in range(x.size):
        if x[item] != 0 and x[item] != 1:
            spare -= s.starts[item + 1] - s.starts[item]
            if spare <= 0:
                return False
    return True


@kernel
def _value_in_turns(s: _Turns, x: Vector, expected: Vector) -> float:
    """The steps of `_add_user`, in an order in which none waits for the one before."""
    users = s.users
    items = s.items
    ratings = s.ratings
    fill(expected, 0.0)
    for k in range(users.size):
        expected[users[k]] += x[items[k]] * (ratings[k] - expected[users[k]])
    total = 0.0
    for user in range(expected.size):
        total += expected[user]
    return total


@kernel
def _evaluate(s: _Market, x: Vector, gradient: Vector) -> float:
    """A value alone is found from the items on offer, where that touches less."""
    best = s.best
    raters = s.raters
    ratings = s.ratings
    if gradient.size:
        return sum_users(s.rankings, 0, best.size, x, gradient)
    if not _is_mostly_whole(s, x):
        return _value_in_turns(s.turns, x, best)
    fill(best, 0.0)
    for item in range(x.size):
        if x[item] == 0:
            continue
        least = 0.0 if x[item] == 1 else math.inf
        for k in range(np.uint64(s.starts[item]), np.uint64(s.starts[item + 1])):
            user = np.uint64(raters[k])
            best[user] = max(best[user], ratings[k] + least)
    total = 0.0
    for row in range(best.size):
        total += best[row] if best[row] < math.inf else _add_user(s.rankings, row, 1.0, x, gradient)
    return total


@kernel
def _sample(s: Rankings, rng: Generator, x: Vector, gradient: Vector) -> float:
    return sample_users(s, 0, s.starts.size - 1, rng, x, gradient)


class FacilityLocation(Objective):
    """The sum over users of the best rating on offer, when item i is offered with probability x_i.

    With a user's ratings sorted downwards that is sum_l r_l x_l prod_(m<l) (1 - x_m). Natural noise samples
    one user and multiplies by the number of users.

    Parameters
    ----------
    ratings : matrix, DataFrame or the result of `read_ratings`
        It has a row for each user and a column for each item. A missing rating is 0. None may be negative.

    Examples
    --------
    >>> FacilityLocation([[5, 3], [0, 4]]).value([0.5, 1])
    8.0
    """

    monotone = True
    multilinear = True

    def __init__(self, ratings: Any) -> None:
        self.ratings, _, self.labels = as_ratings(ratings)
        count, self.dim = self.ratings.shape
        self.work = 20 + 3 * self.ratings.nnz + 8 * count + self.dim

    def vertex_work(self, ones: int) -> float:
        return 20 + 2 * (self.dim + self.ratings.shape[0]) + heaviest_rows(self._by_item, ones)

    def evaluator(self) -> Evaluate:
        market = _Market(
            rankings=self.rankings(),
            turns=self._turns,
            starts=self._by_item.indptr,
            raters=self._by_item.indices,
            ratings=self._by_item.data,
            best=np.zeros(self.ratings.shape[0]),
        )
        return bind(_evaluate, market)

    def sampler(self) -> Sample:
        return bind(_sample, self.rankings())

    def slope_bound(self, sampled: bool) -> float:
        return float(
            self.ratings.shape[0] * self.ratings.max() if sampled else self.ratings.sum(axis=0).max()
        )

    def lift(self) -> Lift:
        # z_ui is the chance that user u takes item i: at most x_i, and at most 1 over all items.
        rated = self.ratings.tocoo()
        users = self.ratings.shape[0]
        ones = np.ones(rated.nnz)
        each = np.arange(rated.nnz)
        offered = sparse.coo_array((ones, (each, rated.col)), shape=(rated.nnz, self.dim))
        taken = sparse.coo_array((ones, (rated.row, each)), shape=(users, rated.nnz))
        rows = sparse.block_array([[-offered, sparse.diags_array(ones)], [None, taken]], format="csr")
        limits = np.concatenate([np.zeros(rated.nnz), np.ones(users)])
        return Lift(0.0, np.concatenate([np.zeros(self.dim), rated.data]), rows, limits)

    def rankings(self) -> Rankings:
        items, ratings = self._ranked
        return Rankings(
            starts=self.ratings.indptr, items=items, ratings=ratings, none_better=np.zeros(self.dim)
        )

    @functools.cached_property
    def _ranked(self) -> tuple[Indices, Vector]:
        rated = self.ratings.tocoo()
        order = np.lexsort((-rated.data, rated.row))
        return rated.col[order].astype(np.int64), rated.data[order]

    @functools.cached_property
    def _turns(self) -> _Turns:
        items, ratings = self._ranked
        users = self.ratings.tocoo().row
        ranks = np.arange(users.size) - self.ratings.indptr[users]
        order = np.argsort(-ranks, kind="stable")
        return _Turns(users=users[order], items=items[order], ratings=ratings[order])

    @functools.cached_property
    def _by_item(self) -> sparse.csr_array:
        return sparse.csr_array(self.ratings.T)
