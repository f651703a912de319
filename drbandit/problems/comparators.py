"""How a problem's reference values are found: among all its points, or among its sets alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drbandit.compiled import Vector
from drbandit.objectives import Objective
from drbandit.optimum.best_set import find_best_set, greedy_set, random_set_value, search_sets
from drbandit.optimum.find import Optimum, find_optimum
from drbandit.optimum.frank_wolfe_limit import Limit, find_limit
from drbandit.optimum.local_search import Search
from drbandit.problems.idle import idle_value
from drbandit.problems.overspending import LessOverspending, check_affordable
from drbandit.sets import ConvexSet
from drbandit.sets.budget import Budgets
from drbandit.sets.choices import choices_of, set_drawer


class AmongPoints:
    def __init__(self, problem: Any) -> None:
        self.action_set: ConvexSet = problem.action_set
        self.comparator_set: ConvexSet = problem.comparator_set
        self.case: str = problem.case
        self.effort: float = problem.effort

    def limit(self, objective: Objective) -> Limit:
        return find_limit(objective, self.comparator_set, self.case)

    def optimum(self, objective: Objective, starts: list[Vector], known: float | None = None) -> Optimum:
        return find_optimum(objective, self.comparator_set, starts, effort=self.effort, known=known)

    def short_search(
        self, objective: Objective, starts: Sequence[Vector], seed: int, effort: float
    ) -> tuple[Vector, float]:
        """A good action and its value, with no bound."""
        search = Search(objective, self.comparator_set, seed, effort)
        for start in starts or (self.comparator_set.center, self.comparator_set.lowest):
            search.offer(start)
        if not objective.concave:
            search.explore(1.0)
        return search.x, search.value

    def idle_value(self, objective: Objective) -> float:
        return idle_value(objective, self.comparator_set)

    def spot_checks(self) -> tuple[Vector, Vector]:
        """A low action and a typical one."""
        return self.action_set.lowest, self.action_set.center


class AmongSets(AmongPoints):
    """It evaluates the objective at 0/1 points alone, since a user's function of a set has no other value."""

    def __init__(self, problem: Any) -> None:
        super().__init__(problem)
        # This refuses an action set that whole items cannot meet.
        choices_of(self.action_set, "actions='sets'")
        self._prices = problem.prices
        self._allowance = problem.allowance
        # The search for sets keeps one limit on each item. A second is kept by a charge.
        self._has_two_limits = not isinstance(self.comparator_set, Budgets)
        self._affordable_points = self.comparator_set
        if self._has_two_limits:
            self.comparator_set = self.action_set

    def limit(self, objective: Objective) -> Limit:
        return greedy_set(self._charged(objective), self.comparator_set)

    def optimum(self, objective: Objective, starts: list[Vector], known: float | None = None) -> Optimum:
        best = find_best_set(self._charged(objective), self.comparator_set, effort=self.effort, known=known)
        if not self._has_two_limits:
            return best
        check_affordable(best.x, self._prices, self._allowance)
        if best.proven or not objective.multilinear:
            return best
        # The charge hides the allowance from the search's own bound.
        relaxed = find_optimum(objective, self._affordable_points, [best.x], effort=self.effort)
        return best._replace(upper_bound=max(min(best.upper_bound, relaxed.upper_bound), best.value))

    def short_search(
        self, objective: Objective, starts: Sequence[Vector], seed: int, effort: float
    ) -> tuple[Vector, float]:
        found = [search_sets(self._charged(objective), self.comparator_set, seed, effort)]
        found += [(start, objective.value(start)) for start in starts]
        return max(found, key=lambda pair: pair[1])

    def idle_value(self, objective: Objective) -> float:
        if self._has_two_limits:
            return random_set_value(objective, self.action_set, self._prices, self._allowance)
        return random_set_value(objective, self.comparator_set)

    def _charged(self, objective: Objective) -> Objective:
        if not self._has_two_limits:
            return objective
        scale = greedy_set(objective, self.action_set).value
        return LessOverspending(objective, self._prices, self._allowance, scale)

    def spot_checks(self) -> tuple[Vector, Vector]:
        low, typical = np.empty((2, self.action_set.dim))
        set_drawer(self.action_set, np.random.default_rng(0), chance=0.0)(low)
        set_drawer(self.action_set, np.random.default_rng(0), chance=1.0)(typical)
        return low, typical
