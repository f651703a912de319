"""The search for the best point: ascents from given starts, and from kicks to the best one so far."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.objectives import FacilityLocation, Objective, Quadratic
from drbandit.optimum import progress
from drbandit.optimum.flip_search import FlipSearch
from drbandit.optimum.local_ascent import Climber, climb, new_climber
from drbandit.optimum.swap_search import best_by_swaps
from drbandit.sets import ConvexSet

# All in the nanoseconds of `Objective.work`.
_CLIMB_WORK = 3e8
_SEARCH_WORK = 1.5e9
_FEWEST_EVALUATIONS = 50
_MOST_EVALUATIONS = 200_000
# A dear objective may take this many times the work, to get its fewest evaluations.
_OVERRUN = 10
_EVALUATIONS_PER_KICK = 60
_FAILURES_BEFORE_RESTART = 40
_ROUNDING = 1e-13


class _Walker(Struct):
    climber: Climber
    rng: Generator
    point: Vector
    value: float
    best: Vector
    best_value: float
    failures: int
    kicked: Vector
    trial: Vector


@kernel
def _kick(rng: Generator, x: Vector) -> None:
    """Empty or fill up to three coordinates. The ascent that follows then tries every exchange for them."""
    for _ in range(1 + int(3 * rng.random())):
        if rng.random() < 0.3:
            x[int(rng.random() * x.size)] = 1.0
            continue
        total = 0.0
        chosen = 0
        for i in range(x.size):
            total += x[i]
        total *= rng.random()
        while chosen < x.size - 1 and total >= x[chosen]:
            total -= x[chosen]
            chosen += 1
        x[chosen] = 0.0


@kernel
def _walk(s: _Walker, until: int, evaluations_per_kick: int) -> None:
    """Iterated local search, which starts afresh whenever it has stopped improving."""
    while s.climber.evaluations < until:
        if s.failures >= _FAILURES_BEFORE_RESTART:
            s.value = -math.inf
            s.failures = 0
            for i in range(s.kicked.size):
                s.kicked[i] = 2.0 * s.rng.random() - 0.5
        else:
            copy(s.kicked, s.point)
            _kick(s.rng, s.kicked)
        s.climber.region.project(s.kicked, s.trial)
        value = climb(s.climber, s.trial, evaluations_per_kick)
        # The evaluation and the projection before an ascent's first step.
        s.climber.evaluations += 2
        s.failures = 0 if value > s.value + 1e-9 * abs(value) else s.failures + 1
        if value >= s.value:
            s.value = value
            copy(s.point, s.trial)
        if value > s.best_value:
            s.best_value = value
            copy(s.best, s.trial)


class Search:
    """Keeps the best feasible point seen, as `x` and `value`."""

    def __init__(
        self, objective: Objective, action_set: ConvexSet, seed: int = 0, effort: float = 1.0
    ) -> None:
        self.objective = objective
        self.action_set = action_set.fresh()
        self.x = np.array(action_set.center)
        self.value = objective.value(action_set.center)
        self._effort = effort
        self._holds_best_vertex = False
        self._rng = np.random.default_rng(seed)
        self._climber = new_climber(objective, action_set)
        self._step_work = objective.work + action_set.work

    def offer(self, start: Vector) -> None:
        """Ascend from the feasible point nearest to `start`."""
        x = np.array(self.action_set.project(start), dtype=float)
        value = climb(self._climber, x, self._evaluations(_CLIMB_WORK))
        rounding = _ROUNDING * abs(value)
        # Where the nearest 0/1 point is as good, it is the answer that people expect.
        if np.allclose(self.action_set.project(x.round()), x.round(), rtol=0, atol=_ROUNDING):
            whole = self.objective.value(x.round())
            if whole >= value - rounding:
                x = x.round()
                value = whole
                rounding = -rounding
        if value > self.value + rounding and self.action_set.contains(x):
            self.x = x + 0.0
            self.value = value

    def explore(self, share: float) -> None:
        """Spend this share of the search's work on leaving the best local maximum."""
        objective = self.objective
        if isinstance(objective, Quadratic) and not objective.monotone:
            with progress.part(0, 0.4):
                vertex = FlipSearch(objective, self._rng).restart_often(share * self._effort)
            self._holds_best_vertex = self.action_set.contains(vertex)
            self.offer(vertex)
        point, best, kicked, trial = np.tile(self.x, (4, 1))
        walker = _Walker(
            climber=self._climber,
            rng=self._rng,
            point=point,
            value=self.value,
            best=best,
            best_value=self.value,
            kicked=kicked,
            trial=trial,
        )
        spent = self._climber.evaluations
        per_kick = min(_EVALUATIONS_PER_KICK, 2 * self._evaluations(_CLIMB_WORK))
        with progress.part(0.4, 1):
            for until in progress.steps(int(share * self._evaluations(_SEARCH_WORK)), self._effort):
                _walk(walker, spent + until, per_kick)
        self.offer(best)

    def search_vertices(self) -> None:
        """The long searches among 0/1 points that large cuts and facility locations need."""
        objective = self.objective
        vertex = None
        if isinstance(objective, FacilityLocation):
            vertex = best_by_swaps(objective, self.action_set, self.x, self._rng, self._effort)
        elif isinstance(objective, Quadratic) and objective.multilinear and self._holds_best_vertex:
            vertex = FlipSearch(objective, self._rng).cool_slowly(self._effort)
        if vertex is not None and not math.isclose(objective.value(vertex), self.value, rel_tol=_ROUNDING):
            self.offer(vertex)

    def _evaluations(self, work: float) -> int:
        affordable = work / self._step_work
        fewest = min(_FEWEST_EVALUATIONS, _OVERRUN * affordable)
        return int(max(self._effort * np.clip(affordable, fewest, _MOST_EVALUATIONS), fewest, 5))
