"""Multistart ascent as a bandit: the candidate with the highest upper confidence bound plays next."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from drbandit.compiled import NO_VECTOR, Vector
from drbandit.learning.protocol import BANDIT, Learner, Task
from drbandit.offline.auto import local_ascent
from drbandit.offline.auto.blocks import Block, BlockAgent, BlockState, holding, line_integral
from drbandit.offline.auto.plain_ascent import PlainAscent
from drbandit.offline.frank_wolfe import FrankWolfe
from drbandit.sets.region import Region

# A candidate's value lies above its bound less than once in a hundred evaluations.
STANDARD_ERRORS = 2.5
# Bounds the work between blocks; an ascent with this many better ones will not play again.
_MOST_ASCENTS = 12
# Ascents this close in every coordinate, as a share of the set's width, are taken to share a local maximum.
_SAME_BASIN = 0.3
# Enough, as such a share, to break ties between coordinates that have been tried equally often.
_JITTER = 0.05
# Starts lie halfway from the incumbent to an extreme point. After this many, the centre takes turns with it.
NEARBY_STARTS = 10
# So many starts that were made because they promised to pay say as much as those ten.
_TELLING_STARTS = 4
# Three rounds give a variance.
_FEWEST_ROUNDS = 3
# A gradient's noise grows with the dimension, and an ascent that is judged before it has averaged that away
# passes for a poor local maximum.
_COORDINATES_A_ROUND = 16


@dataclasses.dataclass(eq=False)
class Candidate:
    x: Vector
    hold: Learner
    # None for the fallback, which never moves.
    ascend: Learner | None = None
    # None for plain ascent too.
    ascent: local_ascent.LocalAscent | None = None
    value: float = -math.inf
    standard_error: float = 0.0
    # The change between its last two evaluations: about what it may still gain.
    progress: float = 0.0
    rounds: int = 0
    reward: float = 0.0
    starts: int = 1
    shortest_turn: int = _FEWEST_ROUNDS

    def upper_bound(self) -> float:
        return self.value + self.progress + STANDARD_ERRORS * self.standard_error

    def lower_bound(self) -> float:
        return self.value - self.standard_error


class Opening(NamedTuple):
    """What plays before the ascents. Its result is the fallback, and a start for one of them."""

    learner: Learner
    rounds: int
    result: Callable[[], Vector]
    # How many starts its result stands for: a global search makes a better local maximum less likely.
    starts: int = 1


def frank_wolfe_opening(task: Task, rng: Generator, rounds: int) -> Opening:
    explorer = FrankWolfe(dataclasses.replace(task, horizon=rounds), rng)
    return Opening(explorer.learner, rounds, explorer.result)


def shortest_gradient_turn(dim: int) -> int:
    return max(_FEWEST_ROUNDS, dim // _COORDINATES_A_ROUND)


def in_one_basin(x: Vector, y: Vector, region: Region) -> bool:
    return bool(np.abs(x - y).max() < _SAME_BASIN * min(1.0, region.diameter))


class Multistart(BlockAgent):
    """The opening, then turns of ascent and evaluation, planned for `task.horizon` rounds.

    Ascents begin at `starts`, at the opening's result, and at random points until there are `min_starts`.
    """

    def __init__(
        self,
        task: Task,
        rng: Generator,
        opening: Opening,
        starts: list[Vector],
        min_starts: int,
        rewards: bool = True,
    ) -> None:
        super().__init__(task)
        self.horizon = task.horizon
        self.rng = rng
        self.opening = opening
        self.min_starts = min_starts
        self.region = task.action_set.region()
        self.rewards = rewards
        self.bandit = task.feedback == BANDIT
        self.scale = local_ascent.Scale(region=self.region, rng=rng)
        x = np.zeros(task.action_set.dim)
        self.fallback = self.playing = Candidate(x, holding(x), starts=opening.starts)
        self.first_starts = [*starts, x]
        self.ascents: list[Candidate] = []
        self._has_plain_ascent = False
        self._imbalance = np.zeros(task.action_set.dim)
        self.phase = "new"
        self.starts = 0
        self.rounds = 0
        self.reward = 0.0
        self._noise_weight = 0

    @property
    def incumbent(self) -> Candidate:
        return max([self.fallback, *self.ascents], key=Candidate.lower_bound)

    def best(self) -> Vector:
        return self.incumbent.x.copy() if self.fallback.value > -math.inf else self.opening.result()

    def next_block(self, last: BlockState) -> Block:
        if self.phase == "new":
            self.phase = "opening"
            return Block(self.opening.learner, self.opening.rounds)
        if self.phase == "opening":
            self.fallback.x[:] = self.opening.result()
            return self._begin_turn(self.fallback)
        for account in (self, self.playing):
            account.rounds += last.played
            account.reward += last.total if self.rewards else 0.0
        if self.phase == "ascent":
            return self._end_ascent(self.playing, last.played)
        self._score(self.playing, last)
        self._prune(self.playing)
        return self._begin_turn(self._choose())

    def evaluation(self, candidate: Candidate, rounds: int) -> Block:
        # An offline gradient oracle gives no values.
        if not self.rewards:
            return line_integral(self.region.center, candidate.x, rounds)
        return Block(candidate.hold, rounds)

    def _begin_turn(self, candidate: Candidate) -> Block:
        """Turns grow geometrically, so each candidate has O(log T)."""
        self.playing = candidate
        rounds = max(candidate.shortest_turn, candidate.rounds // 2)
        self.phase = "ascent" if candidate.ascend else "evaluation"
        if candidate.ascend is None:
            return self.evaluation(candidate, rounds)
        # With values, a step in every direction takes two or three pairs of probes a dimension.
        return Block(candidate.ascend, max(6 * self.region.affine_dim, rounds) if self.bandit else rounds)

    def _end_ascent(self, candidate: Candidate, rounds: int) -> Block:
        self.phase = "evaluation"
        if self.bandit and candidate.ascent:
            self.region.project(candidate.ascent.peak, candidate.x)
            # Standing still teaches the ascent nothing, so it gets a small share.
            return self.evaluation(candidate, max(3, rounds // 6))
        if self.rewards and candidate.ascend:
            # Gradients come free with every round, so there is no need to stand still.
            return Block(candidate.ascend, rounds)
        return self.evaluation(candidate, rounds)

    def _choose(self) -> Candidate:
        if self.starts < len(self.first_starts):
            return self._add_ascent(self.first_starts[self.starts])
        best = max(self.fallback, *self.ascents, key=Candidate.upper_bound)
        incumbent = self.incumbent
        # A start made in the second half has too little time to repay its cost.
        ripe = best.progress < math.inf and best.rounds >= incumbent.rounds and 2 * self.rounds < self.horizon
        if ripe and self._is_rugged():
            return self._add_plain_ascent()
        if ripe and (self.starts < self.min_starts or self._another_start_pays(incumbent)):
            from_center = self.starts >= NEARBY_STARTS and self.starts % 2 == 0
            origin = self.region.center if from_center else incumbent.x
            return self._add_ascent((origin + self._next_extreme()) / 2)
        # An ascent may yet pass the fallback, so it keeps t^(3/4) rounds if they lose under 4 sigma sqrt t.
        ascent = max(self.ascents, key=Candidate.upper_bound)
        noise = self.scale.noise_variance * self.rounds
        cheap = (best.value - ascent.value) * ascent.rounds <= 4 * math.sqrt(noise)
        return ascent if best is self.fallback and ascent.rounds < best.rounds**0.75 and cheap else best

    def _next_extreme(self) -> Vector:
        """A random extreme point that balances the earlier ones, so that every coordinate has its turn."""
        extreme = np.empty(self._imbalance.size)
        jitter = _JITTER * min(1.0, self.region.diameter) * self.rng.standard_normal(extreme.size)
        self.region.maximize_linear(jitter - self._imbalance, NO_VECTOR, extreme)
        self._imbalance += extreme - self.region.center
        return extreme

    def _add_ascent(self, start: Vector) -> Candidate:
        ascent = local_ascent.new_ascent(self.scale, start)
        ascend = local_ascent.value_learner(ascent) if self.bandit else local_ascent.gradient_learner(ascent)
        starts = self.opening.starts if start is self.fallback.x else 1
        turn = shortest_gradient_turn(start.size) if self.rewards and not self.bandit else _FEWEST_ROUNDS
        candidate = Candidate(ascent.x, holding(ascent.x), ascend, ascent, starts=starts, shortest_turn=turn)
        self.ascents.append(candidate)
        self.starts += 1
        return self.ascents[-1]

    def _is_rugged(self) -> bool:
        """Whether most starts ended apart, and plain ascent has yet to be tried."""
        if self.bandit or not self.rewards or self._has_plain_ascent:
            return False
        enough = min(NEARBY_STARTS, self.min_starts + _TELLING_STARTS)
        return self.starts >= enough and 2 * len(self.ascents) > enough

    def _add_plain_ascent(self) -> Candidate:
        """Its steps shrink so slowly that noise carries it out of shallow maxima, if it is given time."""
        plain = PlainAscent(self.task, self.rng, self.incumbent.x)
        first_turn = round(self.horizon ** (2 / 3))
        self.ascents.append(Candidate(plain.x, holding(plain.x), plain.learner, shortest_turn=first_turn))
        self._has_plain_ascent = True
        return self.ascents[-1]

    def _score(self, candidate: Candidate, block: BlockState) -> None:
        # The noise is pooled over blocks, each worth at most 20 rounds so that no one candidate decides it.
        scale = self.scale
        weight = min(block.played - 1, 20)
        self._noise_weight += weight
        scale.noise_variance += weight / self._noise_weight * (block.variance - scale.noise_variance)
        # A few rounds tell little of their own variance, so the pooled one counts as four more.
        variance = (block.variance * (block.played - 1) + 4 * scale.noise_variance) / (block.played + 3)
        candidate.progress = abs(block.mean - candidate.value) if candidate.ascend else 0.0
        candidate.value = block.mean
        candidate.standard_error = math.sqrt(variance / block.played)

    def _prune(self, moved: Candidate) -> None:
        for other in self.ascents:
            may_merge = moved.ascent and other.ascent and other is not moved
            if may_merge and in_one_basin(other.x, moved.x, self.region):
                younger, older = sorted((moved, other), key=lambda candidate: candidate.rounds)
                older.starts += younger.starts
                self.ascents.remove(younger)
                return
        if len(self.ascents) > _MOST_ASCENTS:
            self.ascents.remove(min(self.ascents, key=Candidate.upper_bound))

    def _another_start_pays(self, best: Candidate) -> bool:
        """Whether gap x rounds left / ((n + 1) k)^2 exceeds a start's cost, when k of n starts found `best`.

        A start beats n others once in n + 1 times, by a margin of gap / n. So starts cost O(sqrt T) in all.
        """
        others = [other for other in self.ascents if other is not best]
        gaps = sorted(max(best.lower_bound() - o.value - o.standard_error - o.progress, 0.0) for o in others)
        if not gaps or not self.rewards:
            return False
        # The nearest local maxima say most about the margin of a better one.
        gain = np.mean(gaps[:4]) * (self.horizon - self.rounds) / ((self.starts + 1) ** 2 * best.starts**2)
        lost = best.value * (self.rounds - best.rounds) - (self.reward - best.reward)
        # Noise in the rewards can hide what the earlier starts cost, but not below their own gaps.
        return bool(gain > max(lost / max(self.starts - 1, 1), gaps[-1]))
