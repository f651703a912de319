"""Explorers: offline algorithms that `etc` and `maximize` drive as black boxes.

An explorer is an agent whose `task.horizon` is its number of queries Q, with a `result()` and an
`error_exponent` beta (one number, or one for each feedback): its result falls short of `alpha` x OPT by
O(Q^-beta). Without an `alpha` attribute it claims no guarantee.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import PythonCall, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.protocol import (
    BANDIT,
    Feedback,
    Learner,
    Task,
    Unsupported,
    compiled_learner,
    played_feedback,
)
from drbandit.limits import as_point, positive_number
from drbandit.offline.ascent import AscentExplorer
from drbandit.offline.auto.explorer import AutoExplorer
from drbandit.offline.boosted import BoostedExplorer
from drbandit.offline.frank_wolfe import FrankWolfe
from drbandit.options import check_options, unknown

EXPLORERS: dict[str, type] = {
    "frank-wolfe": FrankWolfe,
    "boosted": BoostedExplorer,
    "gradient-ascent": AscentExplorer,
    "auto": AutoExplorer,
}


def find_explorer(explorer: str | type) -> type:
    if isinstance(explorer, str):
        if explorer not in EXPLORERS:
            raise unknown("explorer", explorer, EXPLORERS)
        return EXPLORERS[explorer]
    if missing := [name for name in ("act", "observe", "result") if not hasattr(explorer, name)]:
        raise ValueError(f"the explorer {explorer!r} has no method {' and no '.join(missing)}")
    return explorer


def error_exponent(explorer: type, feedback: str) -> float:
    beta, feedback = getattr(explorer, "error_exponent", None), played_feedback(feedback)
    if isinstance(beta, Mapping):
        if feedback not in beta:
            raise Unsupported(f"its explorer needs {' or '.join(beta)} feedback")
        beta = beta[feedback]
    return positive_number(f"{explorer.__name__}.error_exponent", beta)


def build_explorer(explorer: type, task: Task, rng: Generator, options: Mapping[str, Any]) -> Any:
    check_options(explorer.__name__, explorer, options, skip=2)
    return explorer(task, rng, **options)


class _Mailbox(Struct):
    action: Vector
    gradient: Vector
    reward: float
    finished: bool
    act: PythonCall
    observe: PythonCall


@kernel
def _propose(box: _Mailbox, action: Vector) -> bool:
    box.act()
    copy(action, box.action)
    return box.finished


@kernel
def _learn(box: _Mailbox, reward: float, gradient: Vector) -> None:
    box.reward = reward
    copy(box.gradient[: gradient.size], gradient)
    box.observe()


class _PythonExplorer:
    """Carries a mailbox's contents to and from an explorer's `act` and `observe`."""

    def __init__(self, explorer: Any, task: Task) -> None:
        self.explorer, self.bandit, dim = explorer, task.feedback == BANDIT, task.action_set.dim
        self.box = _Mailbox(action=np.zeros(dim), gradient=np.zeros(dim), act=self.act, observe=self.observe)

    def act(self) -> None:
        self.box.action[:] = as_point("the explorer's action", self.explorer.act(), self.box.action.size)
        self.box.finished = bool(getattr(self.explorer, "commit_forever", False))

    def observe(self) -> None:
        self.explorer.observe(Feedback(self.box.reward, None if self.bandit else self.box.gradient.copy()))


def learner_of(explorer: Any, task: Task) -> Learner:
    """The explorer's own kernels, or kernels that call its Python methods."""
    if (learner := compiled_learner(explorer)) is not None:
        return learner
    box = _PythonExplorer(explorer, task).box
    return Learner(propose=bind(_propose, box), learn=bind(_learn, box))
