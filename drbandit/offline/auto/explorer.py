"""Multistart ascent as an offline algorithm, which keeps Algorithm 2's guarantee."""

import dataclasses
import math
from typing import ClassVar

from numpy.random import Generator

from drbandit.compiled import Vector
from drbandit.learning.protocol import BANDIT, Task
from drbandit.offline.ascent import Start, start_point
from drbandit.offline.auto.blocks import Block, BlockAgent, BlockState, holding
from drbandit.offline.auto.multistart import Multistart, frank_wolfe_opening
from drbandit.offline.frank_wolfe import FrankWolfe


class AutoExplorer(BlockAgent):
    """A quarter of the queries go to Algorithm 2, half to ascents, and a quarter to comparing their answers.

    That comparison has fresh samples, so the result falls short of Algorithm 2's by O(Q^(-1/2)) on average.
    """

    error_exponent: ClassVar = FrankWolfe.error_exponent

    def __init__(self, task: Task, rng: Generator, *, start: Start = "center") -> None:
        self.alpha = task.alpha
        self._answer = start_point(task, start)
        queries = task.horizon
        half = dataclasses.replace(task, horizon=max(queries // 2, 1))
        rewards = task.feedback == BANDIT
        opening = frank_wolfe_opening(task, rng, max(queries // 4, 1))
        self.search = Multistart(half, rng, opening, [self._answer], math.isqrt(queries), rewards)
        # One query is left over, so that the comparison ends within the budget.
        self._search_left = queries // 4 + queries // 2
        self._samples = (queries - 1) // 8
        self._means: list[float] | None = None
        super().__init__(task)

    def result(self) -> Vector:
        return self._answer.copy()

    def next_block(self, last: BlockState) -> Block:
        if self._samples and self._search_left > 0:
            block = self.search.next_block(last)
            rounds = min(block.rounds, self._search_left)
            self._search_left -= rounds
            return block._replace(rounds=rounds)
        if self._samples:
            finalists = (self.search.fallback, self.search.incumbent)
            self._means = [] if self._means is None else [*self._means, last.mean]
            if len(self._means) < 2:
                return self.search.evaluation(finalists[len(self._means)], self._samples)
            self._answer = finalists[self._means[1] > self._means[0]].x
            self._samples = 0
        return Block(holding(self._answer), self.task.horizon)
