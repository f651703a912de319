"""Online boosted ascent."""

from numpy.random import Generator

from drbandit.learning.gradient_estimator import probe_radius
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, CompiledAgent, Guarantee, Task
from drbandit.limits import whole_number
from drbandit.offline.ascent import Start
from drbandit.offline.boosted import learn, new_boost, propose


class Boosted(CompiledAgent):
    """Ascends a surrogate that has no bad stationary point, spending one query in each block on it.

    `block` is the block's length in rounds: of order T^(1/3) with gradients and T^(1/5) with values, where a
    query takes two rounds. In case C the query is the point played, so every gradient is used.
    """

    source = "Zhang et al. 2022; Pedramfar and Aggarwal 2024; Lu et al. 2026"
    guarantees = (Guarantee(SEMI_BANDIT, "ABCD", 2 / 3), Guarantee(BANDIT, "ABCD", 4 / 5))

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float | None = None,
        block: int | None = None,
        delta: float | None = None,
        start: Start = "center",
    ) -> None:
        horizon = task.horizon
        if task.feedback == BANDIT:
            queries, usual, usual_step = 2, 2.5 * horizon**0.2, 0.5
            delta = probe_radius(task.action_set, delta, 8 * horizon**-0.2, most=1)
        else:
            queries, delta = 1, 0.0
            usual, usual_step = (1, 2.0) if task.case == "C" else (2 * horizon ** (1 / 3), 1.0)
        step = usual_step if step is None else step
        block = max(queries, round(usual)) if block is None else whole_number("block", block, low=queries)
        super().__init__(task, new_boost(task, rng, start, step, delta, block - queries), propose, learn)
