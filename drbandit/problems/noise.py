"""What a round returns: that round's function, seen through its noise."""

import math
from typing import NamedTuple

from numpy.random import Generator

from drbandit.compiled import NO_VECTOR, Struct, Vector, bind, kernel
from drbandit.learning.rules import Recall, Respond
from drbandit.objectives import Changing, Objective
from drbandit.objectives.base import Evaluate
from drbandit.objectives.mixture import Cursor, drawn
from drbandit.objectives.schedule import Clock, tick

NATURAL = "natural"
DISTRIBUTIONS = ("gaussian", "uniform")


class Responders(NamedTuple):
    """One run's bound kernels."""

    # Plays the next round.
    respond: Respond
    # Answers for the function of the round last played.
    query: Respond


class _Additive(Struct):
    evaluate: Evaluate
    rng: Generator
    sigma: float
    uniform: bool


class _Natural(Struct):
    evaluate: Evaluate
    draw: Evaluate
    no_gradient: Vector


class _Timed(Struct):
    clock: Clock
    cursor: Cursor
    respond_at_cursor: Respond


@kernel
def _respond_additive(s: _Additive, x: Vector, gradient: Vector) -> tuple[float, float]:
    value = s.evaluate(x, gradient)
    rng = s.rng
    sigma = s.sigma
    if sigma == 0:
        return value, value
    if s.uniform:
        width = math.sqrt(12.0) * sigma
        for i in range(gradient.size):
            gradient[i] += width * (rng.random() - 0.5)
        return value, value + width * (rng.random() - 0.5)
    for i in range(gradient.size):
        gradient[i] += sigma * rng.standard_normal()
    return value, value + sigma * rng.standard_normal()


@kernel
def _respond_natural(s: _Natural, x: Vector, gradient: Vector) -> tuple[float, float]:
    return s.evaluate(x, s.no_gradient), s.draw(x, gradient)


@kernel
def _respond_next(s: _Timed, x: Vector, gradient: Vector) -> tuple[float, float]:
    s.cursor.row = tick(s.clock)
    return s.respond_at_cursor(x, gradient)


@kernel
def _respond_again(s: _Timed, x: Vector, gradient: Vector) -> tuple[float, float]:
    s.cursor.row = s.clock.row
    return s.respond_at_cursor(x, gradient)


@kernel
def _recall(clock: Clock, round: int) -> None:
    """Show the row of an earlier round. The next round looks its own up afresh."""
    played = clock.rounds
    clock.rounds = round - 1
    clock.row_until = 0
    tick(clock)
    clock.rounds = played
    clock.row_until = 0


class NoisyObjective:
    """Makes responders that share one evaluator, and so belong to one thread at a time."""

    def __init__(self, objective: Objective, noise: float | str, distribution: str) -> None:
        self.dim = objective.dim
        self._objective = objective
        self._noise = noise
        self._uniform = distribution == "uniform"
        self._cursor = Cursor()
        self._changing = changing = objective if isinstance(objective, Changing) else None
        self._evaluate = changing.row_evaluator(self._cursor) if changing else objective.evaluator()

    def clock(self, horizon: int) -> Clock:
        """One for a run of `horizon` rounds. A fixed function never reads it."""
        return self._changing.schedule.clock(horizon) if self._changing else Clock()

    def responders(self, rng: Generator, clock: Clock) -> Responders:
        """For a run whose noise comes from `rng`."""
        respond = self._respond_at_cursor(rng)
        if self._changing is None:
            return Responders(respond, respond)
        timed = _Timed(clock=clock, cursor=self._cursor, respond_at_cursor=respond)
        return Responders(bind(_respond_next, timed), bind(_respond_again, timed))

    def recall(self, clock: Clock) -> Recall | None:
        """What makes the run's queries be about an earlier round. A fixed function needs nothing."""
        return None if self._changing is None else bind(_recall, clock)

    def _respond_at_cursor(self, rng: Generator) -> Respond:
        if self._noise != NATURAL:
            additive = _Additive(evaluate=self._evaluate, rng=rng, sigma=self._noise, uniform=self._uniform)
            return bind(_respond_additive, additive)
        changing = self._changing
        draw = changing.row_evaluator(self._cursor, rng) if changing else drawn(self._objective, rng)
        return bind(_respond_natural, _Natural(evaluate=self._evaluate, draw=draw, no_gradient=NO_VECTOR))
