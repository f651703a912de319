"""Blocks of rounds. Python chooses each block, and kernels play it and keep its statistics."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drbandit.compiled import NO_VECTOR, PythonCall, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, copy, dot
from drbandit.learning.protocol import CompiledAgent, Learner, Task
from drbandit.limits import MAX_HORIZON


class Block(NamedTuple):
    learner: Learner
    rounds: int
    # If not empty, a round scores <gradient, chord> instead of its reward.
    chord: Vector = NO_VECTOR


class BlockState(Struct):
    learner: Learner
    rounds: int
    chord: Vector
    begin_next: PythonCall
    played: int
    total: float
    squared_differences: float
    last_score: float

    @property
    def mean(self) -> float:
        return self.total / self.played

    @property
    def variance(self) -> float:
        """Von Neumann's estimate from successive differences, which a slow trend hardly enters."""
        return self.squared_differences / (2 * max(self.played - 1, 1))


class BlockAgent(CompiledAgent):
    state: BlockState

    def __init__(self, task: Task) -> None:
        state = BlockState(learner=holding(NO_VECTOR), chord=NO_VECTOR, begin_next=self._begin_next)
        super().__init__(task, state, _propose, _learn)

    def next_block(self, last: BlockState) -> Block:
        raise NotImplementedError

    def _begin_next(self) -> None:
        s = self.state
        s.learner, s.rounds, s.chord = self.next_block(s)
        s.played = 0
        s.total = 0.0
        s.squared_differences = 0.0


class Solo(BlockAgent):
    """A search that is one learner from start to end. `best` gives its best point so far."""

    def __init__(self, task: Task, learner: Learner, best: Callable[[], Vector]) -> None:
        super().__init__(task)
        self.horizon = task.horizon
        self.best = best
        self._block = Block(learner, MAX_HORIZON)
        # Played by itself, it needs no blocks.
        self.learner = learner

    def next_block(self, last: BlockState) -> Block:
        return self._block


@kernel
def _propose(s: BlockState, action: Vector) -> bool:
    if s.played == s.rounds:
        s.begin_next()
    s.learner.propose(action)
    return False


@kernel
def _learn(s: BlockState, reward: float, gradient: Vector) -> None:
    s.learner.learn(reward, gradient)
    score = dot(gradient, s.chord) if s.chord.size else reward
    if s.played:
        s.squared_differences += (score - s.last_score) ** 2
    s.last_score = score
    s.total += score
    s.played += 1


class _Segment(Struct):
    start: Vector
    end: Vector
    # Zero to stay at the end.
    rounds: int
    played: int


@kernel
def _walk(s: _Segment, action: Vector) -> bool:
    if s.rounds:
        share = (s.played + 0.5) / s.rounds
        combine(action, 1.0 - share, s.start, share, s.end)
    else:
        copy(action, s.end)
    return False


@kernel
def _count(s: _Segment, reward: float, gradient: Vector) -> None:
    s.played += 1


def _along(segment: _Segment) -> Learner:
    return Learner(propose=bind(_walk, segment), learn=bind(_count, segment))


def holding(point: Vector) -> Learner:
    """Plays `point`, and follows changes made to that array."""
    return _along(_Segment(start=point, end=point))


def line_integral(start: Vector, end: Vector, rounds: int) -> Block:
    """A block whose mean score is F(end) - F(start), from gradients alone, by the midpoint rule."""
    return Block(_along(_Segment(start=start, end=end, rounds=rounds)), rounds, np.subtract(end, start))
