"""A Frank-Wolfe chain that explores by coin flips, and learns from each probe at once."""

import math

from numpy.random import Generator

from drbandit.agents.block_fw import Baselines, new_baselines, weigh_probe
from drbandit.agents.chain import Chain, link_from, new_chain, teach, write_action
from drbandit.agents.chain_options import chain_sizes, chain_steps
from drbandit.compiled import Struct, Vector, kernel
from drbandit.learning.protocol import FEEDBACKS, CompiledAgent, Guarantee, Task
from drbandit.limits import positive_number
from drbandit.offline.linear_learners import ADAGRAD
from drbandit.offline.schedule import Schedule


class _State(Struct):
    chain: Chain
    baselines: Baselines
    chance: float
    # The chance that some learner's coin says to explore.
    any_chance: float


@kernel
def _propose(s: _State, action: Vector) -> bool:
    chain = s.chain
    draw = s.chain.rng.random()
    chain.queried = -1
    if draw < s.any_chance:
        # One draw stands for all the coins, since the place of the first success is geometric.
        chain.queried = min(int(math.log1p(-draw) / math.log1p(-s.chance)), chain.energies.size - 1)
    write_action(chain, action)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    m = s.chain.queried
    if m >= 0:
        weigh_probe(s.baselines, m, reward, s.chain.samples[m])
        teach(s.chain, m)
        link_from(s.chain, m)


class CoinFrankWolfe(CompiledAgent):
    """Flips a coin for each step of a Frank-Wolfe chain, and probes the first that says so.

    Only that step's learner is updated, at once. It never reads a gradient. This is the bandit scheme of
    Niazadeh et al. on a chain of linear learners. Its orders are derived here, and not read in their paper.

    Parameters
    ----------
    step : float, optional
        Scales the learners' steps. The default is 0.5.
    chain : int, optional
        The number of learners, by default T^(1/6).
    chance : float, optional
        The chance that a coin says to explore, by default T^(-1/3) / 1.5.
    delta : float, optional
        The probes' radius, by default of order T^(-1/6).
    learner : {"adagrad", "fixed"}
        With "fixed", `step` is the learners' step size itself.
    chain_step : float, optional
        The weight of each proposal in the chain, in place of the case's own.
    """

    source = "After Niazadeh et al. 2021"
    guarantees = tuple(Guarantee(feedback, "A", 5 / 6, changing=True) for feedback in FEEDBACKS)
    state: _State

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        chain: int | None = None,
        chance: float | None = None,
        delta: float | None = None,
        learner: str = ADAGRAD,
        chain_step: float | None = None,
    ) -> None:
        horizon = task.horizon
        schedule = Schedule()
        if chance is None:
            chance = horizon ** (-1 / 3) / 1.5
        elif positive_number("chance", chance) >= 1:
            raise ValueError(f"chance must be below 1, got {chance!r}")
        else:
            schedule.void("chance is fixed")
        sizes = chain_sizes(task, schedule, (chain, None), (horizon ** (1 / 6), 1))
        steps = chain_steps(task, schedule, sizes, 0.5, step, learner, chain_step)
        radius = schedule.radius(task.action_set, delta, 12 * horizon ** (-1 / 6))
        state = _State(
            chain=new_chain(task, rng, sizes, steps, delta=radius),
            baselines=new_baselines(sizes.learners),
            chance=chance,
            any_chance=1 - (1 - chance) ** sizes.learners,
        )
        # The scheme divides each estimate by the chance. An adaptive step cancels that, and has no rate.
        state.chain.rate /= chance
        super().__init__(task, state, _propose, _learn)
        schedule.apply(self)
