"""Revenue on a random subgraph each round: the online experiment of Mualem and Feldman (2023)."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import sparse

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import fill
from drbandit.limits import check_dense, whole_number
from drbandit.objectives.base import Objective
from drbandit.objectives.changing import Changing, OnDemand
from drbandit.objectives.inputs import as_network
from drbandit.objectives.mixture import Pool
from drbandit.objectives.reach_sources import Nodes, columns_of
from drbandit.objectives.revenue import Revenue, advocacy, draw_advocacy
from drbandit.objectives.schedule import MAX_PHASES, Schedule

# Keeps the subgraphs apart from any stream that a user seeds with the same number.
_SUBGRAPH_STREAM = 0x5B62A9


class _Stream(Struct):
    # The whole graph in compressed rows.
    starts: Indices
    neighbours: Nodes
    weights: Vector
    # Subgraph k has the nodes members[k size:(k + 1) size].
    members: Nodes
    size: int
    rate: float
    # Each node's chance of being an advocate, and of not being one. Both are 0 outside the subgraph.
    advocates: Vector
    buyers: Vector


class _SampledStream(_Stream):
    rng: Generator


@kernel
def _sales(s: _Stream, members: Nodes, x: Vector, gradient: Vector) -> float:
    """The revenue from the `advocates` that have been set, which it then clears."""
    advocates = s.advocates
    buyers = s.buyers
    total = 0.0
    fill(gradient, 0.0)
    for node in members:
        buyers[node] = 1.0 - advocates[node]
    for node in members:
        if advocates[node] == 0 and not gradient.size:
            continue
        sold = 0.0
        bought = 0.0
        for arc in range(np.uint64(s.starts[node]), np.uint64(s.starts[node + 1])):
            sold += s.weights[arc] * buyers[s.neighbours[arc]]
            bought += s.weights[arc] * advocates[s.neighbours[arc]]
        total += advocates[node] * sold
        if gradient.size:
            gradient[node] = (sold - bought) * s.rate * (1.0 - advocacy(s.rate, x[node]))
    for node in members:
        advocates[node] = buyers[node] = 0.0
    return total


@kernel
def _evaluate(s: _Stream, index: int, x: Vector, gradient: Vector) -> float:
    members = s.members[index * s.size : (index + 1) * s.size]
    for node in members:
        s.advocates[node] = advocacy(s.rate, x[node])
    return _sales(s, members, x, gradient)


@kernel
def _sample(s: _SampledStream, index: int, x: Vector, gradient: Vector) -> float:
    members = s.members[index * s.size : (index + 1) * s.size]
    for node in members:
        s.advocates[node] = draw_advocacy(s.rng, s.rate, x[node])
    return _sales(s, members, x, gradient)


class RevenueStream(Changing):
    """Each round's function is `Revenue` on the edges among a random subset of the nodes.

    The subgraphs are the functions of a `Changing`. Only their nodes are stored, and the graph only once.
    Natural noise samples the advocates.

    Parameters
    ----------
    graph : networkx graph, symmetric matrix or DataFrame of edges
        It must be undirected.
    nodes : int
        The number of nodes in each subgraph. They are drawn uniformly.
    q : float
        As in `Revenue`, from 1/2 up to but not including 1.
    subgraphs : int
        The number of subgraphs. Under "cycle" they repeat after so many rounds.
    schedule : str or array
        As in `Changing`.
    phases : int, optional
        As in `Changing`.
    seed : int
        It fixes the subgraphs, and the order of a "random" schedule.

    Examples
    --------
    >>> triangle = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    >>> RevenueStream(triangle, nodes=2, q=0.5).at(0, horizon=10).value([1, 1, 1])  # one edge, both ways
    0.5
    """

    def __init__(
        self,
        graph: Any,
        nodes: int = 200,
        q: float = 0.75,
        subgraphs: int = 1000,
        schedule: str | ArrayLike = "cycle",
        phases: int | None = None,
        *,
        seed: int = 0,
    ) -> None:
        self._weights, self.labels, _ = as_network(graph)
        if (self._weights != self._weights.T).nnz:
            raise ValueError(
                "a directed graph has subgraphs on which revenue is not DR-submodular; "
                "read it with directed=False"
            )
        self._whole = self._revenue(self._weights, q)
        self._take_traits([self._whole])
        self.q = self._whole.q
        self.nodes = whole_number("nodes", nodes, low=2)
        if self.nodes > self.dim:
            raise ValueError(f"nodes is {nodes}, but the graph has only {self.dim}")
        count = whole_number("subgraphs", subgraphs, high=MAX_PHASES)
        check_dense("the list of each subgraph's nodes", count, self.nodes)
        each_work = self.dim + self._whole.work * self.nodes / self.dim
        self._follow(Schedule(count, schedule, phases, seed), np.full(count, each_work))
        rng = np.random.default_rng([_SUBGRAPH_STREAM, int(seed)])
        self._members = np.empty(count * self.nodes, np.uint32)
        for members in self._members.reshape(count, -1):
            members[:] = np.sort(rng.choice(self.dim, self.nodes, replace=False))
        self.functions = OnDemand(count, self._subgraph)

    def mixed(self, weights: Vector) -> Objective:
        whole = self._weights
        numbered = sparse.csr_array((np.arange(1, whole.nnz + 1), whole.indices, whole.indptr), whole.shape)
        shares = np.zeros(whole.nnz)
        for index in np.flatnonzero(weights):
            members = self._members[index * self.nodes : (index + 1) * self.nodes]
            shares[numbered[members][:, members].data - 1] += weights[index]
        mixture = sparse.csr_array((shares * whole.data, whole.indices, whole.indptr), whole.shape)
        return self._revenue(mixture, self.q)

    def slope_bound(self, sampled: bool) -> float:
        return self._whole.slope_bound(sampled) * float(self.schedule.weights.sum(axis=1).max())

    def _subgraph(self, index: int) -> Objective:
        weights = np.zeros(len(self.functions))
        weights[index] = 1.0
        return self.mixed(weights)

    def _revenue(self, weights: sparse.csr_array, q: float) -> Revenue:
        revenue = Revenue(weights, q)
        revenue.labels = self.labels
        return revenue

    def _pool(self, rng: Generator | None) -> Pool:
        fields = {
            "starts": self._weights.indptr,
            "neighbours": columns_of(self._weights),
            "weights": self._weights.data,
            "members": self._members,
            "size": self.nodes,
            "rate": -np.log(self.q),
            "advocates": np.zeros(self.dim),
            "buyers": np.zeros(self.dim),
        }
        if rng is None:
            return bind(_evaluate, _Stream(**fields))
        return bind(_sample, _SampledStream(**fields, rng=rng))
