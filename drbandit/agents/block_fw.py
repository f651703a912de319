"""(Semi-)Bandit Frank-Wolfe: a chain of linear learners, served once a block."""

import numpy as np
from numpy.random import Generator

from drbandit.agents.chain import ChainAgent, chain_sizes
from drbandit.compiled import Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import scale
from drbandit.learning.gradient_estimator import probe_radius
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, Guarantee, Task

_BASELINE_WEIGHT = 0.3


class _Baselines(Struct):
    # A mean of each learner's earlier rewards; empty when gradients are observed.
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
    values, where `delta` is of order T^(-1/6).
    """

    source = "Pedramfar, Nadew, Quinn and Aggarwal 2024"
    guarantees = (Guarantee(SEMI_BANDIT, "ABCD", 3 / 4), Guarantee(BANDIT, "ABCD", 5 / 6))

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        chain: int | None = None,
        block: int | None = None,
        delta: float | None = None,
    ) -> None:
        values, horizon = task.feedback == BANDIT, task.horizon
        usual = (
            (horizon ** (1 / 6), 1.5 * horizon ** (1 / 3))
            if values
            else (horizon**0.25 / 2, 2 * horizon**0.5)
        )
        step = (0.5 if values else 2.0) if step is None else step
        sizes = chain_sizes(task, chain, block, usual)
        delta = probe_radius(task.action_set, delta, 12 * horizon ** (-1 / 6), most=1) if values else 0.0
        baselines = _Baselines(means=np.zeros(sizes[0] if values else 0))
        super().__init__(task, rng, sizes, step, delta, (_estimate, baselines))
