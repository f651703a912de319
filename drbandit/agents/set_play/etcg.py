"""Explore-then-commit greedy: build the set one item at a time, from sample means."""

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
from drbandit.learning.protocol import BANDIT, CompiledAgent, Guarantee, Task
from drbandit.offline.schedule import Schedule
from drbandit.sets.choices import Choices, choices_of, count_limit, list_fitting, most_items

# What a free item is taken to cost, as a share of the dearest, so that its gain can be divided.
_NEARLY_FREE = 1e-12


class _State(Struct):
    comparison: Comparison
    choices: Choices
    rng: Generator
    chosen: Vector
    # The first `fitting` of these are tried in this phase.
    items: Indices
    fitting: int
    # Under unequal costs a gain is divided by its price, and the last trial is of `chosen` alone.
    by_cost: bool
    prices: Vector


@kernel
def _begin_phase(s: _State) -> None:
    s.fitting = list_fitting(s.choices, s.chosen, s.items)
    begin(s.comparison, s.fitting + 1 if s.by_cost and s.fitting else s.fitting)


@kernel
def _propose(s: _State, action: Vector) -> bool:
    copy(action, s.chosen)
    if s.fitting == 0:
        return True
    trial = turn(s.comparison)
    if trial < s.fitting:
        action[s.items[trial]] = 1.0
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    if record(s.comparison, reward):
        s.chosen[_winner(s)] = 1.0
        _begin_phase(s)


@kernel
def _winner(s: _State) -> int:
    """The item of the highest score, with ties broken at random."""
    means = s.comparison.means
    winner = s.items[0]
    highest = -math.inf
    ties = 0
    for trial in range(s.fitting):
        item = s.items[trial]
        score = (means[trial] - means[s.fitting]) / s.prices[item] if s.by_cost else means[trial]
        if score > highest:
            highest = score
            ties = 0
        if score == highest:
            ties += 1
            if s.rng.random() * ties < 1:
                winner = item
    return winner


class Etcg(CompiledAgent):
    """Tries each item beside those chosen so far, keeps the best, and repeats until the set is full.

    Under groups it tries the items that fit, and under unequal costs it keeps the one of most gain for its
    cost. Its guarantee is for a limit on the number of items alone.

    Parameters
    ----------
    task : Task
        It needs ``actions="sets"`` and no lower limit.
    rng : numpy.random.Generator
        Breaks ties.
    repeats : int, optional
        The rounds for which each set is tried. Giving it drops the guarantee.
    """

    source = "Nie, Agarwal, Umrawal, Aggarwal and Quinn 2022"
    guarantees = (Guarantee(BANDIT, "A", 2 / 3, rounded=True),)

    def __init__(self, task: Task, rng: Generator, *, repeats: int | None = None) -> None:
        need_sets(task)
        choices = choices_of(task.action_set)
        horizon = task.horizon
        n = task.action_set.dim
        k = sum(most_items(choices))
        schedule = Schedule()
        width = math.sqrt(2 * math.log(horizon))
        repeats = schedule.size("repeats", repeats, repeats_for(horizon * width / (n + 2 * n * k * width)))
        if count_limit(task.action_set) is None:
            schedule.void("the limit is not a plain count")
        elif horizon < n * (k + 1):
            schedule.void(f"the horizon is below n (k + 1) = {n * (k + 1):,}")
        by_cost = bool(np.ptp(choices.costs) > 0)
        first_trials = n + 1 if by_cost else n
        remark_if_unfinished(schedule, repeats * sum(first_trials - j for j in range(k)), horizon)
        state = _State(
            comparison=Comparison(repeats=repeats, means=np.zeros(n + 1)),
            choices=choices,
            rng=rng,
            chosen=np.zeros(n),
            items=np.zeros(n, np.int64),
            by_cost=by_cost,
            prices=np.maximum(choices.costs, _NEARLY_FREE * choices.costs.max()),
        )
        _begin_phase(state)
        super().__init__(task, state, _propose, _learn)
        schedule.apply(self)
