"""How an influence round grows with the graph."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

import drbandit as dr
from benchmarks.runs import compiled
from benchmarks.table import best_of, overhead, require_same, timed

# Linear growth keeps the cost of an edge level. Twice that leaves room for outgrowing the processor's cache.
_LEVEL = 2
_BYTES = "{:.0f} B".format


class _Costs(NamedTuple):
    """For each edge: seconds, and the peak of allocated bytes."""

    round: float
    gradient: float
    product: float
    objective_bytes: float
    round_bytes: float


def scaling() -> Iterator[str]:
    """Time and memory for each edge of a gradient and a semi-bandit etc round, from 10^4 to 10^6 edges."""
    _measure(1000)
    base = _measure(10**4)
    small = "10,000 edges"
    for edges in 10**5, 10**6:
        costs = _measure(edges)
        work = f"influence, {edges:,} edges"
        yield overhead(f"{work}: a round", costs.round, small, base.round, _LEVEL)
        yield overhead("  for scale, SciPy's product with that graph", costs.product, small, base.product)
        yield overhead("  memory of a run", costs.round_bytes, small, base.round_bytes, _LEVEL, _BYTES)
    yield overhead("  a gradient", costs.gradient, "SciPy's product", costs.product, 2.5)
    yield overhead("  a round", costs.round, "SciPy's product", costs.product)
    yield overhead(
        "  memory of the objective and a gradient", costs.objective_bytes, "the goal", 40, 1, _BYTES
    )


def _measure(edges: int) -> _Costs:
    nodes = edges // 10
    rounds = 2 * 10**7 // max(edges, 10**4)
    rng = np.random.default_rng(0)
    sources = rng.integers(nodes, size=edges)
    jumps = rng.integers(1, nodes, size=edges)
    arcs = sparse.csr_array((np.ones(edges), (sources, (sources + jumps) % nodes)), (nodes, nodes))
    graph = (arcs + arcs.T).sign()
    x = rng.random(nodes)

    tracemalloc.start()
    influence = dr.Influence(graph, probability=0.1)
    gradient = influence.gradient(x)
    objective_peak = tracemalloc.get_traced_memory()[1]
    run = partial(compiled, dr.Problem(influence, dr.Budget(nodes, upper=10)), "etc", "semi-bandit", 10**6)
    run(1)
    round_peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    logs = np.log1p(-0.1 * x)
    missed = np.exp(graph @ logs + logs)
    require_same("the gradient at a random point", gradient, 0.1 * (graph @ missed + missed) / (1 - 0.1 * x))
    repeated = (partial(timed, partial(_repeat, work, x, rounds)) for work in (influence.gradient, graph.dot))
    seconds = [timing.seconds / rounds / edges for timing in best_of(3, partial(run, rounds), *repeated)]
    return _Costs(*seconds, objective_peak / edges, round_peak / edges)


def _repeat(work: Callable[[np.ndarray], np.ndarray], x: np.ndarray, times: int) -> None:
    for _ in range(times):
        work(x)
