"""The gradient of a large softmax extension."""

from collections.abc import Iterator

import numpy as np

from benchmarks.table import best_of, overhead, require_same, timed
from drbandit.problems.catalogue import CATALOGUE


def gradient() -> Iterator[str]:
    """A gradient of Softmax[dim=1000], against NumPy's solve."""
    objective = CATALOGUE["Softmax"](dim=1000).objective
    x = np.random.default_rng(0).random(1000)
    excess = objective.kernel - np.eye(1000)  # type: ignore[attr-defined]
    ours, theirs = best_of(
        5,
        lambda: timed(lambda: objective.gradient(x)),
        lambda: timed(lambda: np.linalg.solve(np.eye(1000) + excess * x, excess).diagonal()),
    )
    require_same("the gradient", ours.answer, objective.scale * theirs.answer)  # type: ignore[attr-defined]
    yield overhead("Softmax gradient, d = 1000", ours.seconds, "numpy.linalg.solve", theirs.seconds, most=1.5)
