"""How an influence round grows with the graph."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

import drbandit as dr
from benchmarks.runs import compiled
from benchmarks.table import best_of, overhead, require_same, timed

# Linear growth keeps the cost of an edge level. Twice that leaves room for outgrowing the processor's cache.
_LEVEL = 2


def scaling() -> Iterator[str]:
    """Time and memory for each edge of a semi-bandit etc round, from 10^4 to 10^6 edges."""
    _measure(1000)
    base_seconds, base_product, base_bytes = _measure(10**4)
    for edges in 10**5, 10**6:
        seconds, product, peak = _measure(edges)
        work = f"influence, {edges:,} edges"
        yield overhead(f"{work}: time an edge", seconds, "10,000 edges", base_seconds, _LEVEL)
        yield overhead("  for scale, SciPy's product with that graph", product, "10,000 edges", base_product)
        yield overhead(f"{work}: memory an edge", peak, "10,000 edges", base_bytes, _LEVEL, "{:.0f} B".format)
    yield overhead("influence, 1,000,000 edges: a round", seconds, "SciPy's product", product, 2.5)
    yield overhead("influence, 1,000,000 edges: memory an edge", peak, "40 bytes", 40, 1, "{:.0f} B".format)


def _measure(edges: int) -> tuple[float, float, float]:
    """For each edge: the seconds of a round and of a sparse product, and the peak of allocated bytes."""
    nodes, rounds, rng = edges // 10, 2 * 10**7 // max(edges, 10**4), np.random.default_rng(0)
    sources, jumps = rng.integers(nodes, size=edges), rng.integers(1, nodes, size=edges)
    arcs = sparse.csr_array((np.ones(edges), (sources, (sources + jumps) % nodes)), (nodes, nodes))
    graph = (arcs + arcs.T).sign()

    tracemalloc.start()
    problem = dr.Problem(dr.Influence(graph, probability=0.1), dr.Budget(nodes, upper=10))
    run = partial(compiled, problem, "etc", "semi-bandit", 10**6)
    run(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    x = rng.random(nodes)
    missed = np.log1p(-0.1 * x)
    expected = -np.expm1(graph @ missed + missed).sum()
    require_same("the influence of a random point", problem.objective.value(x), expected)
    ours, product = best_of(
        3, partial(run, rounds), partial(timed, lambda: sum(graph @ x for _ in range(rounds)))
    )
    return ours.seconds / rounds / edges, product.seconds / rounds / edges, peak / edges
