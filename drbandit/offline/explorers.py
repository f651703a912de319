"""Explorers: offline algorithms that `etc` and `maximize` drive as black boxes.

An explorer is an agent whose `task.horizon` is its number of queries Q, with a `result()` and an
`error_exponent` beta (one number, or one for each feedback): its result falls short of `alpha` x OPT by
O(Q^-beta). Without an `alpha` attribute it claims no guarantee.
"""

from collections.abc import Mapping
from typing import Any

from numpy.random import Generator

from drbandit.learning.protocol import Learner, Task, Unsupported, compiled_learner, played_feedback
from drbandit.learning.python_learner import PythonLearner
from drbandit.limits import positive_number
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
    beta = getattr(explorer, "error_exponent", None)
    feedback = played_feedback(feedback)
    if isinstance(beta, Mapping):
        if feedback not in beta:
            raise Unsupported(f"its explorer needs {' or '.join(beta)} feedback")
        beta = beta[feedback]
    return positive_number(f"{explorer.__name__}.error_exponent", beta)


def build_explorer(explorer: type, task: Task, rng: Generator, options: Mapping[str, Any]) -> Any:
    check_options(explorer.__name__, explorer, options, skip=2)
    return explorer(task, rng, **options)


def learner_of(explorer: Any, task: Task) -> Learner:
    """The explorer's own kernels, or kernels that call its Python methods."""
    if (learner := compiled_learner(explorer)) is not None:
        return learner
    return PythonLearner(explorer, task, is_explorer=True).learner
