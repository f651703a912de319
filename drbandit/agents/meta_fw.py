"""The Frank-Wolfe agents for full feedback. They differ only in the chain's sizes and its momentum."""

import numpy as np
from numpy.random import Generator

from drbandit.agents.chain import ChainAgent, new_chain
from drbandit.agents.chain_options import chain_sizes, chain_steps, falling_momentum, uses_authors_preset
from drbandit.agents.requirements import need_queries
from drbandit.compiled import NO_VECTOR
from drbandit.learning.protocol import FULL, Guarantee, Task
from drbandit.limits import flag, real_number
from drbandit.offline.linear_learners import ADAGRAD
from drbandit.offline.schedule import Schedule

_STEP = 4.0


class MetaFrankWolfe(ChainAgent):
    """Queries every point of a Frank-Wolfe chain of T^beta learners in every round.

    Parameters
    ----------
    step : float, optional
        Scales the learners' steps. The default is 4.
    beta : float, optional
        Up to 3/2. The default is 1/2, or 3/2 with momentum.
    momentum : bool
        Averages the gradients along the chain. The regret is then T^(1 - beta/3), not T^max(1/2, 1 - beta).
    chain : int, optional
        The number of learners, in place of T^beta.
    learner : {"adagrad", "fixed"}
        With "fixed", `step` is the learners' step size itself.
    chain_step : float, optional
        The weight of each proposal in the chain, in place of the case's own.
    """

    source = "Chen, Hassani and Karbasi 2018; Chen, Harshaw, Hassani and Karbasi 2018; Zhang et al. 2023"
    guarantees: tuple[Guarantee, ...] = (Guarantee(FULL, "ABCD", 1 / 2, changing=True),)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        beta: float | None = None,
        momentum: bool = False,
        chain: int | None = None,
        learner: str = ADAGRAD,
        chain_step: float | None = None,
    ) -> None:
        need_queries(task)
        momentum = flag("momentum", momentum)
        schedule = Schedule()
        beta = (1.5 if momentum else 0.5) if beta is None else real_number("beta", beta, 0, 1.5)
        cases, exponent = ("AB", 1 - beta / 3) if momentum else ("ABCD", max(0.5, 1 - beta))
        self.guarantees = (Guarantee(FULL, cases, exponent, changing=True),)
        if beta == 0:
            schedule.void("the chain does not grow")
        sizes = chain_sizes(task, schedule, (chain, None), (task.horizon**beta, 1), queries=True)
        weights = falling_momentum(sizes.learners) if momentum else NO_VECTOR
        steps = chain_steps(task, schedule, sizes, _STEP, step, learner, chain_step)
        super().__init__(task, new_chain(task, rng, sizes, steps, momentum=weights), schedule, queries=True)


class MonoFrankWolfe(ChainAgent):
    """Makes one query a round, so a chain of T^(3/5) learners is served once in as many rounds.

    A block's functions are sampled without replacement, so the momentum weights rise again after the middle.

    Parameters
    ----------
    step : float, optional
        Scales the learners' steps. The default is 4.
    chain : int, optional
        The number of learners, and of rounds in a block.
    learner : {"adagrad", "fixed"}
        With "fixed", `step` is the learners' step size itself.
    chain_step : float, optional
        The weight of each proposal in the chain, in place of the case's own.
    """

    source = "Zhang, Chen, Hassani and Karbasi 2019; Zhang et al. 2023"
    guarantees = (Guarantee(FULL, "AB", 4 / 5, changing=True),)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        chain: int | None = None,
        learner: str = ADAGRAD,
        chain_step: float | None = None,
    ) -> None:
        need_queries(task)
        schedule = Schedule()
        even = 2 * max(1, round(task.horizon**0.6 / 2))
        sizes = chain_sizes(task, schedule, (chain, None), (even, 1))
        count = sizes.learners
        m = np.arange(1, sizes.learners + 1)
        weights = np.where(m <= count / 2 + 1, falling_momentum(count), 1.5 / (count - m + 2) ** (2 / 3))
        steps = chain_steps(task, schedule, sizes, _STEP, step, learner, chain_step)
        super().__init__(task, new_chain(task, rng, sizes, steps, momentum=weights), schedule, queries=True)


class GeneralizedMetaFrankWolfe(ChainAgent):
    """Trades queries for regret: T^beta of them a round give T^((2 - beta)/3), for beta up to 1/2.

    Parameters
    ----------
    step : float, optional
        Scales the learners' steps. The default is 4.
    beta : float
        From 0 to 1/2.
    chain : int, optional
        The number of learners, by default T^((1 + beta)/3).
    block : int, optional
        The rounds between updates, by default T^((1 - 2 beta)/3).
    preset : {"authors"}, optional
        Plays the GMFW of the authors' experiments.
    learner : {"adagrad", "fixed"}
        With "fixed", `step` is the learners' step size itself.
    chain_step : float, optional
        The weight of each proposal in the chain, in place of the case's own.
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
        learner: str = ADAGRAD,
        chain_step: float | None = None,
    ) -> None:
        need_queries(task)
        beta = real_number("beta", beta, 0, 0.5)
        schedule = Schedule()
        self.guarantees = (Guarantee(FULL, "ABCD", (2 - beta) / 3, changing=True),)
        usual = task.horizon ** ((1 + beta) / 3), task.horizon ** ((1 - 2 * beta) / 3)
        authors = uses_authors_preset(preset, schedule)
        sizes = chain_sizes(task, schedule, (chain, block), usual, queries=True, authors=authors)
        steps = chain_steps(task, schedule, sizes, 1.0 if authors else _STEP, step, learner, chain_step)
        super().__init__(task, new_chain(task, rng, sizes, steps), schedule, queries=True)
