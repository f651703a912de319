"""Online projected gradient ascent."""

from numpy.random import Generator

from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, Guarantee, Task, Unsupported
from drbandit.offline.ascent import AscentExplorer, Start


class GradientAscent(AscentExplorer):
    """Plays x, then steps along the observed gradient and projects.

    x = P(x + step D g / sqrt(the sum of |g|^2 so far)), with D the set's diameter.
    """

    source = "Hassani, Soltanolkotabi and Karbasi 2017; Chen, Hassani and Karbasi 2018"
    guarantees = (Guarantee(SEMI_BANDIT, "AC", 1 / 2, alpha=1 / 2),)

    def __init__(self, task: Task, rng: Generator, *, step: float = 2.0, start: Start = "center") -> None:
        if task.feedback == BANDIT:
            raise Unsupported("it needs gradients, which bandit feedback does not give")
        super().__init__(task, rng, step=step, start=start)
