"""The search over sets of whole items: the greedy set, and climbs by adding, dropping and swapping."""

import math

import numpy as np

from drbandit.compiled import NO_VECTOR, Indices, Struct, Vector, kernel
from drbandit.objectives import Objective
from drbandit.objectives.base import Evaluate
from drbandit.optimum import progress
from drbandit.sets import ConvexSet
from drbandit.sets.choices import Choices, choices_of, fill_at_random, is_feasible, list_fitting, most_items

# In the nanoseconds of `Objective.work`: what the Python around one call of `gains` takes.
OVERHEAD = 20_000
_ROUNDING = 1e-12
_FIRST_BATCH = 4
_MOST_KICKED = 3
_FAILURES_BEFORE_RESTART = 20
_FAILURES_BEFORE_STOP = 200


class _Sets(Struct):
    evaluate: Evaluate
    choices: Choices
    rng: np.random.Generator
    no_gradient: Vector


@kernel
def _values_with_each(s: _Sets, x: Vector, items: Indices, values: Vector) -> None:
    for place in range(items.size):
        x[items[place]] = 1.0
        values[place] = s.evaluate(x, s.no_gradient)
        x[items[place]] = 0.0


@kernel
def _fill(s: _Sets, chance: float, x: Vector) -> None:
    fill_at_random(s.choices, s.rng, chance, x)


class SetSearch:
    """Keeps the best feasible set seen, as `x` and `value`, and counts its `work`.

    The objective is called only on sets that are within the upper limits.
    """

    def __init__(self, objective: Objective, action_set: ConvexSet, seed: int = 0) -> None:
        self.objective = objective
        self.choices = choices_of(action_set)
        self.x = np.zeros(objective.dim)
        self.value = -math.inf
        self.work = 0.0
        self.value_work = objective.vertex_work(sum(most_items(self.choices)))
        if not objective.has_gradient:
            # That is the work of two finite differences for each coordinate.
            self.value_work /= 2 * objective.dim
        self._rng = np.random.default_rng(seed)
        self._evaluate = objective.evaluator()
        self._state = _Sets(
            evaluate=self._evaluate, choices=self.choices, rng=self._rng, no_gradient=NO_VECTOR
        )

    def value_of(self, x: Vector) -> float:
        self.work += self.value_work
        return self._evaluate(x, NO_VECTOR)

    def fitting(self, x: Vector) -> Indices:
        items = np.empty(x.size, np.int64)
        return items[: list_fitting(self.choices, x, items)]

    def gains(self, x: Vector, value: float, items: Indices) -> Vector:
        """What each of `items` would add to the set `x`, which is worth `value`."""
        self.work += OVERHEAD
        if self.objective.multilinear and self.objective.has_gradient:
            self.work += self.objective.work
            gradient = np.empty(x.size)
            self._evaluate(x, gradient)
            return gradient[items]
        self.work += self.value_work * items.size
        values = np.empty(items.size)
        _values_with_each(self._state, x, items, values)
        return values - value

    def per_cost(self, gains: Vector, items: Indices) -> Vector:
        """The order in which to buy: a free item that adds something comes first."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(gains == 0, 0.0, gains / self.choices.costs[items])

    def random_set(self, chance: float) -> Vector:
        x = np.zeros(self.objective.dim)
        _fill(self._state, chance, x)
        return x

    def greedy(self, start: Vector, by_cost: bool) -> Vector:
        """Add the item of most gain, or of most gain for its cost, while one gains or a lower limit asks."""
        x = start.copy()
        bounds = np.full(x.size, np.inf)
        while (item := self._next_item(x, bounds, by_cost)) is not None:
            x[item] = 1.0
        return x

    def _next_item(self, x: Vector, bounds: Vector, by_cost: bool) -> int | None:
        """Gains only fall as a set grows, so earlier ones are `bounds`, and few are found again (Minoux)."""
        items = self.fitting(x)
        choices = self.choices
        is_needed = (choices.spent < choices.lower)[choices.group]
        value = self.value_of(x)
        is_fresh = np.zeros(x.size, bool)
        # One gradient gives all of a multilinear function's gains. A user's function may not be submodular.
        is_lazy = self.objective.has_gradient and not self.objective.multilinear
        batch = items[:_FIRST_BATCH] if is_lazy and np.isfinite(bounds[items]).all() else items
        while batch.size:
            bounds[batch] = self.gains(x, value, batch)
            is_fresh[batch] = True
            wanted = items[(bounds[items] > 0) | is_needed[items]]
            scores = self.per_cost(bounds[wanted], wanted) if by_cost else bounds[wanted]
            ranked = wanted[np.argsort(-scores, kind="stable")]
            if ranked.size and is_fresh[ranked[0]]:
                return int(ranked[0])
            batch = ranked[~is_fresh[ranked]][: 2 * batch.size]
        return None

    def keep(self, x: Vector, value: float) -> None:
        """Remember `x` if it is feasible and the best so far."""
        if value > self.value + _ROUNDING * abs(value) and is_feasible(self.choices, x):
            self.x = x.copy()
            self.value = value

    def climb(self, x: Vector, until: float) -> float:
        """Improve the feasible set `x` in place, until no move helps or `work` reaches `until`."""
        value = self.value_of(x)
        improved = True
        while improved:
            improved = False
            for leaving in [None, *np.flatnonzero(x).tolist()]:
                if self.work >= until:
                    break
                moved, moved_value = self._best_move(x, leaving)
                if moved_value > value + _ROUNDING * abs(value):
                    x[:] = moved
                    value = moved_value
                    improved = True
        self.keep(x, value)
        return value

    def _best_move(self, x: Vector, leaving: int | None) -> tuple[Vector, float]:
        """The best feasible set that drops `leaving`, if any, and adds at most one item."""
        moved = x.copy()
        if leaving is not None:
            moved[leaving] = 0.0
        value = self.value_of(moved)
        items = self.fitting(moved)
        choices = self.choices
        short = np.flatnonzero(choices.spent < choices.lower)
        if short.size:
            group = short[0]
            is_enough = choices.spent[group] + choices.costs[items] >= choices.lower[group]
            items = items[(choices.group[items] == group) & is_enough]
        gains = self.gains(moved, value, items)
        if items.size and (short.size or gains.max() > 0):
            moved[items[gains.argmax()]] = 1.0
            value += gains.max()
        return moved, value

    def explore(self, work: float) -> None:
        """Iterated local search from the best set, which starts afresh whenever it has stopped improving."""
        until = self.work + work
        chance = 1.0 if self.objective.monotone else 0.5
        current = self.x.copy()
        current_value = self.climb(current, until)
        failures = 0
        while self.work < until and failures < _FAILURES_BEFORE_STOP:
            record = self.value
            failures += 1
            restarts = failures % _FAILURES_BEFORE_RESTART == 0
            trial = self.random_set(chance) if restarts else self._kicked(current)
            value = self.climb(trial, until)
            if restarts or value >= current_value:
                current = trial
                current_value = value
            if self.value > record:
                failures = 0
            progress.report(min(1 - (until - self.work) / work, 1.0))

    def _kicked(self, x: Vector) -> Vector:
        """`x` with a few of its items exchanged for random ones."""
        kicked = x.copy()
        count = self._rng.integers(1, _MOST_KICKED + 1)
        kicked[self._rng.permutation(np.flatnonzero(x))[:count]] = 0.0
        _fill(self._state, 1.0 if self.objective.monotone else count / x.size, kicked)
        return kicked
