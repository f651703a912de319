"""Bandit Frank-Wolfe: a long chain, with one-point estimates averaged along it."""

from numpy.random import Generator

from drbandit.agents.chain import ChainAgent, new_chain
from drbandit.agents.chain_options import chain_sizes, chain_steps, falling_momentum
from drbandit.compiled import Matrix, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import scale
from drbandit.learning.protocol import FEEDBACKS, Guarantee, Task
from drbandit.offline.linear_learners import ADAGRAD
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

    Parameters
    ----------
    step : float, optional
        Scales the learners' steps. The default is 1.
    chain : int, optional
        The number of learners, by default 0.05 T^(2/3).
    block : int, optional
        The rounds between updates, by default 0.2 T^(7/9).
    delta : float, optional
        The probes' radius, by default of order T^(-1/9).
    learner : {"adagrad", "fixed"}
        With "fixed", `step` is the learners' step size itself.
    chain_step : float, optional
        The weight of each proposal in the chain, in place of the case's own.
    """

    source = "Zhang, Chen, Hassani and Karbasi 2019; Zhang et al. 2023"
    guarantees = tuple(Guarantee(feedback, "AB", 8 / 9, changing=True) for feedback in FEEDBACKS)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        chain: int | None = None,
        block: int | None = None,
        delta: float | None = None,
        learner: str = ADAGRAD,
        chain_step: float | None = None,
    ) -> None:
        horizon = task.horizon
        schedule = Schedule()
        usual = 0.05 * horizon ** (2 / 3), 0.2 * horizon ** (7 / 9)
        sizes = chain_sizes(task, schedule, (chain, block), usual)
        state = new_chain(
            task,
            rng,
            sizes,
            chain_steps(task, schedule, sizes, 1.0, step, learner, chain_step),
            momentum=falling_momentum(sizes.learners),
            delta=schedule.radius(task.action_set, delta, 4 * horizon ** (-1 / 9)),
            estimate=bind(_estimate, _LastBlock()),
        )
        super().__init__(task, state, schedule)
