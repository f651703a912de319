"""What a bandit round with natural noise costs, beside one SciPy product with the same data."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

import drbandit as dr
from benchmarks.table import best_of, overhead, timed
from drbandit.compiled import NO_VECTOR, Struct, Vector, kernel
from drbandit.objectives.base import Evaluate
from drbandit.objectives.mixture import drawn

_BUDGET = 50
_ROUNDS = 100


class _Round(Struct):
    evaluate: Evaluate
    draw: Evaluate


@kernel
def _play(s: _Round, x: Vector, no_gradient: Vector) -> None:
    for _ in range(_ROUNDS):
        s.evaluate(x, no_gradient)
        s.draw(x, no_gradient)


def sampled_rounds() -> Iterator[str]:
    """A round's value and sampled reward, at the centre of a budget of 50 and at its greediest vertex."""
    # As many nodes and edges as SNAP's Facebook network, and hubs like its own.
    graph = nx.to_scipy_sparse_array(nx.barabasi_albert_graph(4039, 22, seed=0), dtype=float)
    thin = nx.to_scipy_sparse_array(nx.barabasi_albert_graph(15_000, 2, seed=0), dtype=float)
    rng = np.random.default_rng(0)
    users = rng.integers(4000, size=10**5)
    items = (3000 * rng.random(10**5) ** 2).astype(int)
    ratings = sparse.csr_array((rng.uniform(1, 5, 10**5), (users, items)))
    yield from compare("influence, 4,039 nodes", dr.Influence(graph), graph, 2, 0.4)
    yield from compare("influence, 15,000 nodes", dr.Influence(thin), thin)
    yield from compare("coverage, 4,039 nodes", dr.Coverage(graph), graph)
    cascade = dr.Cascade(graph, 0.02)
    yield from compare("cascade, 4,039 nodes", cascade, cascade.chances())
    yield from compare("facility location", dr.FacilityLocation(ratings), ratings)
    yield from compare("revenue, 4,039 nodes", dr.Revenue(graph), graph)
    yield from compare("cut, 4,039 nodes", dr.Cut(graph), graph)


def compare(
    name: str, objective: Any, data: Any, at_centre: float | None = None, at_vertex: float | None = None
) -> Iterator[str]:
    """Two rows. `data` has a column for each coordinate, and the last two arguments are targets."""
    state = _Round(evaluate=objective.evaluator(), draw=drawn(objective, np.random.default_rng(0)))
    centre = np.full(objective.dim, _BUDGET / objective.dim)
    vertex = dr.Budget(objective.dim, upper=_BUDGET).maximize_linear(objective.gradient(centre))
    sides = [partial(_play, state, x, NO_VECTOR) for x in (centre, vertex)]
    # With narrow indices, at which SciPy is quickest.
    rows = sparse.csr_array(
        (data.data, data.indices.astype(np.int32), data.indptr.astype(np.int32)), data.shape
    )
    sides.append(lambda: [rows @ centre for _ in range(_ROUNDS)])
    dense, touched, product = (
        timing.seconds / _ROUNDS for timing in best_of(7, *(partial(timed, side) for side in sides))
    )
    yield overhead(f"{name}: at the centre", dense, "SciPy's product", product, at_centre)
    yield overhead("  at a vertex", touched, "SciPy's product", product, at_vertex)
