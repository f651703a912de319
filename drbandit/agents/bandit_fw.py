"""Bandit Frank-Wolfe: a long chain, with one-point estimates averaged along it."""

from numpy.random import Generator

from drbandit.agents.chain import ChainAgent, chain_sizes, falling_momentum
from drbandit.compiled import Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import scale
from drbandit.learning.protocol import FEEDBACKS, Guarantee, Task
from drbandit.offline.schedule import Schedule

_BASELINE_WEIGHT = 0.3


class _LastBlock(Struct):
    first_reward: float


@kernel
def _estimate(s: _LastBlock, rewards: Vector, samples: Matrix) -> None:
    # Other links of the chain are near this one and do not depend on its probe: an unbiased baseline.
    # The first link has none before it, so it takes the next one or, alone, its own previous reward.
    scale(samples[0], rewards[0] - (rewards[1] if rewards.size > 1 else s.first_reward), samples[0])
    s.first_reward = baseline = rewards[0]
    for m in range(1, rewards.size):
        surprise = rewards[m] - baseline
        scale(samples[m], surprise, samples[m])
        baseline += _BASELINE_WEIGHT * surprise


class BanditFrankWolfe(ChainAgent):
    """Learns a long Frank-Wolfe chain from one-point estimates with momentum. It never reads a gradient.

    `chain`, `block` and `delta` are of order T^(2/3), T^(7/9) and T^(-1/9).
    """

    source = "Zhang, Chen, Hassani and Karbasi 2019; Zhang et al. 2023"
    guarantees = tuple(Guarantee(feedback, "AB", 8 / 9, changing=True) for feedback in FEEDBACKS)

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
        horizon, schedule = task.horizon, Schedule()
        usual = 0.05 * horizon ** (2 / 3), 0.2 * horizon ** (7 / 9)
        sizes = chain_sizes(task, schedule, (chain, block), usual)
        super().__init__(
            task,
            rng,
            schedule,
            sizes,
            step,
            momentum=falling_momentum(sizes.learners),
            delta=schedule.radius(task.action_set, delta, 4 * horizon ** (-1 / 9)),
            estimate=bind(_estimate, _LastBlock()),
        )
