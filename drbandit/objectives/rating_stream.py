"""Users who arrive in batches: the field's experiment on the Jester ratings."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import sparse

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.limits import whole_number
from drbandit.objectives.base import Objective
from drbandit.objectives.changing import Changing, OnDemand
from drbandit.objectives.facility_location import FacilityLocation, Rankings, sample_users, sum_users
from drbandit.objectives.mixture import Pool
from drbandit.objectives.schedule import Schedule


class _Stream(Struct):
    rankings: Rankings
    batch: int
    users: int


class _SampledStream(_Stream):
    rng: Generator


@kernel
def _evaluate(s: _Stream, index: int, x: Vector, gradient: Vector) -> float:
    return sum_users(s.rankings, index * s.batch, min((index + 1) * s.batch, s.users), x, gradient)


@kernel
def _sample(s: _SampledStream, index: int, x: Vector, gradient: Vector) -> float:
    return sample_users(s.rankings, index * s.batch, min((index + 1) * s.batch, s.users), s.rng, x, gradient)


class RatingStream(Changing):
    """Each round's function is `FacilityLocation` over the next `batch` rows of `ratings`.

    The last batch may be short, and the table then starts again. The batches are the functions of a
    `Changing`. Natural noise samples one user of the batch.

    Parameters
    ----------
    ratings : matrix, DataFrame or the result of `read_ratings`
        As in `FacilityLocation`.
    batch : int
        The number of users in a round.
    schedule, phases, seed
        As in `Changing`.

    Examples
    --------
    >>> F = RatingStream([[5, 3], [0, 4], [1, 0]], batch=2)
    >>> [F.at(t, horizon=3).value([1, 1]) for t in range(3)]
    [9.0, 1.0, 9.0]
    """

    def __init__(
        self,
        ratings: Any,
        batch: int = 5,
        schedule: str | ArrayLike = "cycle",
        phases: int | None = None,
        *,
        seed: int = 0,
    ) -> None:
        self._everyone = FacilityLocation(ratings)
        users = self._everyone.ratings.shape[0]
        self.batch = whole_number("batch", batch)
        if self.batch > users:
            raise ValueError(f"batch is {batch}, but ratings has only {users} users")
        count = math.ceil(users / self.batch)
        self.functions = OnDemand(count, self._batch)
        self.labels = self._everyone.labels
        self._take_traits([self._everyone])
        works = np.full(count, self.dim + self._everyone.work / count)
        self._follow(Schedule(count, schedule, phases, seed), works)

    def mixed(self, weights: Vector) -> Objective:
        ratings = self._everyone.ratings
        by_user = weights[np.arange(ratings.shape[0]) // self.batch]
        users = np.flatnonzero(by_user) if by_user.any() else np.arange(1)
        return _labelled(sparse.diags_array(by_user[users]) @ ratings[users], self.labels)

    def slope_bound(self, sampled: bool) -> float:
        return float(self.batch * self._everyone.ratings.max() * self.schedule.weights.sum(axis=1).max())

    def _batch(self, index: int) -> Objective:
        return _labelled(self._everyone.ratings[index * self.batch : (index + 1) * self.batch], self.labels)

    def _pool(self, rng: Generator | None) -> Pool:
        everyone = self._everyone
        fields = {"rankings": everyone.rankings(), "batch": self.batch, "users": everyone.ratings.shape[0]}
        if rng is None:
            return bind(_evaluate, _Stream(**fields))
        return bind(_sample, _SampledStream(**fields, rng=rng))


def _labelled(ratings: sparse.csr_array, labels: list[Any] | None) -> FacilityLocation:
    function = FacilityLocation(ratings)
    function.labels = labels
    return function
