"""The race as an offline algorithm, which keeps Algorithm 2's guarantee."""

import math
from typing import ClassVar

from numpy.random import Generator

from drbandit.compiled import Vector
from drbandit.learning.protocol import BANDIT, CompiledAgent, Task
from drbandit.offline.ascent import Start, start_point
from drbandit.offline.auto.race import Race
from drbandit.offline.auto.stage import Block, Script, holding, learn, new_stage, propose
from drbandit.offline.frank_wolfe import FrankWolfe


class AutoExplorer(CompiledAgent):
    """A quarter of the queries go to Algorithm 2, half to the race, and a quarter to a play-off between them.

    The play-off uses fresh samples, so the answer falls short of Algorithm 2's by O(Q^(-1/2)) in expectation.
    """

    error_exponent: ClassVar = FrankWolfe.error_exponent

    def __init__(self, task: Task, rng: Generator, *, start: Start = "center") -> None:
        self.alpha, self._answer = task.alpha, start_point(task, start)
        self.race = Race(task, rng, rewards=task.feedback == BANDIT)
        self.race.stage = new_stage(self._script(task.horizon), self._answer)
        super().__init__(task, self.race.stage, propose, learn)

    def result(self) -> Vector:
        return self._answer.copy()

    def _script(self, queries: int) -> Script:
        race, left = self.race, queries // 2
        # The last query is left over, so that the script runs to its end.
        if play_off := (queries - 1) // 8:
            yield from race.frank_wolfe(queries // 4)
            for block in race.run(self._answer, left, fewest_starts=math.isqrt(queries)):
                yield block._replace(rounds=min(block.rounds, left))
                if (left := left - block.rounds) <= 0:
                    break
            finalists, scores = (race.anchor, race.leader), []
            for finalist in finalists:
                yield race.measurement(finalist, play_off)
                scores.append(race.stage.mean)
            self._answer = finalists[scores[1] > scores[0]].x
        while True:
            yield Block(holding(self._answer), queries)
