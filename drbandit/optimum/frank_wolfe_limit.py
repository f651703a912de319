"""Where Algorithm 2 ends with exact gradients and ever more steps: the reference of `offline_regret`."""

from typing import NamedTuple

import numpy as np

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.learning.driver import Match, play
from drbandit.learning.protocol import SEMI_BANDIT, Task
from drbandit.learning.rules import Game
from drbandit.objectives import Objective
from drbandit.objectives.base import Evaluate
from drbandit.offline.frank_wolfe import FrankWolfe
from drbandit.optimum import progress
from drbandit.optimum.local_ascent import climb, new_climber
from drbandit.sets import ConvexSet

_WORK = 3e9
_FEWEST_STEPS = 2**10
_MOST_STEPS = 2**18
# A dear objective gets fewer steps still, rather than more than this work.
_MOST_WORK = 1e10


class Limit(NamedTuple):
    """Where the offline algorithm ends when it is given the exact function.

    Attributes
    ----------
    x : ndarray
        The end point of Frank-Wolfe with exact gradients or, among sets, the greedy set.
    value : float
        Its value.
    error : float
        An estimate of how far `value` is from the limit of ever more steps. It comes from runs with a half
        and a quarter of the steps.
    """

    x: Vector
    value: float
    error: float


def find_limit(objective: Objective, action_set: ConvexSet, case: str) -> Limit:
    step_work = objective.work + action_set.work
    fewest = np.clip(_MOST_WORK / step_work, 16, _FEWEST_STEPS)
    steps = int(np.clip(_WORK / step_work, fewest, _MOST_STEPS))
    ends = []
    for divisor, *sevenths in ((1, 0, 4), (2, 4, 6), (4, 6, 7)):
        with progress.part(*(progress.LIMIT_SHARE * seventh / 7 for seventh in sevenths)):
            ends.append(_end_point(objective, action_set, case, steps // divisor))
    unfinished = 0.0
    if case == "C":
        # Here the error falls only as N^(-1/2), but the limit is stationary, so ascent reaches it.
        for end in ends:
            climb(new_climber(objective, action_set), end, steps // 4)
        slope = objective.gradient(ends[0])
        unfinished = float(slope @ (action_set.fresh().maximize_linear(slope) - ends[0]))
    full, half, quarter = (objective.value(end) for end in ends)
    return Limit(ends[0], full, max(abs(full - half), abs(half - quarter) / 2, unfinished))


class _Exact(Struct):
    evaluate: Evaluate


@kernel
def _respond_exactly(s: _Exact, x: Vector, gradient: Vector) -> tuple[float, float]:
    value = s.evaluate(x, gradient)
    return value, value


def _end_point(objective: Objective, action_set: ConvexSet, case: str, steps: int) -> Vector:
    # In cases A and C the function is monotone, or is assumed to be.
    monotone = objective.monotone or case in "AC"
    task = Task(action_set, steps, SEMI_BANDIT, monotone, case, stochastic=False)
    explorer = FrankWolfe(task, np.random.default_rng(0))
    respond = bind(_respond_exactly, _Exact(evaluate=objective.evaluator()))
    match = Match(explorer.learner, Game(action_set._oracles(), objective.dim, respond), gradients=True)
    for until in progress.steps(steps):
        play(match, until)
        if match.infeasible:
            raise ValueError(f"{action_set!r} does not contain a mixture of its own linear maximizers")
    return explorer.result()
