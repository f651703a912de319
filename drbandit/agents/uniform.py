"""The baseline that learns nothing."""

from numpy.random import Generator

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.protocol import CompiledAgent, Task
from drbandit.sets.region import Region


class _State(Struct):
    region: Region
    rng: Generator
    point: Vector


@kernel
def _propose(s: _State, action: Vector) -> bool:
    s.region.wander(s.rng, s.point)
    copy(action, s.point)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    """Feedback changes nothing."""


class Uniform(CompiledAgent):
    """Plays a random feasible point each round, by a walk that keeps the uniform distribution."""

    source = ""

    def __init__(self, task: Task, rng: Generator) -> None:
        state = _State(region=task.action_set.region(), rng=rng, point=task.action_set.sample(rng))
        super().__init__(task, state, _propose, _learn)
