"""Randomized greedy learning: the double greedy algorithm, run on sample means."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.agents.set_play.comparison import (
    Comparison,
    begin,
    record,
    remark_if_unfinished,
    repeats_for,
    turn,
)
from drbandit.agents.set_play.requirements import need_sets
from drbandit.compiled import Indices, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.protocol import BANDIT, CompiledAgent, Guarantee, Task, Unsupported
from drbandit.offline.schedule import Schedule
from drbandit.sets.choices import count_limit

# The sets that decide an item, in the order of play.
_TRIALS = 4
_SMALL_WITH, _SMALL, _LARGE, _LARGE_WITHOUT = range(_TRIALS)


class _State(Struct):
    comparison: Comparison
    rng: Generator
    # The two sets agree on the first `decided` items of `order`. Only the large one holds the rest.
    small: Vector
    large: Vector
    order: Indices
    decided: int


@kernel
def _propose(s: _State, action: Vector) -> bool:
    if s.decided == s.order.size:
        copy(action, s.small)
        return True
    trial = turn(s.comparison)
    copy(action, s.small if trial <= _SMALL else s.large)
    action[s.order[s.decided]] = 1.0 if trial in (_SMALL_WITH, _LARGE) else 0.0
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    if not record(s.comparison, reward):
        return
    means = s.comparison.means
    by_adding = max(means[_SMALL_WITH] - means[_SMALL], 0.0)
    by_dropping = max(means[_LARGE_WITHOUT] - means[_LARGE], 0.0)
    if by_dropping == 0 or s.rng.random() * (by_adding + by_dropping) < by_adding:
        s.small[s.order[s.decided]] = 1.0
    else:
        s.large[s.order[s.decided]] = 0.0
    s.decided += 1
    begin(s.comparison, _TRIALS if s.decided < s.order.size else 0)


class Rgl(CompiledAgent):
    """Grows an empty set and shrinks a full one until they meet, deciding one item at a time.

    Parameters
    ----------
    task : Task
        It needs ``actions="sets"`` and no limit. The objective need not be monotone.
    rng : numpy.random.Generator
        Orders the items, and decides those that gain both ways.
    repeats : int, optional
        The rounds for which each set is tried. Giving it drops the guarantee.
    """

    source = "Fourati, Aggarwal, Quinn and Alouini 2023"
    guarantees = (Guarantee(BANDIT, "AB", 2 / 3, 1 / 2, rounded=True),)

    def __init__(self, task: Task, rng: Generator, *, repeats: int | None = None) -> None:
        need_sets(task)
        n = task.action_set.dim
        if count_limit(task.action_set) != n:
            raise Unsupported("it needs every set to be feasible, as in a Cube")
        schedule = Schedule()
        usual = repeats_for(task.horizon * math.sqrt(25 / 32 * math.log(task.horizon)))
        repeats = schedule.size("repeats", repeats, usual)
        remark_if_unfinished(schedule, _TRIALS * n * repeats, task.horizon)
        state = _State(
            comparison=Comparison(repeats=repeats, rotates=True, count=_TRIALS, means=np.zeros(_TRIALS)),
            rng=rng,
            small=np.zeros(n),
            large=np.ones(n),
            order=rng.permutation(n),
        )
        super().__init__(task, state, _propose, _learn)
        schedule.apply(self)
