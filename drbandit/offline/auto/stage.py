"""Plays a script of blocks. The script is a Python generator, so only a block's rounds need be compiled."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from drbandit.compiled import NO_VECTOR, PythonCall, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, copy, dot
from drbandit.learning.protocol import Learner


class Block(NamedTuple):
    learner: Learner
    rounds: int
    # If not empty, a round scores <gradient, chord> instead of its reward.
    chord: Vector = NO_VECTOR


Script = Iterator[Block]


class Stage(Struct):
    """When the script resumes, `mean` and `variance` describe the scores of the block it last gave."""

    learner: Learner
    chord: Vector
    next_block: PythonCall
    rounds: int
    played: int
    total: float
    # The squared differences of successive scores, which a slow trend hardly enters.
    jitter: float
    last: float

    def begin(self, block: Block) -> None:
        self.learner, self.rounds, self.chord = block
        self.played, self.total, self.jitter = 0, 0.0, 0.0

    @property
    def mean(self) -> float:
        return self.total / self.played

    @property
    def variance(self) -> float:
        return self.jitter / (2 * max(self.played - 1, 1))


def new_stage(script: Script, center: Vector) -> Stage:
    blocks = (block for block in script if block.rounds > 0)
    stage: Stage = Stage(
        learner=holding(center), chord=NO_VECTOR, next_block=lambda: stage.begin(next(blocks))
    )
    return stage


@kernel
def propose(s: Stage, action: Vector) -> bool:
    if s.played == s.rounds:
        s.next_block()
    s.learner.propose(action)
    return False


@kernel
def learn(s: Stage, reward: float, gradient: Vector) -> None:
    s.learner.learn(reward, gradient)
    score = dot(gradient, s.chord) if s.chord.size else reward
    if s.played:
        s.jitter += (score - s.last) ** 2
    s.last = score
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
