"""One-Shot Frank-Wolfe."""

import math

from numpy.random import Generator

from drbandit.agents.requirements import need_gradients
from drbandit.learning.protocol import SEMI_BANDIT, Guarantee, Task
from drbandit.offline.frank_wolfe import FrankWolfe


class OneShotFrankWolfe(FrankWolfe):
    """Takes one Frank-Wolfe step a round and never commits: Algorithm 2 with N = T.

    Its alpha is 1/e, as Pedramfar, Quinn and Aggarwal correct it. Outside case A it uses that case's update.
    """

    source = "Chen, Harshaw, Hassani and Karbasi 2018"
    guarantees = (Guarantee(SEMI_BANDIT, "A", 2 / 3, alpha=1 / math.e),)

    def __init__(self, task: Task, rng: Generator) -> None:
        need_gradients(task)
        super().__init__(task, rng)
