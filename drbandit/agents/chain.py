"""What the blocked Frank-Wolfe agents share.

M linear learners each propose a point v_m, and the case's update turns those into a chain x^0..x^M. In each
block M random rounds query one chain point each, and the others play x^M. When the block ends, the agent's
own kernel turns what was seen into one direction for each learner, and the learners ascend.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, copy
from drbandit.learning.protocol import CompiledAgent, Task, Unsupported
from drbandit.limits import MAX_DENSE_ENTRIES, whole_number
from drbandit.offline.ascent import Stepper, ascend, new_stepper
from drbandit.offline.frank_wolfe import step_size
from drbandit.sets.region import flatten, pull_in, random_direction


class Chain(Struct):
    stepper: Stepper
    rng: Generator
    # (rewards, samples): rewrites each row of samples, a gradient or a probe's direction, as a way up.
    estimate: Callable[[Vector, Matrix], None]
    delta: float
    step_size: float
    additive: bool
    measured: bool
    proposals: Matrix
    energies: Vector
    points: Matrix
    rewards: Vector
    samples: Matrix
    # The first `unqueried` entries are the learners still to be served in this block.
    order: Indices
    unqueried: int
    queried: int
    block: int
    rounds_left: int


@kernel
def _begin_block(s: Chain) -> None:
    for m in range(s.order.size):
        x, v, following = s.points[m], s.proposals[m], s.points[m + 1]
        if s.measured:
            for i in range(x.size):
                following[i] = x[i] + s.step_size * v[i] * (1.0 - x[i])
        else:
            combine(following, 1.0 if s.additive else 1.0 - s.step_size, x, s.step_size, v)
    s.unqueried, s.rounds_left = s.order.size, s.block


@kernel
def _propose(s: Chain, action: Vector) -> bool:
    # One draw says both whether this round is a query and whose it is.
    place = int(s.rng.random() * s.rounds_left)
    if place >= s.unqueried:
        s.queried = -1
        copy(action, s.points[s.order.size])
        return False
    s.unqueried -= 1
    s.queried = m = s.order[place]
    s.order[place], s.order[s.unqueried] = s.order[s.unqueried], m
    pull_in(s.stepper.region, s.delta, s.points[m], action)
    if s.delta > 0:
        random_direction(s.stepper.region.normals, s.rng, s.samples[m])
        combine(action, 1.0, action, s.delta, s.samples[m])
    return False


@kernel
def _learn(s: Chain, reward: float, gradient: Vector) -> None:
    if s.queried >= 0:
        s.rewards[s.queried] = reward
        if s.delta == 0:
            copy(s.samples[s.queried], gradient)
            flatten(s.stepper.region.normals, s.samples[s.queried])
    s.rounds_left -= 1
    if s.rounds_left > 0:
        return
    s.estimate(s.rewards, s.samples)
    for m in range(s.order.size):
        direction = s.samples[m]
        if s.measured:
            for i in range(direction.size):
                direction[i] *= 1.0 - s.points[m, i]
        s.energies[m] = ascend(s.stepper, s.proposals[m], direction, s.energies[m])
    _begin_block(s)


def chain_sizes(
    task: Task, chain: int | None, block: int | None, usual: tuple[float, float]
) -> tuple[int, int]:
    """M and L: the user's, or else the `usual` ones. A block is never shorter than the chain."""
    learners = max(1, round(usual[0])) if chain is None else whole_number("chain", chain)
    if block is None:
        block = max(learners, round(usual[1]))
    elif chain is None:
        learners = min(learners, whole_number("block", block))
    if 3 * learners * task.action_set.dim > MAX_DENSE_ENTRIES:
        raise Unsupported(f"its {learners:,} learners need too much memory at this dimension; lower `chain`")
    return learners, whole_number("block", block, low=learners)


class ChainAgent(CompiledAgent):
    state: Chain

    def __init__(
        self,
        task: Task,
        rng: Generator,
        sizes: tuple[int, int],
        step: float,
        delta: float,
        estimate: tuple[Any, Struct],
    ) -> None:
        (learners, block), action_set = sizes, task.action_set
        state = Chain(
            stepper=new_stepper(action_set.region(), step),
            rng=rng,
            estimate=bind(*estimate),
            delta=delta,
            step_size=step_size(task.case, learners),
            additive=task.case == "A",
            measured=task.case == "B",
            proposals=np.tile(action_set.center, (learners, 1)),
            energies=np.zeros(learners),
            points=np.tile(action_set.lowest, (learners + 1, 1)),
            rewards=np.zeros(learners),
            samples=np.zeros((learners, action_set.dim)),
            order=np.arange(learners),
            block=block,
        )
        _begin_block(state)
        super().__init__(task, state, _propose, _learn)
