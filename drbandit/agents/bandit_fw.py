"""Bandit Frank-Wolfe: a long chain, with one-point estimates averaged along it."""

import numpy as np
from numpy.random import Generator

from drbandit.agents.chain import ChainAgent, chain_sizes
from drbandit.compiled import Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, fill
from drbandit.learning.gradient_estimator import probe_radius
from drbandit.learning.protocol import FEEDBACKS, Guarantee, Task
from drbandit.offline.frank_wolfe import momentum_weight

_BASELINE_WEIGHT = 0.3


class _Momentum(Struct):
    average: Vector


@kernel
def _estimate(s: _Momentum, rewards: Vector, samples: Matrix) -> None:
    # Earlier links of the chain are near this one and do not depend on its probe: an unbiased baseline.
    baseline = rewards[0]
    fill(s.average, 0.0)
    for m in range(rewards.size):
        rho, surprise = momentum_weight(m + 1), rewards[m] - baseline
        combine(s.average, 1.0 - rho, s.average, rho * surprise, samples[m])
        copy(samples[m], s.average)
        baseline += _BASELINE_WEIGHT * surprise


class BanditFrankWolfe(ChainAgent):
    """Learns a long Frank-Wolfe chain from one-point estimates with momentum. It never reads a gradient.

    `chain`, `block` and `delta` are of order T^(2/3), T^(7/9) and T^(-1/9).
    """

    source = "Zhang, Chen, Hassani and Karbasi 2019; Zhang et al. 2023"
    guarantees = tuple(Guarantee(feedback, "AB", 8 / 9) for feedback in FEEDBACKS)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float = 1.0,
        chain: int | None = None,
        block: int | None = None,
        delta: float | None = None,
    ) -> None:
        horizon = task.horizon
        sizes = chain_sizes(task, chain, block, (0.05 * horizon ** (2 / 3), 0.2 * horizon ** (7 / 9)))
        delta = probe_radius(task.action_set, delta, 4 * horizon ** (-1 / 9), most=1)
        momentum = _Momentum(average=np.zeros(task.action_set.dim))
        super().__init__(task, rng, sizes, step, delta, (_estimate, momentum))
