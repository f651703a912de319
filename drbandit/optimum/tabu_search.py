"""Annealing and tabu search over the vertices of the cube, for quadratics: the usual way to a maximum cut."""

import math

import numpy as np
from numpy.random import Generator
from scipy import sparse

from drbandit.compiled import Indices, Struct, Vector, kernel
from drbandit.objectives import Quadratic

_WORK = 1e9
_MOST_FLIPS_PER_COORDINATE = 10_000
_FLIPS_PER_COORDINATE_IN_A_RUN = 50
_FLIPS_PER_SWEEP = 30


class _Tabu(Struct):
    # The Hessian without its diagonal, which at a vertex belongs to the linear term.
    starts: Indices
    columns: Indices
    entries: Vector
    rng: Generator
    # +1 where x_i is 0 and -1 where it is 1: the way a flip would go.
    signs: Vector
    slopes: Vector
    frozen_until: Indices
    value: float
    best_signs: Vector
    best_value: float


@kernel
def _flip(s: _Tabu, i: int) -> None:
    sign, slopes = s.signs[i], s.slopes
    s.value += sign * slopes[i]
    s.signs[i] = -sign
    for k in range(s.starts[i], s.starts[i + 1]):
        slopes[s.columns[k]] += sign * s.entries[k]


@kernel
def _anneal(s: _Tabu, hottest: float, sweeps: int) -> None:
    """Cool from a random vertex to a good one: on a large graph, tabu search stays near its start."""
    for i in range(s.signs.size):
        if s.rng.random() < 0.5:
            _flip(s, i)
    for sweep in range(sweeps):
        heat = hottest * (1.0 - sweep / sweeps) ** 2
        for i in range(s.signs.size):
            loss = -s.signs[i] * s.slopes[i]
            if loss < 10 * heat and s.rng.random() < math.exp(-loss / heat):
                _flip(s, i)


@kernel
def _run(s: _Tabu, flips: int) -> None:
    """Keep making the best flip that does not undo a recent one."""
    signs, slopes, frozen_until, dim = s.signs, s.slopes, s.frozen_until, s.signs.size
    for i in range(dim):
        frozen_until[i] = 0
    tenure = 2.0 + min(dim, 10.0 * math.sqrt(dim)) * (0.05 + 0.2 * s.rng.random())
    for step in range(flips):
        chosen, gain, record = step % dim, -math.inf, s.best_value - s.value + 1e-12 * abs(s.value)
        for i in range(dim):
            change = signs[i] * slopes[i]
            if change > gain and (frozen_until[i] <= step or change > record):
                chosen, gain = i, change
        # A record is saved only on the way down from it, or at the end.
        if s.value > s.best_value and (gain <= 0 or step == flips - 1):
            s.best_value = s.value
            for i in range(dim):
                s.best_signs[i] = signs[i]
        _flip(s, chosen)
        frozen_until[chosen] = step + 2 + int(tenure * s.rng.random())


def best_vertex(objective: Quadratic, rng: Generator, share: float) -> Vector:
    """The best vertex found with this share of the work allowed."""
    dim, diagonal = objective.dim, objective.hessian.diagonal()
    pairs = sparse.csr_array(sparse.csr_array(objective.hessian) - sparse.diags_array(diagonal))
    state = _Tabu(
        starts=pairs.indptr,
        columns=pairs.indices,
        entries=pairs.data,
        rng=rng,
        signs=np.ones(dim),
        slopes=objective.linear + diagonal / 2,
        frozen_until=np.zeros(dim, np.int64),
        best_signs=np.ones(dim),
    )
    flips = int(share * min(_WORK / (50 + dim + pairs.nnz / dim), _MOST_FLIPS_PER_COORDINATE * dim))
    runs = max(flips // (_FLIPS_PER_COORDINATE_IN_A_RUN * dim), 1)
    hottest = math.sqrt(pairs.data @ pairs.data / dim) / 2
    for _ in range(runs):
        _anneal(state, hottest, flips // runs // _FLIPS_PER_SWEEP)
        _run(state, flips // runs)
    return (1 - state.best_signs) / 2
