"""The agent to deploy: local ascent's low regret, with Frank-Wolfe's point as a floor."""

import math

from numpy.random import Generator

from drbandit.learning.protocol import BANDIT, Task
from drbandit.offline.ascent import Start, start_point
from drbandit.offline.auto.blocks import Block, BlockAgent, BlockState
from drbandit.offline.auto.multistart import Multistart


class Auto(BlockAgent):
    """Local ascents from several starts compete with the Frank-Wolfe point. Nothing to tune.

    No regret bound is proven for it. `etc[explorer=auto]` has the paper's bound, and pays the paper's price.
    """

    source = "drbandit"

    def __init__(self, task: Task, rng: Generator, *, start: Start = "center") -> None:
        # Frank-Wolfe starts from the lowest point, so each of its rounds is dear.
        queries = (
            2 * math.ceil(task.horizon**0.2) if task.feedback == BANDIT else math.ceil(task.horizon**0.15)
        )
        self.search = Multistart(task, rng, start_point(task, start), max(queries, 4), min_starts=4)
        super().__init__(task)

    def next_block(self, last: BlockState) -> Block:
        return self.search.next_block(last)
