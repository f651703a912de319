"""The agent to deploy: local ascent's low regret, with Frank-Wolfe's point as a floor."""

import math

from numpy.random import Generator

from drbandit.compiled import Vector
from drbandit.learning.protocol import BANDIT, CompiledAgent, Task
from drbandit.offline.ascent import Start, start_point
from drbandit.offline.auto.race import Race
from drbandit.offline.auto.stage import Script, learn, new_stage, propose


class Auto(CompiledAgent):
    """Races local ascents from several starts against the Frank-Wolfe point. Nothing to tune.

    No regret bound is proven for it. `etc[explorer=auto]` has the paper's bound, and pays the paper's price.
    """

    source = "drbandit"

    def __init__(self, task: Task, rng: Generator, *, start: Start = "center") -> None:
        self.race, first = Race(task, rng), start_point(task, start)
        self.race.stage = new_stage(self._script(task, first), first)
        super().__init__(task, self.race.stage, propose, learn)

    def _script(self, task: Task, start: Vector) -> Script:
        # Frank-Wolfe starts from the lowest point, so each of its rounds is dear.
        queries = (
            2 * math.ceil(task.horizon**0.2) if task.feedback == BANDIT else math.ceil(task.horizon**0.15)
        )
        yield from self.race.frank_wolfe(max(queries, 4))
        yield from self.race.run(start, task.horizon, fewest_starts=4)
