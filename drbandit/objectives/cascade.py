"""Influence that spreads over any number of hops."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import fill
from drbandit.limits import MAX_CASCADE_ENTRIES, real_number, whole_number
from drbandit.objectives.base import Sample
from drbandit.objectives.influence import arc_chances, uses_weights
from drbandit.objectives.inputs import amounts, as_network
from drbandit.objectives.live_edges import sample_live_edges
from drbandit.objectives.reach import Reach
from drbandit.objectives.reach_sources import Nodes, columns_of
from drbandit.objectives.sampled_set import draw_set

# Keeps the sample apart from any stream that a user seeds with the same number.
_SAMPLE_STREAM = 0xCA5CADE


class _Cascades(Struct):
    # Live-edge graph g has sets[graph_starts[g]:graph_starts[g + 1]], each with its worth.
    graph_starts: Indices
    sets: Nodes
    worth: Vector
    set_starts: Indices
    members: Nodes
    seeded: Vector


@kernel
def _sample(s: _Cascades, rng: Generator, x: Vector, gradient: Vector) -> float:
    """Draw the seeds and one live-edge graph. A node's slope is what no other seed reaches there."""
    seeded = s.seeded
    total = 0.0
    draw_set(rng, x, seeded)
    fill(gradient, 0.0)
    graph = int(rng.random() * (s.graph_starts.size - 1))
    for k in range(s.graph_starts[graph], s.graph_starts[graph + 1]):
        members = s.members[s.set_starts[s.sets[k]] : s.set_starts[s.sets[k] + 1]]
        seeds = 0.0
        for member in members:
            seeds += seeded[member]
            if seeds > 1:
                break
        if seeds > 0:
            total += s.worth[k]
        if gradient.size and seeds <= 1:
            for member in members:
                if seeded[member] == seeds:
                    gradient[member] += s.worth[k]
    return total


class Cascade(Reach):
    """The expected value of the nodes that an independent cascade reaches, over any number of hops.

    Node u is a seed with probability x_u. Each node that is reached tries each of its arcs once. The true
    spread is too hard to compute, so F is its mean over a fixed sample of live-edge graphs, each of which
    keeps every arc with its probability. F(x) is the mean of sum_v w_v (1 - prod_u (1 - x_u)), where u runs
    over the nodes that reach v. The sample is the problem: the optimum and its proof refer to the sample.

    Natural noise draws the seeds and one of the live-edge graphs, and so shows one whole cascade.

    Parameters
    ----------
    graph : networkx graph, square matrix or DataFrame of edges
        A cascade follows the arcs of a directed graph, and the edges of any other both ways.
    probability : float
        The chance that one try along an arc succeeds.
    samples : int, optional
        The number of nodes whose sources are sampled. Each live-edge graph samples every node once, so it
        is rounded up to a multiple of the number of nodes. The default suits the size of the cascades.
    seed : int
        Which sample is drawn. Another seed gives an independent estimate of the true spread.
    values : float, list or table by node, optional
        What reaching each node is worth, w_v. The default is 1.
    edge_weights : {"ignore", "contacts", "probabilities"}
        As in `Influence`.

    Attributes
    ----------
    samples : int
        The number of samples drawn.

    Examples
    --------
    >>> path = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> round(Cascade(path, probability=0.4).value([1, 0, 0]), 1)  # 1 + 0.4 + 0.16
    1.6
    """

    def __init__(
        self,
        graph: Any,
        probability: float = 0.1,
        samples: int | None = None,
        seed: int = 0,
        values: Any = None,
        *,
        edge_weights: str = "ignore",
    ) -> None:
        probability = real_number("probability", probability, 0, 1)
        rng = np.random.default_rng([_SAMPLE_STREAM, whole_number("seed", seed, low=0)])
        weights, nodes, _ = as_network(graph, uses_weights(edge_weights))
        chances = arc_chances(weights, probability, edge_weights, nodes, nodes)
        worth = amounts("values", 1.0 if values is None else values, nodes)
        graphs = None
        if samples is not None:
            graphs = math.ceil(whole_number("samples", samples, high=MAX_CASCADE_ENTRIES) / len(nodes))
        sample = sample_live_edges(chances, worth, graphs, rng)
        self._worth = sample.worth
        super().__init__(sample.sets, sample.worth.sum(axis=0) / sample.worth.shape[0], 1.0)
        self.labels = nodes
        self.samples: int = sample.worth.shape[0] * len(nodes)

    def sampler(self) -> Sample:
        cascades = _Cascades(
            graph_starts=self._worth.indptr,
            sets=columns_of(self._worth),
            worth=self._worth.data,
            set_starts=self._arcs.indptr,
            members=columns_of(self._arcs),
            seeded=np.zeros(self.dim),
        )
        return bind(_sample, cascades)

    def slope_bound(self, sampled: bool) -> float:
        return float(self.values.sum()) if sampled else super().slope_bound(sampled)
