"""Online projected gradient ascent."""

from numpy.random import Generator

from drbandit.agents.requirements import need_gradients
from drbandit.compiled import Vector
from drbandit.learning.protocol import SEMI_BANDIT, CompiledAgent, Guarantee, Task
from drbandit.offline.ascent import Ascent, AscentExplorer, Start, learn, new_ascent, propose
from drbandit.offline.linear_learners import ADAGRAD, ascent_count, chosen_step
from drbandit.offline.schedule import Schedule


class GradientAscent(CompiledAgent):
    """Plays x, then steps along the observed gradient and projects.

    x = P(x + step D g / sqrt(the sum of g.g so far)), with D the set's diameter. It takes late
    feedback itself, with steps that are shorter by sqrt(1 + the longest delay).

    Parameters
    ----------
    step : float, optional
        Scales the steps. The default is 2.
    start : {"center", "lowest", "trap"} or array_like
        The first point. "trap" is the problem's bad start.
    learner : {"adagrad", "ader", "fixed"}
        "ader" follows a function that changes. With "fixed", `step` is the step size itself.
    """

    source = "Hassani, Soltanolkotabi and Karbasi 2017; Chen, Hassani and Karbasi 2018"
    guarantees = (Guarantee(SEMI_BANDIT, "AC", 1 / 2, 1 / 2, changing=True, delayed=True),)
    handles_delay = True
    # It also serves as an explorer.
    error_exponent = AscentExplorer.error_exponent
    state: Ascent

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        start: Start = "center",
        learner: str = ADAGRAD,
    ) -> None:
        need_gradients(task)
        schedule = Schedule()
        step = chosen_step(learner, step, 2.0, schedule, late=task.delay)
        super().__init__(task, new_ascent(task, rng, start, step, 0.0, learner), propose, learn)
        self.alpha = 0.5 if task.monotone else None
        self.round_work = (ascent_count(learner, task.horizon) - 1) * task.action_set.work
        schedule.apply(self)

    def result(self) -> Vector:
        # A random iterate of the second half, which is what the offline bound is for.
        return self.state.kept.copy()
