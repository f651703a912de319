"""Sets up the game of one episode from a problem, and words what the game refuses."""

from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Vector
from drbandit.learning.delays import Queue, empty_queue, new_queue
from drbandit.learning.prices import Bill, new_bill
from drbandit.learning.rules import Game, RoundToSet
from drbandit.learning.task import SETS
from drbandit.limits import as_point
from drbandit.problems.noise import NoisyObjective
from drbandit.problems.problem import Problem
from drbandit.sets import ConvexSet
from drbandit.sets.region import Oracles, in_cube
from drbandit.sets.rounding import rounder

# Each source of chance has a stream of its own, so that one setting changes no draw of another.
_NOISE = ()
_ROUNDING = (1,)
_PRICES = (2,)
_DELAYS = (3,)


def episode_seed(rng: Generator) -> Any:
    """Not the env's own seed: an agent seeded like the env must not draw the same numbers."""
    return rng.integers(2**63, size=2)


class Episode:
    """A `game`, and what it takes to start it again."""

    def __init__(
        self,
        problem: Problem,
        noisy: NoisyObjective,
        oracles: Oracles,
        seed: Any,
        horizon: int,
        gradients: bool,
    ) -> None:
        self._streams: dict[tuple[int, ...], Generator] = {}
        self._clock = noisy.clock(horizon)
        respond, query = noisy.responders(self._stream(seed, _NOISE), self._clock)
        self.game = Game(
            oracles,
            noisy.dim,
            respond,
            query=query,
            recall=noisy.recall(self._clock),
            round_to_set=self._rounder(problem, seed),
            bill=self._bill(problem, seed),
            queue=self._queue(problem, seed, horizon, gradients),
        )

    def restart(self, seed: Any) -> None:
        """The same as a new episode on the same oracles, at a tenth of the cost."""
        for key, stream in self._streams.items():
            stream.bit_generator.state = _bits(seed, key).state
        self._clock.rounds = self._clock.row_until = self.game.rounds = 0
        if _PRICES in self._streams:
            self.game.bill.violation = 0.0
        if _DELAYS in self._streams:
            empty_queue(self.game.queue)

    def _stream(self, seed: Any, key: tuple[int, ...]) -> Generator:
        self._streams[key] = Generator(_bits(seed, key))
        return self._streams[key]

    def _rounder(self, problem: Problem, seed: Any) -> RoundToSet | None:
        if problem.actions != SETS:
            return None
        return rounder(problem.action_set, self._stream(seed, _ROUNDING))

    def _bill(self, problem: Problem, seed: Any) -> Bill | None:
        if problem.prices is None or problem.allowance is None:
            return None
        return new_bill(problem.prices, problem.price_spread, problem.allowance, self._stream(seed, _PRICES))

    def _queue(self, problem: Problem, seed: Any, horizon: int, gradients: bool) -> Queue | None:
        if not problem.delay:
            return None
        dim = problem.action_set.dim
        return new_queue(
            *problem.delay_range,
            horizon,
            self._stream(seed, _DELAYS),
            gradient_size=dim if gradients else 0,
            prices_size=0 if problem.prices is None else dim,
        )


def _bits(seed: Any, key: tuple[int, ...]) -> np.random.PCG64:
    return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key))


def infeasible_action(action_set: ConvexSet, action: Any) -> ValueError:
    """The error for an action that cannot be played, naming the cause."""
    try:
        point = as_point("the action", action, action_set.dim)
    except ValueError as error:
        return error
    distance = np.linalg.norm(point - action_set.project(point))
    return ValueError(
        f"the action {_shown(point)} is infeasible: it lies {distance:.3g} outside {action_set!r}"
    )


def infeasible_query(action_set: ConvexSet, point: Vector) -> ValueError:
    try:
        as_point("the query", point)
    except ValueError as error:
        return error
    if not in_cube(point):
        return ValueError(f"the query {_shown(point)} lies outside [0,1]^d, where the function is defined")
    return ValueError(
        f"the query {_shown(point)} lies outside {action_set!r}; "
        "an agent or an env that allows this says queries_outside=True"
    )


def query_too_early(delayed: bool) -> ValueError:
    if delayed:
        return ValueError(
            "under a delay a query is about the round whose feedback came last, and none has yet"
        )
    return ValueError("a query is about the round last played, so call step() first")


def _shown(point: Vector) -> str:
    return np.array2string(point, precision=4, threshold=12)
