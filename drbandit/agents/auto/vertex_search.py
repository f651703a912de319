"""The search from values in many dimensions: `linear-thompson`, for as long as vertices promise to pay.

The first rounds play random vertices, and then their mean. What the mean earns above them is the function's
*bend*. A linear or multilinear function has none, and where it is large the optimum lies inside the set.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from numpy.random import Generator

from drbandit.agents.linear_thompson import LinearThompson
from drbandit.compiled import Vector
from drbandit.learning.protocol import Task
from drbandit.offline.auto.blocks import Block, BlockAgent, BlockState, Solo, holding
from drbandit.offline.auto.multistart import STANDARD_ERRORS, Multistart, Opening

_FEWEST_SAMPLES = 8
_MOST_SAMPLES = 200
# A linear function on a curved one's vertices must gain this many bends to beat the best inner point.
_BENDS_TO_GAIN = 2.5
# Rounds a coordinate after which ascents take over, to move inside the set or to find another local maximum.
_BENT_ROUNDS = 200
_STRAIGHT_ROUNDS = 3000
# They repay their first rounds only in a run this many times as long.
_LONG_RUN = 6


class Bend(NamedTuple):
    """What random vertices earn below their mean point, and their mean squared distance from it."""

    gap: float
    scatter: float
    noise_variance: float


class _Sample(NamedTuple):
    mean: float
    variance: float
    rounds: int

    def error_against(self, other: "_Sample") -> float:
        return math.sqrt(self.variance / self.rounds + other.variance / other.rounds)


class VertexSearch(BlockAgent):
    """`inside(bend, rounds)` and `ascents(opening, rounds)` plan the searches that it may hand over to."""

    def __init__(
        self,
        task: Task,
        rng: Generator,
        first: Vector | None,
        inside: Callable[[Bend, int], Multistart | Solo],
        ascents: Callable[[Opening, int], Multistart],
    ) -> None:
        super().__init__(task)
        self.horizon = task.horizon
        self.model = LinearThompson(task, rng)
        self.round_work = self.model.round_work
        self.successor: Multistart | Solo | None = None
        self._first = first
        self._inside = inside
        self._ascents = ascents
        self._samples: list[_Sample] = []
        self._rounds = 0

    def best(self) -> Vector:
        return self.successor.best() if self.successor else self.model.result()

    def next_block(self, last: BlockState) -> Block:
        if self.successor:
            return self.successor.next_block(last)
        if self._first is not None:
            block = Block(holding(self._first), 1)
            self._first = None
            return block
        if self._rounds:
            self._samples.append(_Sample(last.mean, last.variance, last.played))
        if len(self._samples) >= 2:
            self.successor = self._hand_over()
        if self.successor:
            return self.successor.next_block(last)
        rounds = max(self._rounds // 2, min(math.isqrt(self.horizon) // 2, _MOST_SAMPLES), _FEWEST_SAMPLES)
        self._rounds += rounds
        if len(self._samples) == 1:
            return Block(holding(self.model.state.fit.rows.mean_action()), rounds)
        return Block(self.model.learner, rounds)

    def _hand_over(self) -> Multistart | Solo | None:
        vertices, mean = self._samples[:2]
        gap = mean.mean - vertices.mean
        left = max(self.horizon - self._rounds, 1)
        # Rounding alone can put the mean of equal rewards above them.
        is_bent = gap > STANDARD_ERRORS * mean.error_against(vertices) + 1e-9 * abs(mean.mean)
        # Vertices that vary far less than their mean point have rare large rewards, which the sample missed.
        is_bent = is_bent and 10 * vertices.variance >= mean.variance
        if is_bent and self._promise() < _BENDS_TO_GAIN * gap:
            return self._inside(Bend(gap, self.model.state.scatter, mean.variance), left)
        rounds = self.task.action_set.dim * (_BENT_ROUNDS if is_bent else _STRAIGHT_ROUNDS)
        if self.horizon < _LONG_RUN * rounds:
            return None
        self.model.state.horizon = rounds
        if self._rounds < rounds:
            return None
        return self._ascents(Opening(holding(self.model.result()), 1, self.model.result), left)

    def _promise(self) -> float:
        """The most that the model may gain on random vertices, by a quarter of the way through the run."""
        vertices = self._samples[0]
        most = self.model.headroom * math.sqrt(vertices.variance)
        if len(self._samples) == 2:
            return most
        latest = self._samples[-1]
        progress = latest.mean - vertices.mean + STANDARD_ERRORS * latest.error_against(vertices)
        return min(most, progress * max(self.horizon / (4 * self._rounds), 1))
