"""Which search `auto` runs for a task."""

import dataclasses
import math

from numpy.random import Generator

from drbandit.agents.bayes import MAX_DIM, Bayes
from drbandit.compiled import Vector
from drbandit.learning.protocol import BANDIT, Task
from drbandit.offline.auto.blocks import holding
from drbandit.offline.auto.multistart import Multistart, Opening, frank_wolfe_opening

# One ascent on values costs what a bias of two thousandths in the model costs over this many rounds.
_MODEL_ALONE = 30_000
# Before ascents, it has only to find the best basin.
_MODEL_OPENING = 5000
# Fewer starts often miss the best local maximum, and more seldom repay their cost.
_STARTS = 4


def plan_search(task: Task, rng: Generator, start: Vector, restart: bool) -> Multistart:
    """A search from `start` for `task.horizon` rounds. At a restart, that is the last search's best point."""
    rounds, center = task.horizon, task.action_set.center
    if task.feedback == BANDIT and task.action_set.dim <= MAX_DIM:
        # Ascents correct the model's bias, which pays only if most of the run is still to come.
        alone = rounds if rounds <= _MODEL_ALONE else _MODEL_OPENING
        model, starts = Bayes(dataclasses.replace(task, horizon=alone), rng), []
        if not restart and (start != center).any():
            model.sampler.start, starts = start, [start]
        opening = Opening(model.learner, alone, model.sampler.best, _STARTS)
        # The model has searched widely already: a second start at 10^7 rounds, and one for each power of ten.
        search = Multistart(task, rng, opening, starts, min(_STARTS, int(math.log10(rounds)) - 5))
        search.round_work = model.round_work * alone / rounds
        return search
    if restart:
        # The old point is a cheaper fallback than Frank-Wolfe's, and after a small change a better one.
        return Multistart(task, rng, Opening(holding(start), 1, start.copy), [center], _STARTS - 1)
    # Frank-Wolfe starts from the lowest point, so each of its rounds is dear.
    queries = 2 * math.ceil(rounds**0.2) if task.feedback == BANDIT else math.ceil(rounds**0.15)
    return Multistart(task, rng, frank_wolfe_opening(task, rng, max(queries, 4)), [start], _STARTS)
