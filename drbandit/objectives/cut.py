"""The weight of a cut."""

from typing import Any

from drbandit.limits import as_point
from drbandit.objectives.base import Sample
from drbandit.objectives.inputs import as_network, refuse_negative
from drbandit.objectives.quadratic import AnyQuadratic, Quadratic
from drbandit.objectives.sampled_set import set_sampler


class Cut(Quadratic):
    """F(x) = sum w_ij x_i (1 - x_j) over arcs, both ways for an edge. At a 0/1 point it is that cut's weight.

    Natural noise samples the cut.

    Parameters
    ----------
    graph : networkx graph, matrix or DataFrame of edges
        Its weights must not be negative. Loops are ignored.

    Examples
    --------
    >>> Cut([[0, 2, 1], [2, 0, 0], [1, 0, 0]]).value([1, 0, 0])
    3.0
    """

    def __init__(self, graph: Any) -> None:
        self.weights, nodes, is_undirected = as_network(graph)
        refuse_negative("edge weights", self.weights, nodes, nodes)
        # What Quadratic would check is known here, and the checks cost more than reading a large graph.
        degrees = as_point("the nodes' total weights", self.weights.sum(axis=1))
        hessian = -2 * self.weights if is_undirected else -(self.weights + self.weights.T)
        AnyQuadratic.__init__(self, hessian, degrees, 0.0)
        self.labels = nodes
        self.multilinear = True
        self.monotone = self.concave = not self.weights.nnz

    def sampler(self) -> Sample:
        return set_sampler(self)
