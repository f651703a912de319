"""What the blocked Frank-Wolfe agents share.

M linear learners each propose a point v_m, and the case's update turns those into a chain x^0..x^M. Once in
each block of L rounds, in a random round, learner m is told the gradient at x^(m-1). Under full feedback that
is a query, and every round plays x^M. Otherwise the round must play x^(m-1), and only the others play x^M.
When the block ends, the learners ascend.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from drbandit.agents.chain_options import Sizes, Steps
from drbandit.compiled import NO_VECTOR, Indices, Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, copy, scale
from drbandit.learning.protocol import GRADIENT_QUERY, NO_QUERY, CompiledAgent, Task
from drbandit.offline.linear_learners import Stepper, ascend, new_stepper, projected_step
from drbandit.offline.schedule import Schedule
from drbandit.sets.region import flatten, pull_in, random_direction

# (rewards, samples): rewrites each row of samples, a probe's direction, as an estimate of the gradient.
Estimate = Callable[[Vector, Matrix], None]


class Chain(Struct):
    stepper: Stepper
    rng: Generator
    estimate: Estimate
    delta: float
    step_size: float
    additive: bool
    measured: bool
    # Each learner's weight rho in the running average of the estimates; empty for no averaging.
    momentum: Vector
    # The learners' step if it is fixed, and 0 for AdaGrad's.
    rate: float
    # Learner m is told of x^(m - 1 + lead).
    lead: int
    proposals: Matrix
    energies: Vector
    points: Matrix
    rewards: Vector
    samples: Matrix
    # The first `unqueried` entries are still to be served in this block. Entry m stands for m, m + L, ...
    order: Indices
    unqueried: int
    # The learner that is being served, counted from 0, or -1.
    queried: int
    block: int
    rounds_left: int


@kernel
def link_from(s: Chain, first: int) -> None:
    """Build the chain's points from the proposals of learner `first` and those after it."""
    for m in range(first, s.energies.size):
        x = s.points[m]
        v = s.proposals[m]
        following = s.points[m + 1]
        if s.measured:
            for i in range(x.size):
                following[i] = x[i] + s.step_size * v[i] * (1.0 - x[i])
        else:
            combine(following, 1.0 if s.additive else 1.0 - s.step_size, x, s.step_size, v)


@kernel
def teach(s: Chain, m: int) -> None:
    """Learner m ascends along its row of `samples`."""
    direction = s.samples[m]
    if s.measured:
        for i in range(direction.size):
            direction[i] *= 1.0 - s.points[m + s.lead, i]
    if s.rate > 0:
        projected_step(s.stepper, s.proposals[m], s.rate, direction)
    else:
        s.energies[m] = ascend(s.stepper, s.proposals[m], direction, s.energies[m])


@kernel
def _begin_block(s: Chain) -> None:
    link_from(s, 0)
    s.unqueried = s.order.size
    s.rounds_left = s.block


@kernel
def _begin_round(s: Chain) -> None:
    # One draw says both whether this round is a query and whose it is.
    place = int(s.rng.random() * s.rounds_left)
    if place >= s.unqueried:
        s.queried = -1
        return
    s.unqueried -= 1
    s.queried = s.order[place]
    s.order[place] = s.order[s.unqueried]
    s.order[s.unqueried] = s.queried


@kernel
def _end_round(s: Chain) -> None:
    s.rounds_left -= 1
    if s.rounds_left > 0:
        return
    s.estimate(s.rewards, s.samples)
    for m in range(s.momentum.size):
        rho = s.momentum[m]
        if m == 0:
            scale(s.samples[m], rho, s.samples[m])
        else:
            combine(s.samples[m], 1.0 - rho, s.samples[m - 1], rho, s.samples[m])
    for m in range(s.energies.size):
        teach(s, m)
    _begin_block(s)


@kernel
def _keep_gradient(s: Chain, gradient: Vector) -> None:
    copy(s.samples[s.queried], gradient)
    flatten(s.stepper.region.normals, s.samples[s.queried])


@kernel
def write_action(s: Chain, action: Vector) -> None:
    """The point of the learner that is being served, or a probe near it; if none is, the chain's end."""
    m = s.queried
    if m < 0:
        copy(action, s.points[s.energies.size])
        return
    pull_in(s.stepper.region, s.delta, s.points[m + s.lead], action)
    if s.delta > 0:
        random_direction(s.stepper.region.normals, s.rng, s.samples[m])
        combine(action, 1.0, action, s.delta, s.samples[m])


@kernel
def _play_or_probe(s: Chain, action: Vector) -> bool:
    _begin_round(s)
    write_action(s, action)
    return False


@kernel
def _learn_from_play(s: Chain, reward: float, gradient: Vector) -> None:
    if s.queried >= 0:
        s.rewards[s.queried] = reward
        if s.delta == 0:
            _keep_gradient(s, gradient)
    _end_round(s)


@kernel
def _play_end(s: Chain, action: Vector) -> bool:
    copy(action, s.points[s.energies.size])
    return False


@kernel
def _begin_queries(s: Chain, reward: float, gradient: Vector) -> None:
    _begin_round(s)


@kernel
def _ask(s: Chain, point: Vector) -> int:
    if 0 <= s.queried < s.energies.size:
        copy(point, s.points[s.queried + s.lead])
        return GRADIENT_QUERY
    _end_round(s)
    return NO_QUERY


@kernel
def _answer(s: Chain, value: float, gradient: Vector) -> None:
    _keep_gradient(s, gradient)
    s.queried += s.block


class _Unchanged(Struct):
    pass


@kernel
def _keep_samples(s: _Unchanged, rewards: Vector, samples: Matrix) -> None:
    """Gradients need no rewriting."""


class ChainAgent(CompiledAgent):
    state: Chain

    def __init__(self, task: Task, state: Chain, schedule: Schedule, *, queries: bool = False) -> None:
        if queries:
            super().__init__(task, state, _play_end, _begin_queries, ask=_ask, answer=_answer)
            self.queries_per_round = state.energies.size / state.block
            self.round_work = self.queries_per_round * task.action_set.work
        else:
            super().__init__(task, state, _play_or_probe, _learn_from_play)
        schedule.apply(self)


def new_chain(
    task: Task,
    rng: Generator,
    sizes: Sizes,
    steps: Steps,
    *,
    momentum: Vector = NO_VECTOR,
    delta: float = 0.0,
    estimate: Estimate | None = None,
) -> Chain:
    learners, block, authors = sizes
    action_set = task.action_set
    # The learners share one warm start: the previous learner's face serves as well as one's own last one.
    stepper = new_stepper(action_set.region(), steps.learner)
    rate = 0.0
    if steps.is_fixed:
        # An `Estimate` leaves out the one-point factor k / delta, which adaptive steps would cancel.
        rate = stepper.step * (action_set.affine_dim / delta if delta else 1.0)
    elif authors:
        rate = stepper.step / math.sqrt(math.ceil(task.horizon / block))
    state = Chain(
        stepper=stepper,
        rng=rng,
        estimate=estimate or bind(_keep_samples, _Unchanged()),
        delta=delta,
        step_size=steps.chain,
        additive=task.case == "A",
        measured=task.case == "B",
        momentum=momentum,
        rate=rate,
        lead=1 if authors else 0,
        proposals=np.tile(action_set.lowest if authors else action_set.center, (learners, 1)),
        energies=np.zeros(learners),
        points=np.tile(action_set.lowest, (learners + 1, 1)),
        rewards=np.zeros(learners),
        samples=np.zeros((learners, action_set.dim)),
        order=np.arange(min(learners, block)),
        block=block,
    )
    _begin_block(state)
    return state
