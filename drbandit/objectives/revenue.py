"""Revenue from word of mouth."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.limits import real_number
from drbandit.objectives.base import Evaluate, Lift, Objective, Sample
from drbandit.objectives.cut import Cut

_TANGENTS = 9


class _Advocates(Struct):
    evaluate_cut: Evaluate
    rate: float
    # Each node's chance of being an advocate, or in a draw whether it is one.
    chances: Vector


@kernel
def advocacy(rate: float, spend: float) -> float:
    """The chance that a node becomes an advocate, 1 - q^spend, where rate = -log q."""
    return 1.0 - math.exp(-rate * spend) if spend else 0.0


@kernel
def draw_advocacy(rng: Generator, rate: float, spend: float) -> float:
    """1 with that chance, and otherwise 0."""
    return 1.0 if spend > 0 and rng.standard_exponential() < rate * spend else 0.0


@kernel
def _evaluate(s: _Advocates, x: Vector, gradient: Vector) -> float:
    rate = s.rate
    chances = s.chances
    for i in range(x.size):
        chances[i] = advocacy(rate, x[i])
    value = s.evaluate_cut(chances, gradient)
    for i in range(gradient.size):
        gradient[i] *= rate * (1.0 - chances[i])
    return value


@kernel
def _sample(s: _Advocates, rng: Generator, x: Vector, gradient: Vector) -> float:
    rate = s.rate
    chances = s.chances
    for i in range(x.size):
        chances[i] = draw_advocacy(rng, rate, x[i])
    value = s.evaluate_cut(chances, gradient)
    for i in range(gradient.size):
        gradient[i] *= rate * (1.0 - advocacy(rate, x[i]))
    return value


class Revenue(Objective):
    """F(x) = sum w_ij (1 - q^x_i) q^x_j over arcs: i becomes an advocate, and sells to each j that does not.

    Natural noise samples the advocates.

    Parameters
    ----------
    graph : networkx graph, matrix or DataFrame of edges
        Its weights must not be negative.
    q : float
        The chance that a node with x = 1 does not become an advocate. F is DR-submodular only where it is
        monotone, so q out_i >= (1 - q) in_i must hold for every node's outgoing and incoming weight. On an
        undirected graph that is q >= 1/2.

    Examples
    --------
    >>> Revenue([[0, 4], [4, 0]], q=0.5).value([1, 0])
    2.0
    """

    monotone = True

    def __init__(self, graph: Any, q: float = 0.75) -> None:
        self.q = real_number("q", q)
        if not 0 < self.q < 1:
            raise ValueError(f"q must lie strictly between 0 and 1, got {q!r}")
        self._cut = Cut(graph)
        self.weights = self._cut.weights
        self.dim = self._cut.dim
        self.labels = self._cut.labels
        self.work = self._cut.work + 6 * self.dim
        incoming = self.weights.sum(axis=0)
        outgoing = self.weights.sum(axis=1)
        needed = incoming / np.where(incoming > 0, incoming + outgoing, 1)
        if self.q < needed.max() * (1 - 1e-12):
            node = (self.labels or [])[needed.argmax()]
            advice = f"q >= {needed.max():.15g}" if needed.max() < 1 else f"an arc out of node {node!r}"
            if (self.weights != self.weights.T).nnz:
                advice += "; it is directed, and read with directed=False it would need only q >= 0.5"
            raise ValueError(f"not DR-submodular with q={q:g}: revenue on this graph needs {advice}")

    def vertex_work(self, ones: int) -> float:
        return self._cut.vertex_work(ones) + self.dim

    def evaluator(self) -> Evaluate:
        return bind(_evaluate, self._advocates())

    def sampler(self) -> Sample:
        return bind(_sample, self._advocates())

    def slope_bound(self, sampled: bool) -> float:
        return -math.log(self.q) * self._cut.slope_bound(sampled)

    def lift(self) -> Lift | None:
        # The cut's lift in v = (1 - q^x)/(1 - q), which is concave in x and so under its tangents.
        if (cut := self._cut.lift()) is None:
            return None
        most = 1 - self.q
        touching = np.linspace(0, 1, _TANGENTS)
        slopes = -math.log(self.q) * self.q**touching / most
        offsets = (1 - self.q**touching) / most - slopes * touching
        each_x = sparse.eye_array(self.dim)
        each_v = sparse.eye_array(self.dim, cut.gains.size)
        tangents = [[-slope * each_x, each_v] for slope in slopes]
        rows = sparse.block_array([*tangents, [None, cut.rows]], format="csr")
        gains = np.concatenate(
            [np.zeros(self.dim), most * cut.gains[: self.dim], most**2 * cut.gains[self.dim :]]
        )
        return Lift(0.0, gains, rows, np.concatenate([np.repeat(offsets, self.dim), cut.limits]))

    def _advocates(self) -> _Advocates:
        return _Advocates(
            evaluate_cut=self._cut.evaluator(),
            rate=-math.log(self.q),
            chances=np.zeros(self.dim),
        )
