"""Annealing and tabu search over the vertices of the cube, for quadratics: the usual way to a maximum cut."""

import math

import numpy as np
from numpy.random import Generator
from scipy import sparse

from drbandit.compiled import Indices, Struct, Vector, kernel
from drbandit.objectives import Quadratic
from drbandit.optimum import progress

# In the nanoseconds of `Objective.work`.
_TABU_WORK = 1e9
_ANNEALING_WORK = 8e9
_MOST_FLIPS_PER_COORDINATE = 10_000
_FLIPS_PER_COORDINATE_IN_A_RUN = 50
_FLIPS_PER_SWEEP = 30
_SWEEPS_PER_COORDINATE = 1000
_LONGEST_ANNEAL = 100_000
# Heats as shares of the freezing temperature. Anneals take the two starts in turn: a lattice orders
# above that temperature, and a random or planar graph gains most from time spent well below it.
_HOTTEST = (1.2, 0.55)
_COLDEST = 0.08
_HUB_HEAT = 2.0
# In this last share of an anneal the heat falls from the coldest to zero.
_QUENCH = 0.02
_THRESHOLD_OFFSETS = 2**16
_PIECES = 20


class _Flips(Struct):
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
def _flip(s: _Flips, i: int) -> None:
    sign = s.signs[i]
    slopes = s.slopes
    s.value += sign * slopes[i]
    s.signs[i] = -sign
    columns = s.columns
    entries = s.entries
    for k in range(np.uint64(s.starts[i]), np.uint64(s.starts[i + 1])):
        slopes[np.uint64(columns[k])] += sign * entries[k]


@kernel
def _restart(s: _Flips, hottest: float, sweeps: int) -> None:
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
def _tabu_search(s: _Flips, flips: int) -> None:
    """Keep making the best flip that does not undo a recent one."""
    signs = s.signs
    slopes = s.slopes
    frozen_until = s.frozen_until
    dim = s.signs.size
    for i in range(dim):
        frozen_until[i] = 0
    tenure = 2.0 + min(dim, 10.0 * math.sqrt(dim)) * (0.05 + 0.2 * s.rng.random())
    for step in range(flips):
        chosen = step % dim
        gain = -math.inf
        record = s.best_value - s.value + 1e-12 * abs(s.value)
        for i in range(dim):
            change = signs[i] * slopes[i]
            if change > gain and (frozen_until[i] <= step or change > record):
                chosen = i
                gain = change
        # A record is saved only on the way down from it, or at the end.
        if s.value > s.best_value and (gain <= 0 or step == flips - 1):
            s.best_value = s.value
            for i in range(dim):
                s.best_signs[i] = signs[i]
        _flip(s, chosen)
        frozen_until[chosen] = step + 2 + int(tenure * s.rng.random())


@kernel
def _sweep(s: _Flips, heat: float, extra: float, hub_heats: Vector, thresholds: Vector) -> None:
    """One Metropolis sweep. Exponential `thresholds`, drawn beforehand, make it three times as fast."""
    signs = s.signs
    slopes = s.slopes
    for i in range(signs.size):
        if -signs[i] * slopes[i] < (heat + extra * hub_heats[i]) * thresholds[i]:
            _flip(s, i)


@kernel
def _cool(
    s: _Flips, hottest: float, coldest: float, hub_heats: Vector, thresholds: Vector, left: Vector
) -> None:
    """A sweep for each entry of `left`, the share of the schedule that is still to come."""
    for k in range(left.size):
        heat = (coldest + (hottest - coldest) * left[k]) * min(left[k] / _QUENCH, 1.0)
        offset = int(s.rng.random() * (thresholds.size - hub_heats.size))
        _sweep(s, heat, left[k], hub_heats, thresholds[offset:])


class FlipSearch:
    """Each method spends `effort` times its usual work, and gives the best vertex so far."""

    def __init__(self, objective: Quadratic, rng: Generator) -> None:
        self._dim = objective.dim
        diagonal = objective.hessian.diagonal()
        self._pairs = pairs = sparse.csr_array(
            sparse.csr_array(objective.hessian) - sparse.diags_array(diagonal)
        )
        self._degree = pairs.nnz / self._dim
        # The temperature at which a spin glass with couplings of this size freezes.
        self._freezing = math.sqrt(pairs.data @ pairs.data / self._dim) / 4
        self._state = _Flips(
            starts=pairs.indptr,
            columns=pairs.indices,
            entries=pairs.data,
            rng=rng,
            signs=np.ones(self._dim),
            slopes=objective.linear + diagonal / 2,
            frozen_until=np.zeros(self._dim, np.int64),
            best_signs=np.ones(self._dim),
        )

    def restart_often(self, effort: float) -> Vector:
        """Tabu search from many starts, which suits up to a few hundred coordinates."""
        dim = self._dim
        state = self._state
        flips = int(effort * min(_TABU_WORK / (50 + dim + self._degree), _MOST_FLIPS_PER_COORDINATE * dim))
        runs = max(flips // (_FLIPS_PER_COORDINATE_IN_A_RUN * dim), 1)
        for run in range(runs):
            _restart(state, 2 * self._freezing, flips // runs // _FLIPS_PER_SWEEP)
            _tabu_search(state, flips // runs)
            progress.report((run + 1) / runs)
        return (1 - state.best_signs) / 2

    def cool_slowly(self, effort: float) -> Vector:
        """A few long anneals, which suit thousands."""
        dim = self._dim
        state = self._state
        sweeps = effort * min(_ANNEALING_WORK / (dim * (5 + self._degree / 6)), _SWEEPS_PER_COORDINATE * dim)
        runs = max(math.ceil(sweeps / _LONGEST_ANNEAL), 2)
        schedule = np.linspace(1, 0, int(sweeps / runs) + 2)
        # A hub would freeze long before its neighbours had settled, so it starts hotter.
        own_freezing = np.sqrt(self._pairs.multiply(self._pairs).sum(axis=1)) / 4
        hub_heats = _HUB_HEAT * np.maximum(own_freezing - self._freezing, 0)
        for run in range(runs):
            thresholds = state.rng.exponential(size=dim + _THRESHOLD_OFFSETS)
            hottest = _HOTTEST[run % 2] * self._freezing
            _restart(state, 0.0, 0)
            for piece, left in enumerate(np.array_split(schedule, _PIECES)):
                _cool(state, hottest, _COLDEST * self._freezing, hub_heats, thresholds, left)
                progress.report((run + piece / _PIECES) / runs)
            _tabu_search(state, schedule.size // 20 + 1)
        return (1 - state.best_signs) / 2
