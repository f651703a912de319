"""A Frank-Wolfe chain's sizes and steps, from the user's options and the theorem's schedule."""

import math
from typing import NamedTuple

import numpy as np

from drbandit.compiled import Vector
from drbandit.learning.protocol import Task, Unsupported
from drbandit.limits import MAX_DENSE_ENTRIES, positive_number, whole_number
from drbandit.offline.frank_wolfe import momentum_weight, step_size
from drbandit.offline.linear_learners import ADAGRAD, FIXED, chosen_step
from drbandit.offline.schedule import Schedule
from drbandit.options import unknown

_ROUNDING = 1e-12


class Sizes(NamedTuple):
    learners: int
    block: int
    # Whether to start, step and query as the code of Pedramfar et al. 2024 does.
    authors: bool = False


class Steps(NamedTuple):
    learner: float
    is_fixed: bool
    # The weight of each proposal in the chain.
    chain: float


def chain_sizes(
    task: Task,
    schedule: Schedule,
    given: tuple[int | None, int | None],
    usual: tuple[float, float],
    *,
    queries: bool = False,
    authors: bool = False,
) -> Sizes:
    """M and L: those `given`, or else the `usual` ones. Without `queries`, a block is at least the chain."""
    chain, block = given
    usual_chain, usual_block = map(math.floor, usual) if authors else usual
    learners = schedule.size("chain", chain, usual_chain)
    if chain is None and block is not None and not queries:
        learners = min(learners, whole_number("block", block))
    if 3 * learners * task.action_set.dim > MAX_DENSE_ENTRIES:
        raise Unsupported(f"its {learners:,} learners need too much memory at this dimension; lower `chain`")
    if learners == 1 and task.case == "C":
        schedule.remark("a chain of one learner never moves in case C")
    return Sizes(learners, schedule.size("block", block, usual_block, 1 if queries else learners), authors)


def chain_steps(
    task: Task,
    schedule: Schedule,
    sizes: Sizes,
    usual: float,
    step: float | None,
    learner: str,
    chain_step: float | None,
) -> Steps:
    """The last three arguments are the user's options, and `usual` is the default of `step`."""
    if learner not in [ADAGRAD, FIXED]:
        raise unknown("learner for a chain", learner, [ADAGRAD, FIXED])
    step = chosen_step(learner, step, usual, schedule)
    if chain_step is None:
        return Steps(step, learner == FIXED, step_size(task.case, sizes.learners))
    schedule.void("chain_step is fixed")
    # Cases A and B add the proposals up, and the others average them.
    most = 1 / sizes.learners if task.case in "AB" else 1.0
    if positive_number("chain_step", chain_step) > most * (1 + _ROUNDING):
        raise ValueError(
            f"chain_step must be at most {most:g} with {sizes.learners} learners in case {task.case}, "
            f"or the chain may leave the set; got {chain_step!r}"
        )
    return Steps(step, learner == FIXED, float(chain_step))


def uses_authors_preset(preset: str | None, schedule: Schedule) -> bool:
    if preset is None:
        return False
    if preset != "authors":
        raise unknown("preset", preset, ["authors"])
    schedule.void("the authors' code queries other points than their theorem does")
    return True


def falling_momentum(learners: int) -> Vector:
    """rho_m = 2 / (m + 3)^(2/3) for m = 1..M."""
    return momentum_weight.py_func(np.arange(1, learners + 1))  # type: ignore[attr-defined]
