"""The Frank-Wolfe agents for full feedback. They differ only in the chain's sizes and its momentum."""

import numpy as np
from numpy.random import Generator

from drbandit.agents.chain import ChainAgent, chain_sizes, falling_momentum, uses_authors_preset
from drbandit.agents.requirements import need_queries
from drbandit.compiled import NO_VECTOR
from drbandit.learning.protocol import FULL, Guarantee, Task
from drbandit.limits import flag, real_number
from drbandit.offline.schedule import Schedule

_STEP = 4.0


class MetaFrankWolfe(ChainAgent):
    """Queries every point of a Frank-Wolfe chain of T^beta learners in every round.

    Without `momentum`, beta is 1/2 by default and the regret T^max(1/2, 1 - beta). With it, gradients are
    averaged along the chain, beta is 3/2 by default and the regret T^(1 - beta/3).
    """

    source = "Chen, Hassani and Karbasi 2018; Chen, Harshaw, Hassani and Karbasi 2018; Zhang et al. 2023"
    guarantees: tuple[Guarantee, ...] = (Guarantee(FULL, "ABCD", 1 / 2, changing=True),)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float = _STEP,
        beta: float | None = None,
        momentum: bool = False,
        chain: int | None = None,
    ) -> None:
        need_queries(task)
        momentum, schedule = flag("momentum", momentum), Schedule()
        beta = (1.5 if momentum else 0.5) if beta is None else real_number("beta", beta, 0, 1.5)
        cases, exponent = ("AB", 1 - beta / 3) if momentum else ("ABCD", max(0.5, 1 - beta))
        self.guarantees = (Guarantee(FULL, cases, exponent, changing=True),)
        if beta == 0:
            schedule.void("the chain does not grow")
        sizes = chain_sizes(task, schedule, (chain, None), (task.horizon**beta, 1), queries=True)
        weights = falling_momentum(sizes.learners) if momentum else NO_VECTOR
        super().__init__(task, rng, schedule, sizes, step, queries=True, momentum=weights)


class MonoFrankWolfe(ChainAgent):
    """Makes one query a round, so a chain of T^(3/5) learners is served once in as many rounds.

    A block's functions are sampled without replacement, so the momentum weights rise again after the middle.
    """

    source = "Zhang, Chen, Hassani and Karbasi 2019; Zhang et al. 2023"
    guarantees = (Guarantee(FULL, "AB", 4 / 5, changing=True),)

    def __init__(self, task: Task, rng: Generator, *, step: float = _STEP, chain: int | None = None) -> None:
        need_queries(task)
        schedule, even = Schedule(), 2 * max(1, round(task.horizon**0.6 / 2))
        sizes = chain_sizes(task, schedule, (chain, None), (even, 1))
        count, m = sizes.learners, np.arange(1, sizes.learners + 1)
        weights = np.where(m <= count / 2 + 1, falling_momentum(count), 1.5 / (count - m + 2) ** (2 / 3))
        super().__init__(task, rng, schedule, sizes, step, queries=True, momentum=weights)


class GeneralizedMetaFrankWolfe(ChainAgent):
    """Trades queries for regret: T^beta of them a round give T^((2 - beta)/3), for beta up to 1/2.

    `chain` and `block` are T^((1 + beta)/3) and T^((1 - 2 beta)/3). `preset="authors"` is the GMFW of the
    authors' experiments.
    """

    source = "Pedramfar, Nadew, Quinn and Aggarwal 2024"
    guarantees: tuple[Guarantee, ...] = (Guarantee(FULL, "ABCD", 2 / 3, changing=True),)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        beta: float = 0.0,
        chain: int | None = None,
        block: int | None = None,
        preset: str | None = None,
    ) -> None:
        need_queries(task)
        beta, schedule = real_number("beta", beta, 0, 0.5), Schedule()
        self.guarantees = (Guarantee(FULL, "ABCD", (2 - beta) / 3, changing=True),)
        usual = task.horizon ** ((1 + beta) / 3), task.horizon ** ((1 - 2 * beta) / 3)
        authors = uses_authors_preset(preset, schedule)
        sizes = chain_sizes(task, schedule, (chain, block), usual, queries=True, authors=authors)
        step = (1.0 if authors else _STEP) if step is None else step
        super().__init__(task, rng, schedule, sizes, step, queries=True)
