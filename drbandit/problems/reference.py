"""What a run is compared with. The functions are fixed before play, so this is the same for every agent."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from drbandit.compiled import Vector
from drbandit.objectives import Changing
from drbandit.optimum.find import Optimum
from drbandit.optimum.frank_wolfe_limit import Limit

REGRETS = ("regret", "alpha_regret", "offline_regret", "dynamic_regret")


class Reference:
    """What a run is compared with. `Problem.reference` makes one.

    Each comparator is worked out when it is first read.

    Parameters
    ----------
    problem : Problem
        The problem of a round's mean function.
    """

    def __init__(self, problem: Any) -> None:
        self._mean = problem

    @property
    def optimum(self) -> Optimum:
        """The best fixed action in hindsight, with its mean reward a round and a bound on that."""
        return self._mean.optimum

    @property
    def limit(self) -> Limit:
        """Where the offline algorithm ends on the mean function."""
        return self._mean.limit

    def targets(self, round: int) -> list[float]:
        """What each comparator earns in one round.

        Parameters
        ----------
        round : int
            Counted from 0.

        Returns
        -------
        list of float
            For `regret`, `alpha_regret`, `offline_regret` and `dynamic_regret`, in that order.
        """
        return self._by_row[0]

    def offsets(self, rounds: Sequence[int], dynamic: bool = True) -> dict[str, Vector]:
        """What turns a run's sum of ``optimum.value`` - F_t(x_t) into each regret.

        Parameters
        ----------
        rounds : sequence of int
            Numbers of rounds played, ascending.
        dynamic : bool
            Without it, `dynamic_regret` is left out, and no round's own optimum is sought.

        Returns
        -------
        dict of ndarray
            By the regret's name, what to add after each of `rounds`.
        """
        names = REGRETS if dynamic else REGRETS[:-1]
        return dict(zip(names, self._offsets(rounds, dynamic), strict=False))

    def _offsets(self, rounds: Sequence[int], dynamic: bool) -> np.ndarray:
        return np.outer(np.subtract(self.targets(0), self.optimum.value), rounds)

    @functools.cached_property
    def _by_row(self) -> list[list[float]]:
        best = self.optimum.value
        return [[best, self._mean.alpha * best, self.limit.value, best]]


class ChangingReference(Reference):
    """`row_optima` gives the optimum under rows of the schedule's weights."""

    def __init__(self, mean_problem: Any, objective: Changing, horizon: int, row_optima: Any) -> None:
        super().__init__(mean_problem)
        self._objective = objective
        self._horizon = horizon
        self._row_optima = row_optima

    def targets(self, round: int) -> list[float]:
        return self._by_row[self._objective.schedule.row_at(round, self._horizon)]

    @functools.cached_property
    def _by_row(self) -> list[list[float]]:
        return self._with_dynamic.T.tolist()

    def _offsets(self, rounds: Sequence[int], dynamic: bool) -> np.ndarray:
        excess = (self._with_dynamic if dynamic else self._static) - self.optimum.value
        sums = [excess @ counts for counts in self._objective.schedule.counts(self._horizon, 0, rounds)]
        offsets = np.reshape(sums, (len(rounds), len(excess))).T
        # By definition, but for rounding.
        offsets[0, np.equal(rounds, self._horizon)] = 0
        return offsets

    @functools.cached_property
    def _static(self) -> np.ndarray:
        """A line for each regret but the dynamic one, and a column for each row of the schedule."""
        best, limit = map(self._objective.row_values, (self.optimum.x, self.limit.x))
        return np.array([best, self._mean.alpha * best, limit])

    @functools.cached_property
    def _with_dynamic(self) -> np.ndarray:
        (counts,) = self._objective.schedule.counts(self._horizon, 0, [self._horizon])
        played = np.flatnonzero(counts)
        own = np.zeros(counts.size)
        own[played] = self._row_optima.values(played)
        # A short search can miss a point that the search in hindsight found.
        return np.vstack([self._static, np.maximum(own, self._static[0])])
