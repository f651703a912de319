"""Online boosted ascent.

Blocks follow the clock, and an estimate is used whenever its feedback is in. A ring remembers what each round
that may still be outstanding was for. With no delay, that is this round and the one before.
"""

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.gradient_estimator import Estimator, new_estimator, record
from drbandit.learning.protocol import (
    BANDIT,
    FULL,
    GRADIENT_QUERY,
    NO_QUERY,
    SEMI_BANDIT,
    CompiledAgent,
    Guarantee,
    Task,
    Unsupported,
)
from drbandit.limits import MAX_DENSE_ENTRIES, whole_number
from drbandit.offline.ascent import Start
from drbandit.offline.boosted import Boost, begin_block, image, new_boost, propose, to_direction
from drbandit.offline.linear_learners import ADAGRAD, ascent_count, chosen_step
from drbandit.offline.schedule import Schedule

_IDLE = -1


class _State(Struct):
    boost: Boost
    # Reads the feedback. The ascent's own estimator sends the probes, and may be in the middle of a pair.
    reader: Estimator
    # Places in the ring: of the round played last, and of the round whose feedback is in hand.
    played: int
    heard: int
    # For each place: that of the first round of its estimate, or _IDLE; and its reward.
    firsts: Indices
    rewards: Vector
    # For an estimate, at the place of its first round: the rounds not yet heard of, its query, its probe.
    unheard: Indices
    queries: Matrix
    directions: Matrix
    block_ended: bool
    moved: bool
    asking: bool


@kernel
def _begin_round(s: _State) -> None:
    boost = s.boost
    s.played = s.played + 1 if s.played + 1 < s.firsts.size else 0
    s.heard = s.played
    if s.block_ended:
        begin_block(boost)
    elif s.moved:
        image(boost.case, boost.ascent.region.lowest, 1.0, boost.ascent.x, boost.play)
    s.block_ended = False
    s.moved = False


@kernel
def _remember_query(s: _State) -> None:
    prober = s.boost.ascent.estimator
    place = s.played
    if prober.queries == 1:
        s.firsts[place] = place - 1 if place > 0 else s.firsts.size - 1
        prober.queries = 0
    else:
        s.firsts[place] = place
        copy(s.queries[place], s.boost.query)
        if prober.delta > 0:
            copy(s.directions[place], prober.direction)
            s.unheard[place] = 2
            prober.queries = 1
    s.block_ended = prober.queries == 0


@kernel
def _play_or_probe(s: _State, action: Vector) -> bool:
    _begin_round(s)
    propose(s.boost, action)
    if s.boost.querying:
        _remember_query(s)
    else:
        s.firsts[s.played] = _IDLE
    return False


@kernel
def _arrive(s: _State, round: int, prices: Vector) -> None:
    s.heard = round % s.firsts.size


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    first = s.firsts[s.heard]
    reader = s.reader
    if first == _IDLE:
        return
    if reader.delta == 0:
        record(reader, reward, gradient)
    else:
        s.rewards[s.heard] = reward
        s.unheard[first] -= 1
        if s.unheard[first] > 0:
            return
        copy(reader.direction, s.directions[first])
        record(reader, s.rewards[first], gradient)
        record(reader, s.rewards[(first + 1) % s.firsts.size], gradient)
    to_direction(s.boost.case, s.queries[first], reader.estimate)
    s.boost.ascent.move(s.boost.ascent.x, reader.estimate)
    s.moved = True


@kernel
def _play(s: _State, action: Vector) -> bool:
    _begin_round(s)
    _remember_query(s)
    copy(action, s.boost.play)
    return False


@kernel
def _begin_query(s: _State, reward: float, gradient: Vector) -> None:
    s.asking = True


@kernel
def _ask(s: _State, point: Vector) -> int:
    if not s.asking:
        return NO_QUERY
    s.asking = False
    copy(point, s.queries[s.heard])
    return GRADIENT_QUERY


def _new_state(task: Task, boost: Boost) -> _State:
    # A pair's first round is needed until its second is heard of, one round longer than the delay.
    places = min(task.delay, task.horizon) + 2
    dim = task.action_set.dim
    if 2 * places * dim > MAX_DENSE_ENTRIES:
        raise Unsupported(f"a delay of {task.delay:,} needs too much memory at this dimension")
    prober = boost.ascent.estimator
    return _State(
        boost=boost,
        reader=new_estimator(prober.region, prober.rng, prober.delta),
        firsts=np.full(places, _IDLE),
        rewards=np.zeros(places),
        unheard=np.zeros(places, dtype=np.int64),
        queries=np.zeros((places, dim)),
        directions=np.zeros((places, dim if prober.delta else 0)),
    )


class Boosted(CompiledAgent):
    """Ascends a surrogate that has no bad stationary point, spending one query in each block on it.

    Under full feedback it queries after every play and needs no blocks. In case C the query is the point
    played, so every gradient is used. It takes late feedback itself.

    Parameters
    ----------
    step : float, optional
        Scales the steps. The default is from 0.5 to 2, by the feedback.
    block : int, optional
        The rounds between updates, by default of order T^(1/3) with gradients and T^(1/5) with values.
    delta : float, optional
        The probes' radius with values, by default of order T^(-1/5).
    start : {"center", "lowest", "trap"} or array_like
        The first point. "trap" is the problem's bad start.
    learner : {"adagrad", "ader", "fixed"}
        "ader" follows a function that changes. With "fixed", `step` is the step size itself.
    """

    source = "Zhang et al. 2022; Pedramfar and Aggarwal 2024; Lu et al. 2026"
    guarantees = (
        Guarantee(SEMI_BANDIT, "ABCD", 2 / 3, changing=True, delayed=True),
        Guarantee(BANDIT, "ABCD", 4 / 5, changing=True, delayed=True),
        Guarantee(FULL, "ABCD", 1 / 2, changing=True, delayed=True),
    )
    handles_delay = True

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
        horizon = task.horizon
        schedule = Schedule()
        radius = 0.0
        queries = 1
        asks = task.feedback == FULL and task.case != "C"
        if task.feedback == BANDIT:
            queries = 2
            usual_step = 0.5
            block = schedule.size("block", block, 2.5 * horizon**0.2, low=queries)
            radius = schedule.radius(task.action_set, delta, 8 * horizon**-0.2)
        elif task.case == "C":
            # Every query is a point worth playing, so any fixed block keeps the rate.
            block = 1 if block is None else whole_number("block", block)
            usual_step = 2.0
        elif asks:
            block = 1
            usual_step = 2.0
        else:
            block = schedule.size("block", block, 2 * horizon ** (1 / 3))
            usual_step = 1.0
        step = chosen_step(learner, step, usual_step, schedule, late=task.delay / block)
        state = _new_state(task, new_boost(task, rng, start, step, radius, learner, block - queries))
        arrive = _arrive if task.delay else None
        if asks:
            super().__init__(task, state, _play, _begin_query, ask=_ask, answer=_learn, arrive=arrive)
            self.queries_per_round = 1.0
        else:
            super().__init__(task, state, _play_or_probe, _learn, arrive=arrive)
        self.round_work = (ascent_count(learner, horizon // block) - 1) * task.action_set.work / block
        schedule.apply(self)
