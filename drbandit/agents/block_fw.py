"""(Semi-)Bandit Frank-Wolfe: a chain of linear learners, served once a block."""

import numpy as np
from numpy.random import Generator

from drbandit.agents.chain import ChainAgent, new_chain
from drbandit.agents.chain_options import chain_sizes, chain_steps, uses_authors_preset
from drbandit.agents.requirements import need_gradients
from drbandit.compiled import Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import scale
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, Guarantee, Task
from drbandit.offline.linear_learners import ADAGRAD
from drbandit.offline.schedule import Schedule

_BASELINE_WEIGHT = 0.3


class Baselines(Struct):
    # A mean of each learner's earlier rewards, and their number.
    means: Vector
    counts: Vector


def new_baselines(learners: int) -> Baselines:
    return Baselines(means=np.zeros(learners), counts=np.zeros(learners))


@kernel
def weigh_probe(s: Baselines, m: int, reward: float, direction: Vector) -> None:
    """Scale learner m's probe by its reward less the baseline. A first probe only sets the baseline."""
    s.counts[m] += 1.0
    surprise = reward - s.means[m]
    scale(direction, surprise if s.counts[m] > 1 else 0.0, direction)
    s.means[m] += max(1.0 / s.counts[m], _BASELINE_WEIGHT) * surprise


@kernel
def _estimate(s: Baselines, rewards: Vector, samples: Matrix) -> None:
    for m in range(rewards.size):
        weigh_probe(s, m, rewards[m], samples[m])


class BlockFrankWolfe(ChainAgent):
    """Learns each step of a Frank-Wolfe chain online, from one query a block.

    Parameters
    ----------
    step : float, optional
        Scales the learners' steps. The default is 2 with gradients and 0.5 with values.
    chain : int, optional
        The number of learners, by default of order T^(1/4) with gradients and T^(1/6) with values.
    block : int, optional
        The rounds between updates, by default of order T^(1/2) with gradients and T^(1/3) with values.
    delta : float, optional
        The probes' radius with values, by default of order T^(-1/6).
    preset : {"authors"}, optional
        Plays the SBFW of the authors' experiments.
    learner : {"adagrad", "fixed"}
        With "fixed", `step` is the learners' step size itself.
    chain_step : float, optional
        The weight of each proposal in the chain, in place of the case's own.
    """

    source = "Pedramfar, Nadew, Quinn and Aggarwal 2024"
    guarantees = (
        Guarantee(SEMI_BANDIT, "ABCD", 3 / 4, changing=True),
        Guarantee(BANDIT, "ABCD", 5 / 6, changing=True),
    )

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        chain: int | None = None,
        block: int | None = None,
        delta: float | None = None,
        preset: str | None = None,
        learner: str = ADAGRAD,
        chain_step: float | None = None,
    ) -> None:
        values = task.feedback == BANDIT
        horizon = task.horizon
        schedule = Schedule()
        if authors := uses_authors_preset(preset, schedule):
            need_gradients(task)
            usual = (horizon**0.25, horizon**0.5)
            usual_step = 1.0
        elif values:
            usual = (horizon ** (1 / 6), 1.5 * horizon ** (1 / 3))
            usual_step = 0.5
        else:
            usual = (horizon**0.25 / 2, 2 * horizon**0.5)
            usual_step = 2.0
        sizes = chain_sizes(task, schedule, (chain, block), usual, authors=authors)
        state = new_chain(
            task,
            rng,
            sizes,
            chain_steps(task, schedule, sizes, usual_step, step, learner, chain_step),
            delta=schedule.radius(task.action_set, delta, 12 * horizon ** (-1 / 6)) if values else 0.0,
            estimate=bind(_estimate, new_baselines(sizes.learners)) if values else None,
        )
        super().__init__(task, state, schedule)
