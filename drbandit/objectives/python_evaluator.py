"""An evaluator whose work is done by a Python method."""

from collections.abc import Callable

import numpy as np

from drbandit.compiled import NO_VECTOR, PythonCall, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.objectives.base import Evaluate


class _Mailbox(Struct):
    x: Vector
    wants_gradient: bool
    gradient: Vector
    value: float
    ask: PythonCall


@kernel
def _evaluate(box: _Mailbox, x: Vector, gradient: Vector) -> float:
    copy(box.x, x)
    box.wants_gradient = gradient.size > 0
    box.ask()
    copy(gradient, box.gradient)
    return box.value


class _Answerer:
    def __init__(self, method: Evaluate, dim: int) -> None:
        self.method = method
        self.box = _Mailbox(x=np.zeros(dim), gradient=np.zeros(dim), ask=self.answer)

    def answer(self) -> None:
        box = self.box
        box.value = self.method(box.x, box.gradient if box.wants_gradient else NO_VECTOR)


def python_evaluator(method: Callable[[Vector, Vector], float], dim: int) -> Evaluate:
    """A bound kernel, with scratch of its own, that calls `method`. It pickles if the method does."""
    return bind(_evaluate, _Answerer(method, dim).box)
