"""Online greedy: each of the k slots has weights of its own, and learns only in a round that probes it."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.agents.set_play.requirements import need_count
from drbandit.agents.set_play.reward_scale import RewardScale, reward_scale, scaled
from drbandit.agents.set_play.weights import Weights, draw, equal_weights, reinforce, set_log
from drbandit.compiled import Indices, Struct, Vector, kernel
from drbandit.compiled.vectors import fill
from drbandit.learning.protocol import BANDIT, CompiledAgent, Guarantee, Task
from drbandit.limits import check_dense, flag, positive_number, real_number
from drbandit.offline.schedule import Schedule


class _State(Struct):
    slots: list[Weights]
    scale: RewardScale
    rng: Generator
    # The chance that a round probes each slot. With the chance that is left it probes none.
    probe_chances: Vector
    redraws: bool
    rate: float
    # Whether a slot's r-th update has the rate over sqrt(r).
    slows: bool
    updates: Indices
    # This round's items by slot, and the slot that it probes, or k.
    drawn: Indices
    probed: int
    saved_logs: Vector


@kernel
def _propose(s: _State, action: Vector) -> bool:
    k = s.drawn.size
    left = s.rng.random()
    s.probed = 0
    while s.probed < k and left >= s.probe_chances[s.probed]:
        left -= s.probe_chances[s.probed]
        s.probed += 1
    fill(action, 0.0)
    for slot in range(s.probed):
        item = draw(s.slots[slot], s.rng)
        if s.redraws and action[item]:
            item = _draw_new(s, slot)
        s.drawn[slot] = item
        action[item] = 1.0
    if s.probed < k:
        item = int(s.rng.random() * action.size)
        while s.redraws and action[item]:
            item = int(s.rng.random() * action.size)
        s.drawn[s.probed] = item
        action[item] = 1.0
    return False


@kernel
def _draw_new(s: _State, slot: int) -> int:
    """A draw among the items that no earlier slot has. Drawing until one comes up could take for ever."""
    weights = s.slots[slot]
    for earlier in range(slot):
        s.saved_logs[earlier] = weights.logs[s.drawn[earlier]]
        set_log(weights, s.drawn[earlier], -math.inf)
    item = draw(weights, s.rng)
    for earlier in range(slot):
        set_log(weights, s.drawn[earlier], s.saved_logs[earlier])
    return item


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    share = scaled(s.scale, reward)
    slot = s.probed
    if slot < s.drawn.size:
        s.updates[slot] += 1
        rate = s.rate / math.sqrt(s.updates[slot]) if s.slows else s.rate
        reinforce(s.slots[slot], s.drawn[slot], rate * share)


class _OnlineGreedy(CompiledAgent):
    guarantees = (Guarantee(BANDIT, "A", 2 / 3, changing=True, rounded=True),)

    def __init__(
        self, task: Task, schedule: Schedule, reward_range: float, probe_chances: Vector, **fields: Any
    ) -> None:
        n = task.action_set.dim
        k = probe_chances.size
        check_dense("a weight for each slot and item", k, 3 * n)
        state = _State(
            slots=[equal_weights(n) for _ in range(k)],
            scale=reward_scale(self, schedule, reward_range, task.horizon),
            probe_chances=probe_chances,
            updates=np.zeros(k, np.int64),
            drawn=np.zeros(k, np.int64),
            saved_logs=np.zeros(k),
            **fields,
        )
        super().__init__(task, state, _propose, _learn)
        schedule.apply(self)


class OgOpaque(_OnlineGreedy):
    """Now and then plays the first few slots and one random item, and credits the next slot with the reward.

    At its prescribed rates it hardly learns in 10^5 rounds. Published runs multiply them by 4 to 64.

    Parameters
    ----------
    task : Task
        It needs ``actions="sets"`` and a limit on the number of items alone.
    rng : numpy.random.Generator
        Draws the items.
    redraw : bool
        Whether a slot draws again when its item is taken. False gives the other published form, which plays
        the union of the draws and has rates of its own.
    gamma : float, optional
        The chance that a round probes. Giving it drops the guarantee.
    eta : float, optional
        The learning rate. Giving it drops the guarantee.
    boost : float
        Multiplies the learning rate.
    reward_range : float
        Rewards lie between 0 and this.
    """

    source = "Streeter and Golovin 2008"

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        redraw: bool = True,
        gamma: float | None = None,
        eta: float | None = None,
        boost: float = 1.0,
        reward_range: float = 1.0,
    ) -> None:
        k = need_count(task)
        n = task.action_set.dim
        redraw = flag("redraw", redraw)
        log_n = math.log(max(n, 2))
        schedule = Schedule()
        if gamma is None:
            gamma = min(0.5 if redraw else 1.0, k * (n * log_n / task.horizon) ** (1 / 3))
        else:
            gamma = real_number("gamma", positive_number("gamma", gamma), low=0, high=1)
            schedule.void("gamma is fixed")
        if eta is None:
            eta = math.sqrt((k if redraw else 2 * k * n) * log_n / (gamma * task.horizon))
        else:
            schedule.void("eta is fixed")
        rate = positive_number("eta", eta) * positive_number("boost", boost)
        chances = np.full(k, gamma / k)
        super().__init__(task, schedule, reward_range, chances, rng=rng, redraws=redraw, rate=rate)


class BanditIg(_OnlineGreedy):
    """Goes through the slots, may stop at each to try a random item, and credits that slot with the reward.

    Parameters
    ----------
    task : Task
        It needs ``actions="sets"`` and a limit on the number of items alone.
    rng : numpy.random.Generator
        Draws the items.
    boost : float
        Multiplies the learning rate.
    reward_range : float
        Rewards lie between 0 and this.
    """

    source = "Niazadeh, Golrezaei, Wang, Susan and Badanidiyuru 2021"

    def __init__(self, task: Task, rng: Generator, *, boost: float = 1.0, reward_range: float = 1.0) -> None:
        k = need_count(task)
        n = task.action_set.dim
        schedule = Schedule()
        stop = min(1.0, (n**2 * math.log(n) / task.horizon) ** (1 / 3))
        if stop == 1:
            schedule.remark("at this horizon every round stops at the first slot, and so plays one item")
        rate = positive_number("boost", boost) * math.sqrt(2 * math.log(n))
        chances = stop * (1 - stop) ** np.arange(k)
        super().__init__(task, schedule, reward_range, chances, rng=rng, rate=rate, slows=True)
