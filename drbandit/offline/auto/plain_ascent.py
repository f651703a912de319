"""Projected gradient ascent with AdaGrad's steps, as `gradient-ascent` plays it."""

from numpy.random import Generator

from drbandit.compiled import Vector
from drbandit.learning.protocol import CompiledAgent, Task
from drbandit.offline.ascent import learn, new_ascent, propose

# The first step, in diameters.
_STEP = 2.0


class PlainAscent(CompiledAgent):
    """`x` is its current point, which moves in place."""

    def __init__(self, task: Task, rng: Generator, start: Vector) -> None:
        ascent = new_ascent(task, rng, start, _STEP, 0.0)
        self.x = ascent.x
        super().__init__(task, ascent, propose, learn)
