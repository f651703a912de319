"""A `Reach` seen from its sources, so that a value or a draw costs only what the action touches."""

import math
from typing import Annotated

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from drbandit.compiled import NO_VECTOR, Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import dot, fill, scale
from drbandit.objectives.base import Sample

# Half the memory of `Indices`, and unsigned, which spares Numba's test for a negative index.
Nodes = Annotated[NDArray[np.uint32], "uint32", 1]
_NOBODY = -1


class Payoff(Struct):
    """What each target is worth, what each source costs, and a constant."""

    values: Vector
    costs: Vector
    shift: float


class Sources(Struct):
    # Source i tries targets[starts[i]:starts[i + 1]], each with its chance.
    starts: Indices
    targets: Nodes
    # If this is empty, every arc has the one `chance`, and source i reaches target i with the chance `own`.
    chances: Vector
    chance: float
    own: float
    missed: Vector


class _Tries(Struct):
    # As in `Sources`, with every chance written out.
    starts: Indices
    targets: Nodes
    chances: Vector
    best_chances: Vector
    payoff: Payoff
    # For each target: the first source to reach it, and that source's slope if no other did.
    finders: Indices
    sole_gains: Vector
    unreached_values: Vector


@kernel
def net_of_costs(payoff: Payoff, x: Vector, gradient: Vector) -> float:
    scale(gradient, -1.0, payoff.costs)
    return payoff.shift - dot(payoff.costs, x)


@kernel
def add_reached(s: Sources, values: Vector, x: Vector, total: float) -> float:
    """`total` plus the expected value reached. It rounds exactly as the products by target do."""
    missed = s.missed
    targets = s.targets
    chances = s.chances
    own = s.own
    fill(missed, 1.0)
    for source in range(x.size):
        level = x[source]
        if level == 0:
            continue
        arcs = range(np.uint64(s.starts[source]), np.uint64(s.starts[source + 1]))
        if chances.size:
            for arc in arcs:
                missed[targets[arc]] *= 1.0 - chances[arc] * level
        else:
            miss = 1.0 - s.chance * level
            for arc in arcs:
                missed[targets[arc]] *= miss
    for target in range(values.size):
        own_miss = 1.0 - own * x[target] if own else 1.0
        total += values[target] * (1.0 - missed[target] * own_miss)
    return total


@kernel
def _sample(s: _Tries, rng: Generator, x: Vector, gradient: Vector) -> float:
    """Fire each arc with its chance times x, at a cost for each arc that fires and not for each that could.

    One exponential clock runs along all the arcs and stops at candidates. A source whose likeliest arc fires
    with chance q gives each arc the rate q/(1 - q), which is at least -log(1 - q) and needs no logarithm.
    Candidates are then thinned to their own chances.
    """
    total = net_of_costs(s.payoff, x, gradient)
    values = s.payoff.values
    finders = s.finders
    for target in range(finders.size):
        finders[target] = _NOBODY
    clock = rng.standard_exponential()
    for source in range(x.size):
        if x[source] <= 0:
            continue
        likeliest = s.best_chances[source] * x[source]
        # From a rate of 1000 on, every arc is a candidate.
        rate = likeliest / max(1.0 - likeliest, 1e-3)
        arc = s.starts[source]
        last = s.starts[source + 1]
        if clock < rate * (last - arc):
            candidate_chance = -math.expm1(-rate)
            while clock < rate * (last - arc):
                arc = min(arc + int(clock / rate), last - 1)
                if rng.random() * candidate_chance < s.chances[arc] * x[source]:
                    target = s.targets[arc]
                    if finders[target] == _NOBODY:
                        total += values[target]
                        finders[target] = source
                        s.sole_gains[target] = s.chances[arc] * values[target]
                    else:
                        s.sole_gains[target] = 0.0
                arc += 1
                clock = rng.standard_exponential()
        clock -= rate * (last - arc)
    if gradient.size:
        _add_slopes(s, gradient)
    return total


@kernel(reorder=True)
def _add_slopes(s: _Tries, gradient: Vector) -> None:
    """A source's slope counts the targets that no other source reached."""
    unreached = s.unreached_values
    targets = s.targets
    chances = s.chances
    for target in range(unreached.size):
        if s.finders[target] == _NOBODY:
            unreached[target] = s.payoff.values[target]
        else:
            unreached[target] = 0.0
            gradient[s.finders[target]] += s.sole_gains[target]
    for source in range(gradient.size):
        slope = 0.0
        for arc in range(np.uint64(s.starts[source]), np.uint64(s.starts[source + 1])):
            slope += chances[arc] * unreached[targets[arc]]
        gradient[source] += slope


def columns_of(matrix: sparse.csr_array) -> Nodes:
    """Shared with the matrix where possible, since a second copy would be most of the memory."""
    return matrix.indices.astype(np.int32, copy=False).view(np.uint32)


def sources_of(arcs: sparse.csr_array, chance: float | None, own: float) -> Sources:
    """`arcs` has a row for each source. It holds their chances, unless all have the one `chance`."""
    return Sources(
        starts=arcs.indptr,
        targets=columns_of(arcs),
        chances=arcs.data if chance is None else NO_VECTOR,
        chance=chance or 0.0,
        own=own,
        missed=np.zeros(arcs.shape[1]),
    )


def activation_sampler(chances: sparse.csr_array, payoff: Payoff) -> Sample:
    """Draws every activation. `chances` has a row for each source."""
    targets = chances.shape[1]
    tries = _Tries(
        starts=chances.indptr,
        targets=columns_of(chances),
        chances=chances.data,
        best_chances=chances.max(axis=1).toarray().ravel(),
        payoff=payoff,
        finders=np.zeros(targets, np.int64),
        sole_gains=np.zeros(targets),
        unreached_values=np.zeros(targets),
    )
    return bind(_sample, tries)
