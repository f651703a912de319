"""Projected gradient ascent: a linear learner fed with estimates of the gradient."""

from typing import ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.gradient_estimator import Estimator, new_estimator, probe, record
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, CompiledAgent, Task, Unsupported
from drbandit.limits import as_point
from drbandit.offline.linear_learners import (
    ADAGRAD,
    LinearLearner,
    new_linear_learner,
    new_stepper,
)
from drbandit.offline.schedule import Schedule
from drbandit.options import unknown
from drbandit.sets.region import Region, pull_in

Start = str | ArrayLike


def start_point(task: Task, start: Start) -> Vector:
    """A feasible point, or the one named "center", "lowest" or "trap" (the problem's bad start)."""
    action_set = task.action_set
    if isinstance(start, str):
        named = {"center": action_set.center, "lowest": action_set.lowest, "trap": task.bad_start}
        if start not in named:
            raise unknown("start", start, named)
        if (point := named[start]) is None:
            raise Unsupported("start=trap needs a problem that names a bad start")
        return point.copy()
    point = as_point("start", start, action_set.dim)
    if not action_set.contains(point):
        raise ValueError(f"start lies outside {action_set!r}")
    return point


class Ascent(Struct):
    """One ascending point, and the random iterate that an explorer answers with."""

    region: Region
    estimator: Estimator
    x: Vector
    move: LinearLearner
    updates: int
    keep_after: int
    kept: Vector
    query: Vector


def new_ascent(
    task: Task, rng: Generator, start: Start, step: float, delta: float, learner: str = ADAGRAD, idle: int = 0
) -> Ascent:
    """`idle` is the number of rounds without a query that go with each update."""
    x = start_point(task, start)
    queries = 2 if delta else 1
    updates = task.horizon // queries
    blocks = task.horizon // (queries + idle)
    region = task.action_set.region()
    return Ascent(
        region=region,
        estimator=new_estimator(region, rng, delta),
        x=x,
        move=new_linear_learner(learner, new_stepper(region, step), x, blocks),
        # Ascent's regret bound holds on any interval, so the early iterates can be left out.
        keep_after=rng.integers(updates // 2, updates + 1),
        kept=x.copy(),
        query=np.zeros(x.size),
    )


@kernel
def probe_near(s: Ascent, point: Vector, action: Vector) -> None:
    pull_in(s.region, s.estimator.delta, point, s.query)
    probe(s.estimator, s.query, action)


@kernel
def take_step(s: Ascent) -> None:
    s.move(s.x, s.estimator.estimate)
    s.updates += 1
    if s.updates == s.keep_after:
        copy(s.kept, s.x)


@kernel
def propose(s: Ascent, action: Vector) -> bool:
    probe_near(s, s.x, action)
    return False


@kernel
def learn(s: Ascent, reward: float, gradient: Vector) -> None:
    if record(s.estimator, reward, gradient):
        take_step(s)


def explorer_tuning(
    task: Task, schedule: Schedule, step: float | None, delta: float | None, usual_step: float
) -> tuple[float, float]:
    """The step and the probe radius of an ascent that spends every query on learning."""
    if task.feedback != BANDIT:
        return usual_step if step is None else step, 0.0
    usual_step, share = (0.3, 6.0) if task.stochastic else (usual_step, 0.01)
    radius = schedule.radius(task.action_set, delta, share * task.horizon**-0.25)
    return usual_step if step is None else step, radius


class AscentExplorer(CompiledAgent):
    """Ascent on gradients or two-point estimates. Its result is a random iterate of the second half."""

    error_exponent: ClassVar = {SEMI_BANDIT: 1 / 2, BANDIT: 1 / 4}
    state: Ascent

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        delta: float | None = None,
        start: Start = "center",
    ) -> None:
        self.alpha = 0.5 if task.monotone else None
        schedule = Schedule()
        state = new_ascent(task, rng, start, *explorer_tuning(task, schedule, step, delta, 2.0))
        super().__init__(task, state, propose, learn)
        schedule.apply(self)

    def result(self) -> Vector:
        return self.state.kept.copy()
