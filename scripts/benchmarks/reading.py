"""From a file of edges to an objective that is ready to evaluate."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import drbandit as dr
from benchmarks.table import best_of, overhead, require_same, timed

_EDGES = 10**6
_NODES = 10**5
_PROBLEM = """objective = {{ kind = "{kind}", graph = "edges.txt" }}
action_set = {{ kind = "budget", upper = 10 }}
"""


def edges() -> Iterator[str]:
    """load_problem on a file of 10^6 edges, against pandas.read_csv and a SciPy matrix."""
    rng = np.random.default_rng(0)
    sources = rng.integers(_NODES, size=_EDGES)
    jumps = rng.integers(1, _NODES // 2, size=_EDGES)
    table = pd.DataFrame({"source": sources, "target": (sources + jumps) % _NODES}).drop_duplicates()
    weighted = table.assign(weight=rng.random(len(table)).round(6))
    with tempfile.TemporaryDirectory() as folder:
        for kind, rows in ("influence", table), ("cut", weighted):
            data = Path(folder, "edges.txt")
            problem = Path(folder, "problem.toml")
            rows.to_csv(data, sep=" ", header=False, index=False)
            problem.write_text(_PROBLEM.format(kind=kind))
            ours, plain = best_of(
                4, partial(timed, partial(_load, problem)), partial(timed, partial(_read, data))
            )
            # At the origin the slope of either objective is linear in a node's weighted degree.
            degrees = plain.answer.sum(axis=1)
            require_same(
                f"the slopes of {kind}", ours.answer, degrees if kind == "cut" else 0.1 * (degrees + 1)
            )
            yield overhead(
                f"reading 10^6 edges into {kind}", ours.seconds, "read_csv and csr_array", plain.seconds, 3
            )


def _load(path: Path) -> np.ndarray:
    objective = dr.load_problem(path).objective
    return objective.gradient(np.zeros(objective.dim))


def _read(path: Path) -> sparse.csr_array:
    frame = pd.read_csv(path, sep=" ", header=None)
    weights = frame.get(2, np.ones(len(frame)))
    arcs = sparse.csr_array((weights, (frame[0], frame[1])), (_NODES, _NODES))
    return arcs + arcs.T
