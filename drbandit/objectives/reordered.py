"""An objective whose coordinates stand in another order, so that functions can be matched by label."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.objectives.base import Evaluate, Lift, Objective, Sample


class _Order(Struct):
    order: Indices
    x: Vector
    gradient: Vector


class _Evaluated(Struct):
    inner: _Order
    evaluate: Evaluate


class _Sampled(Struct):
    inner: _Order
    sample: Sample


@kernel
def _scatter(s: _Order, x: Vector) -> None:
    for i in range(x.size):
        s.x[s.order[i]] = x[i]


@kernel
def _gather(s: _Order, gradient: Vector) -> None:
    for i in range(gradient.size):
        gradient[i] = s.gradient[s.order[i]]


@kernel
def _evaluate(s: _Evaluated, x: Vector, gradient: Vector) -> float:
    _scatter(s.inner, x)
    value = s.evaluate(s.inner.x, s.inner.gradient[: gradient.size])
    _gather(s.inner, gradient)
    return value


@kernel
def _sample(s: _Sampled, rng: Generator, x: Vector, gradient: Vector) -> float:
    _scatter(s.inner, x)
    value = s.sample(rng, s.inner.x, s.inner.gradient[: gradient.size])
    _gather(s.inner, gradient)
    return value


class Reordered(Objective):
    """Its coordinate i is coordinate `order[i]` of `original`."""

    def __init__(self, original: Objective, order: Sequence[int] | Indices) -> None:
        self.original = original
        self.order = np.array(order, np.int64)
        self._take_traits([original])
        self.labels = original.labels and [original.labels[i] for i in order]
        self.work = original.work + 2 * self.dim

    @property
    def peaks_at_vertex(self) -> bool:
        return self.original.peaks_at_vertex

    def vertex_work(self, ones: int) -> float:
        return self.original.vertex_work(ones) + self.dim

    def evaluator(self) -> Evaluate:
        return bind(_evaluate, _Evaluated(inner=self._scratch(), evaluate=self.original.evaluator()))

    def sampler(self) -> Sample:
        return bind(_sample, _Sampled(inner=self._scratch(), sample=self.original.sampler()))

    def slope_bound(self, sampled: bool) -> float:
        return self.original.slope_bound(sampled)

    def concave_majorant(self) -> Objective | None:
        majorant = self.original.concave_majorant()
        return majorant and Reordered(majorant, self.order)

    def lift(self) -> Lift | None:
        if (lift := self.original.lift()) is None:
            return None
        columns = np.append(self.order, np.arange(self.dim, lift.gains.size))
        return lift._replace(gains=lift.gains[columns], rows=lift.rows[:, columns])

    def _scratch(self) -> _Order:
        return _Order(order=self.order, x=np.zeros(self.dim), gradient=np.zeros(self.dim))
