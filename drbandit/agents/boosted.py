"""Online boosted ascent."""

from numpy.random import Generator

from drbandit.compiled import Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.protocol import (
    BANDIT,
    FULL,
    GRADIENT_QUERY,
    NO_QUERY,
    SEMI_BANDIT,
    CompiledAgent,
    Guarantee,
    Task,
)
from drbandit.limits import whole_number
from drbandit.offline.ascent import Start
from drbandit.offline.boosted import Boost, learn, new_boost, propose
from drbandit.offline.linear_learners import ADAGRAD, ascent_count
from drbandit.offline.schedule import Schedule


@kernel
def _play(s: Boost, action: Vector) -> bool:
    copy(action, s.play)
    return False


@kernel
def _begin_query(s: Boost, reward: float, gradient: Vector) -> None:
    s.querying = True


@kernel
def _ask(s: Boost, point: Vector) -> int:
    if not s.querying:
        return NO_QUERY
    copy(point, s.query)
    return GRADIENT_QUERY


@kernel
def _answer(s: Boost, value: float, gradient: Vector) -> None:
    learn(s, value, gradient)
    s.querying = False


class Boosted(CompiledAgent):
    """Ascends a surrogate that has no bad stationary point, spending one query in each block on it.

    `block` is the block's length in rounds: of order T^(1/3) with gradients and T^(1/5) with values, where a
    query takes two rounds. Under full feedback it queries after every play and needs no blocks. In case C the
    query is the point played, so every gradient is used. `learner="ader"` follows a function that changes.
    """

    source = "Zhang et al. 2022; Pedramfar and Aggarwal 2024; Lu et al. 2026"
    guarantees = (
        Guarantee(SEMI_BANDIT, "ABCD", 2 / 3, changing=True),
        Guarantee(BANDIT, "ABCD", 4 / 5, changing=True),
        Guarantee(FULL, "ABCD", 1 / 2, changing=True),
    )

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        block: int | None = None,
        delta: float | None = None,
        start: Start = "center",
        learner: str = ADAGRAD,
    ) -> None:
        horizon, schedule, radius, queries = task.horizon, Schedule(), 0.0, 1
        asks = task.feedback == FULL and task.case != "C"
        if task.feedback == BANDIT:
            queries, usual_step = 2, 0.5
            block = schedule.size("block", block, 2.5 * horizon**0.2, low=queries)
            radius = schedule.radius(task.action_set, delta, 8 * horizon**-0.2)
        elif task.case == "C":
            # Every query is a point worth playing, so any fixed block keeps the rate.
            block, usual_step = 1 if block is None else whole_number("block", block), 2.0
        elif asks:
            block, usual_step = 1, 2.0
        else:
            block, usual_step = schedule.size("block", block, 2 * horizon ** (1 / 3)), 1.0
        step = usual_step if step is None else step
        state = new_boost(task, rng, start, step, radius, learner, block - queries)
        if asks:
            super().__init__(task, state, _play, _begin_query, ask=_ask, answer=_answer)
            self.queries_per_round = 1.0
        else:
            super().__init__(task, state, propose, learn)
        self.round_work = (ascent_count(learner, horizon // block) - 1) * task.action_set.work / block
        schedule.apply(self)
