"""The race: the most hopeful candidate plays next, and new ones join while that is likely to pay."""

import dataclasses
import math

import numpy as np
from numpy.random import Generator

from drbandit.compiled import NO_VECTOR, Vector, bind
from drbandit.learning.protocol import BANDIT, Learner, Task
from drbandit.offline.auto import climbers
from drbandit.offline.auto.stage import Block, Script, Stage, holding, line_integral
from drbandit.offline.frank_wolfe import FrankWolfe

_STANDARD_ERRORS = 2.5
_MOST_CANDIDATES = 12
# Candidates this close in every coordinate, as a share of the set's width, are on the same hill.
_SAME_HILL = 0.3


@dataclasses.dataclass(eq=False)
class Candidate:
    x: Vector
    hold: Learner
    # Both None for the Frank-Wolfe point, which stays where its guarantee puts it.
    climber: climbers.Climber | None = None
    climb: Learner | None = None
    value: float = -math.inf
    error: float = 0.0
    # The change between its last two measurements: about what it may still gain.
    progress: float = 0.0
    rounds: int = 0
    earned: float = 0.0
    # How many starts ended here.
    hits: int = 1

    @property
    def hope(self) -> float:
        return self.value + self.progress + _STANDARD_ERRORS * self.error


class Race:
    """`stage` must be set before a script runs. Without `rewards`, values come from integrating gradients."""

    stage: Stage
    anchor: Candidate

    def __init__(self, task: Task, rng: Generator, rewards: bool = True) -> None:
        self.task, self.rng, self.rewards, self.values = task, rng, rewards, task.feedback == BANDIT
        self.region = task.action_set.region()
        self.terrain = climbers.Terrain(region=self.region, rng=rng)
        self.candidates: list[Candidate] = []
        self.starts, self.rounds, self.earned = 0, 0, 0.0
        self._pooled_variance, self._pooled_weight = 0.0, 0

    @property
    def leader(self) -> Candidate:
        return max(self.candidates, key=lambda candidate: candidate.value - candidate.error)

    @property
    def _climbing(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates if candidate.climb]

    def frank_wolfe(self, queries: int) -> Script:
        """Run Algorithm 2, and enter its answer as a candidate that never moves."""
        explorer = FrankWolfe(dataclasses.replace(self.task, horizon=queries), self.rng)
        yield Block(explorer.learner, queries)
        x = explorer.result()
        self.anchor = Candidate(x, holding(x))
        self.candidates.append(self.anchor)

    def run(self, start: Vector, rounds: int, fewest_starts: int) -> Script:
        """Race without end, with starts planned for a run of `rounds`."""
        yield from self._advance(self.anchor)
        for point in (start, self.anchor.x):
            yield from self._advance(self._enter(point))
        while True:
            hopeful, leader = max(self.candidates, key=lambda candidate: candidate.hope), self.leader
            settled = hopeful.progress < math.inf and hopeful.rounds >= leader.rounds
            wanted = self.starts < fewest_starts or (settled and self._another_start_pays(leader, rounds))
            if settled and wanted and self.rounds < rounds / 2:
                hopeful = self._enter(self._new_start(leader))
            elif hopeful is self.anchor:
                # The anchor cannot improve, so the best climber keeps a shrinking share of the rounds.
                best = max(self._climbing, key=lambda candidate: candidate.hope)
                hopeful = best if best.rounds < hopeful.rounds**0.75 else hopeful
            yield from self._advance(hopeful)

    def measurement(self, candidate: Candidate, rounds: int) -> Block:
        if not self.rewards:
            return line_integral(self.region.center, candidate.x, rounds)
        return Block(candidate.hold, rounds)

    def _enter(self, start: Vector) -> Candidate:
        climber = climbers.new_climber(self.terrain, start)
        propose, learn = climbers.propose_point, climbers.learn_from_gradient
        if self.values:
            propose, learn = climbers.propose_probe, climbers.learn_from_values
        climb = Learner(propose=bind(propose, climber), learn=bind(learn, climber))
        self.candidates.append(Candidate(climber.x, holding(climber.x), climber, climb))
        self.starts += 1
        return self.candidates[-1]

    def _new_start(self, leader: Candidate) -> Vector:
        """Halfway to a random extreme point, from the centre and from the leader in turn."""
        extreme = np.empty(leader.x.size)
        self.region.maximize_linear(self.rng.standard_normal(extreme.size), NO_VECTOR, extreme)
        return (extreme + (leader.x if self.starts % 2 else self.region.center)) / 2

    def _advance(self, candidate: Candidate) -> Script:
        """Climb for half as long as the candidate has played so far, then measure where it got to."""
        rounds = max(3, candidate.rounds // 2)
        measurement = None
        if candidate.climber is not None and candidate.climb is not None:
            climb = max(6 * self.region.affine_dim, rounds) if self.values else rounds
            yield from self._play(candidate, Block(candidate.climb, climb))
            if self.values:
                self.region.project(candidate.climber.aim, candidate.x)
                measurement = self.measurement(candidate, max(3, climb // 6))
            elif self.rewards:
                # Gradients come free with every round, so there is no need to stand still.
                measurement = Block(candidate.climb, rounds)
        yield from self._play(candidate, measurement or self.measurement(candidate, rounds))
        self._score(candidate)
        self._thin_out(candidate)

    def _play(self, candidate: Candidate, block: Block) -> Script:
        yield block
        for account in (self, candidate):
            account.rounds += block.rounds
            account.earned += self.stage.total if self.rewards else 0.0

    def _score(self, candidate: Candidate) -> None:
        # A few rounds tell little of the noise, so each block's variance leans on that of all blocks.
        stage, weight = self.stage, min(self.stage.played - 1, 20)
        self._pooled_weight += weight
        self._pooled_variance += weight / self._pooled_weight * (stage.variance - self._pooled_variance)
        self.terrain.reward_variance = self._pooled_variance
        variance = (stage.variance * (stage.played - 1) + 4 * self._pooled_variance) / (stage.played + 3)
        candidate.progress = abs(stage.mean - candidate.value) if candidate.climb else 0.0
        candidate.value, candidate.error = stage.mean, math.sqrt(variance / stage.played)

    def _thin_out(self, moved: Candidate) -> None:
        climbing = self._climbing
        near = _SAME_HILL * min(1.0, self.region.diameter)
        for other in climbing:
            if moved.climb and other is not moved and np.abs(other.x - moved.x).max() < near:
                younger, older = sorted((moved, other), key=lambda candidate: candidate.rounds)
                older.hits += younger.hits
                self.candidates.remove(younger)
                return
        if len(climbing) > _MOST_CANDIDATES:
            self.candidates.remove(min(climbing, key=lambda candidate: candidate.hope))

    def _another_start_pays(self, leader: Candidate, rounds: int) -> bool:
        """A new start beats n others about once in n + 1 times, and by a margin that shrinks as 1/n too.

        So the starts cost O(sqrt T) in all. A win is far less likely once several have ended at the leader.
        """
        rivals = [rival for rival in self._climbing if rival is not leader]
        gaps = sorted(max(leader.value - leader.error - r.value - r.error - r.progress, 0.0) for r in rivals)
        if not gaps or not self.rewards:
            return False
        promise = np.mean(gaps[:4]) * (rounds - self.rounds) / ((self.starts + 1) ** 2 * leader.hits**2)
        lost = leader.value * (self.rounds - leader.rounds) - (self.earned - leader.earned)
        # Noise in the rewards can hide what the earlier starts cost, but not below their own gaps.
        cost = max(lost / (self.starts - 1), gaps[-1])
        return bool(promise > cost)
