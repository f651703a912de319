"""The paper's Algorithm 2: Frank-Wolfe with momentum, in all four cases and for all four oracles."""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy
from drbandit.learning.gradient_estimator import Estimator, new_estimator, probe, record
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, CompiledAgent, Task
from drbandit.limits import whole_number
from drbandit.offline.schedule import Schedule
from drbandit.sets.region import Region, pull_in


class FrankWolfeState(Struct):
    region: Region
    estimator: Estimator
    steps: int
    step: int
    step_size: float
    # Cases A and B add to z; C and D average with it.
    additive: bool
    momentum: bool
    z: Vector
    average: Vector
    vertex: Vector
    # A cap on the vertex, or empty. In case B it follows z.
    cap: Vector


def step_size(case: str, steps: int) -> float:
    return {"A": 1.0, "B": 1.0, "C": math.log(steps) / 2, "D": math.log(2)}[case] / steps


@kernel
def momentum_weight(n: int) -> float:
    return 2.0 / (n + 3.0) ** (2.0 / 3.0)


@kernel
def propose(s: FrankWolfeState, action: Vector) -> bool:
    if s.step == s.steps:
        copy(action, s.z)
        return True
    probe(s.estimator, s.z, action)
    return False


@kernel
def learn(s: FrankWolfeState, reward: float, gradient: Vector) -> None:
    if s.step == s.steps or not record(s.estimator, reward, gradient):
        return
    s.step += 1
    rho = momentum_weight(s.step) if s.momentum else 1.0
    combine(s.average, 1.0 - rho, s.average, rho, s.estimator.estimate)
    # In cases A and B, K_delta - z_1 is K scaled by `shrink`.
    shrink = 1.0 - s.estimator.delta / s.region.radius
    for i in range(s.cap.size if s.additive else 0):
        s.cap[i] = max(1.0 - s.z[i], 0.0) / shrink
    s.region.maximize_linear(s.average, s.cap, s.vertex)
    if s.additive:
        combine(s.z, 1.0, s.z, s.step_size * shrink, s.vertex)
    else:
        pull_in(s.region, s.estimator.delta, s.vertex, s.vertex)
        combine(s.z, 1.0 - s.step_size, s.z, s.step_size, s.vertex)


class FrankWolfe(CompiledAgent):
    """Algorithm 2 with `task.horizon` oracle calls, Q.

    `batch` is the number of samples in a gradient estimate, B: 1, or Q^(2/5)/2 for noisy values.
    `delta` is the probe radius for values: 0.49 r min(1, 3 Q^(-1/5)), or 0.49 r Q^(-1/3) if they are exact.
    `momentum` is on unless gradients are exact. Turning it off gives up the guarantee, and so does fixing a
    size that should follow Q.
    """

    error_exponent: ClassVar = {SEMI_BANDIT: 1 / 3, BANDIT: 1 / 5}
    state: FrankWolfeState
    # In radii of the set.
    _largest_delta = 0.5

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        batch: int | None = None,
        delta: float | None = None,
        momentum: bool | None = None,
    ) -> None:
        action_set = task.action_set
        queries = task.horizon
        values = task.feedback == BANDIT
        needs_momentum = values or task.stochastic
        if momentum not in (None, True, False):
            raise ValueError(f"momentum must be true or false, got {momentum!r}")
        momentum = needs_momentum if momentum is None else momentum
        self.alpha: float | None = task.alpha
        schedule = Schedule()
        chosen_batch = batch is not None
        if values and task.stochastic:
            batch = schedule.size("batch", batch, queries**0.4 / 2)
        else:
            batch = whole_number("batch", 1 if batch is None else batch)
        share = 3 * queries**-0.2 if task.stochastic else queries ** (-1 / 3)
        delta = schedule.radius(action_set, delta, share, self._largest_delta) if values else 0.0
        steps = queries // (2 * batch if values else batch)
        if needs_momentum and not momentum:
            schedule.void("momentum is off")
        if chosen_batch and steps < 4:
            schedule.void("the batch leaves fewer than 4 steps")
        region = action_set.region()
        z, average, vertex = np.zeros((3, action_set.dim))
        pull_in(region, delta, region.lowest, z)
        state = FrankWolfeState(
            region=region,
            estimator=new_estimator(region, rng, delta, batch),
            steps=steps,
            step_size=step_size(task.case, max(steps, 1)),
            additive=task.case in "AB",
            momentum=momentum,
            z=z,
            average=average,
            vertex=vertex,
            cap=np.zeros(action_set.dim if task.case == "B" else 0),
        )
        super().__init__(task, state, propose, learn)
        schedule.apply(self)

    def result(self) -> Vector:
        return self.state.z.copy()
