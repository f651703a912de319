"""Online projected gradient ascent."""

from numpy.random import Generator

from drbandit.agents.requirements import need_gradients
from drbandit.compiled import Vector
from drbandit.learning.protocol import SEMI_BANDIT, CompiledAgent, Guarantee, Task
from drbandit.offline.ascent import Ascent, AscentExplorer, Start, learn, new_ascent, propose
from drbandit.offline.linear_learners import ADAGRAD, ascent_count


class GradientAscent(CompiledAgent):
    """Plays x, then steps along the observed gradient and projects.

    x = P(x + step D g / sqrt(the sum of |g|^2 so far)), with D the set's diameter. `learner="ader"` mixes
    ascents with several fixed steps instead, to follow a function that changes.
    """

    source = "Hassani, Soltanolkotabi and Karbasi 2017; Chen, Hassani and Karbasi 2018"
    guarantees = (Guarantee(SEMI_BANDIT, "AC", 1 / 2, 1 / 2, changing=True),)
    # It also serves as an explorer.
    error_exponent = AscentExplorer.error_exponent
    state: Ascent

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float = 2.0,
        start: Start = "center",
        learner: str = ADAGRAD,
    ) -> None:
        need_gradients(task)
        super().__init__(task, new_ascent(task, rng, start, step, 0.0, learner), propose, learn)
        self.alpha = 0.5 if task.monotone else None
        self.round_work = (ascent_count(learner, task.horizon) - 1) * task.action_set.work

    def result(self) -> Vector:
        """A random iterate of the second half, which is what the offline bound is for."""
        return self.state.kept.copy()
