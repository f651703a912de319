"""Influence maximization, or budget allocation, on a network."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drbandit.labels import is_pandas, labels_of
from drbandit.limits import real_number
from drbandit.objectives.inputs import (
    amounts,
    as_network,
    as_pattern,
    as_sparse,
    is_matrix,
    refuse_negative,
    sides_of,
)
from drbandit.objectives.reach import Reach
from drbandit.options import unknown

_EDGE_WEIGHTS = ("ignore", "contacts", "probabilities")


class Influence(Reach):
    """The expected value of the nodes reached in one hop: F(x) = sum_t w_t (1 - prod_s (1 - p_st x_s)).

    A source s reaches itself and its neighbours, along the arcs if the graph is directed. `Cascade` spreads
    further. Natural noise samples every activation and counts the targets reached.

    Parameters
    ----------
    graph : networkx graph, matrix or DataFrame of edges
        Coordinates follow its order of nodes, `labels`. In a matrix that is not square, the rows are the
        sources and the columns the targets.
    probability : float
        p_st, for every arc.
    edge_weights : {"ignore", "contacts", "probabilities"}
        With "contacts", weight n means n tries, so p_st = 1 - (1 - probability)^n. With "probabilities", the
        weight is p_st.
    self_probability : float, optional
        p_ss. The default is `probability`. Loops in the graph are ignored.
    side : {0, 1}, optional
        The nodes with this "bipartite" attribute are the sources, and the rest the targets. By default every
        node is both.
    values : float, list or table by node
        What reaching each target is worth, w_t.

    Examples
    --------
    >>> Influence([[0, 1], [1, 0]], probability=0.5).value([1, 1])
    1.5
    """

    def __init__(
        self,
        graph: Any,
        probability: float = 0.1,
        *,
        edge_weights: str = "ignore",
        self_probability: float | None = None,
        side: int | None = None,
        values: Any = 1.0,
    ) -> None:
        probability = real_number("probability", probability, 0, 1)
        arcs, sources, targets, is_undirected = _arcs(graph, uses_weights(edge_weights), side)
        if targets is not sources and self_probability is not None:
            raise ValueError("self_probability has no meaning where the sources are not targets")
        own = probability if self_probability is None else self_probability
        own = real_number("self_probability", own, 0, 1) if targets is sources else 0.0
        chance: float | None = probability
        if edge_weights != "ignore":
            arcs = arc_chances(arcs, probability, edge_weights, sources, targets)
            chance = None
        super().__init__(arcs.T, amounts("values", values, targets), chance, own, is_undirected)
        self.labels = sources


def uses_weights(edge_weights: str) -> bool:
    if edge_weights not in _EDGE_WEIGHTS:
        raise unknown("edge_weights", edge_weights, _EDGE_WEIGHTS)
    return edge_weights != "ignore"


def arc_chances(
    arcs: sparse.csr_array, probability: float, edge_weights: str, sources: list[Any], targets: list[Any]
) -> sparse.csr_array:
    """Each arc's chance. It may be written over the arc's weight."""
    if edge_weights == "ignore":
        return probability * arcs
    refuse_negative("edge weights", arcs, sources, targets)
    if edge_weights == "contacts":
        arcs.data = 1 - (1 - probability) ** arcs.data
    if arcs.max() > 1:
        raise ValueError(
            f"edge weights up to {arcs.max():g} are not probabilities; "
            'for counts, use edge_weights="contacts"'
        )
    return arcs


class _Arcs(NamedTuple):
    """The weights from sources to targets, and the names of both: one list, if they are the same nodes."""

    weights: sparse.sparray
    sources: list[Any]
    targets: list[Any]
    is_undirected: bool = False


def _arcs(graph: Any, weighted: bool, side: int | None) -> _Arcs:
    if is_matrix(graph):
        if side is not None:
            raise ValueError("side needs a networkx graph; a matrix's rows are always the sources")
        rows, columns = (labels_of(graph, axis=axis) if is_pandas(graph) else None for axis in (0, -1))
        if not is_pandas(graph) and not sparse.issparse(graph):
            graph = as_sparse("graph", graph)
        if graph.shape[0] != graph.shape[-1]:
            matrix = (as_sparse if weighted else as_pattern)("graph", graph)
            return _Arcs(
                matrix, rows or list(range(matrix.shape[0])), columns or list(range(matrix.shape[1]))
            )
    weights, nodes, is_undirected = as_network(graph, weighted)
    if side is None:
        # By columns, which is how `Reach` stores it.
        return _Arcs(weights.T if is_undirected else weights, nodes, nodes, is_undirected)
    if side not in (0, 1):
        raise ValueError(f"side must be 0 or 1, got {side!r}")
    sides = sides_of(graph, nodes)
    if set(sides) != {0, 1}:
        raise ValueError('side needs a two-sided graph: each node\'s "bipartite" attribute must be 0 or 1')
    sources = np.flatnonzero(np.equal(sides, side))
    targets = np.flatnonzero(np.not_equal(sides, side))
    if weights[sources][:, sources].nnz or weights[targets][:, targets].nnz:
        raise ValueError("side needs a two-sided graph, but an edge joins two nodes of the same side")
    between = weights[sources][:, targets]
    if not between.nnz:
        raise ValueError(f"no arc leads from side {side} to the other side")
    return _Arcs(between, [nodes[i] for i in sources], [nodes[i] for i in targets])
