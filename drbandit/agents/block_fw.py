"""(Semi-)Bandit Frank-Wolfe: a chain of linear learners, served once a block."""

import numpy as np
from numpy.random import Generator

from drbandit.agents.chain import ChainAgent, chain_sizes, uses_authors_preset
from drbandit.agents.requirements import need_gradients
from drbandit.compiled import Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import scale
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, Guarantee, Task
from drbandit.offline.schedule import Schedule

_BASELINE_WEIGHT = 0.3


class _Baselines(Struct):
    # A mean of each learner's earlier rewards.
    means: Vector
    blocks: int


@kernel
def _estimate(s: _Baselines, rewards: Vector, samples: Matrix) -> None:
    s.blocks += 1
    for m in range(s.means.size):
        surprise = rewards[m] - s.means[m]
        scale(samples[m], surprise if s.blocks > 1 else 0.0, samples[m])
        s.means[m] += max(1.0 / s.blocks, _BASELINE_WEIGHT) * surprise


class BlockFrankWolfe(ChainAgent):
    """Learns each step of a Frank-Wolfe chain online, from one query a block.

    `chain` and `block` are M and L: of order T^(1/4) and T^(1/2) with gradients; T^(1/6) and T^(1/3) with
    values, where `delta` is of order T^(-1/6). `preset="authors"` is the SBFW of the authors' experiments.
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
    ) -> None:
        values, horizon, schedule = task.feedback == BANDIT, task.horizon, Schedule()
        if authors := uses_authors_preset(preset, schedule):
            need_gradients(task)
            usual, usual_step = (horizon**0.25, horizon**0.5), 1.0
        elif values:
            usual, usual_step = (horizon ** (1 / 6), 1.5 * horizon ** (1 / 3)), 0.5
        else:
            usual, usual_step = (horizon**0.25 / 2, 2 * horizon**0.5), 2.0
        sizes = chain_sizes(task, schedule, (chain, block), usual, authors=authors)
        super().__init__(
            task,
            rng,
            schedule,
            sizes,
            usual_step if step is None else step,
            delta=schedule.radius(task.action_set, delta, 12 * horizon ** (-1 / 6)) if values else 0.0,
            estimate=bind(_estimate, _Baselines(means=np.zeros(sizes.learners))) if values else None,
        )
