"""What influence, coverage and profit share: sources that each reach some targets by chance."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import dot, fill, scale
from drbandit.objectives.base import Evaluate, Lift, Objective, Sample

# Half the memory of `Indices`, and unsigned, which spares Numba's test for a negative index.
_Sources = Annotated[NDArray[np.uint32], "uint32", 1]


class _Arcs(Struct):
    # Target t is reached by sources[starts[t]:starts[t + 1]], each with its chance.
    starts: Indices
    sources: _Sources
    chances: Vector
    values: Vector
    costs: Vector
    shift: float
    missed_before: Vector


class _Pattern(Struct):
    # As `_Arcs`, but every arc has the one `chance`, and source t reaches target t with the chance `own`.
    starts: Indices
    sources: _Sources
    chance: float
    own: float
    values: Vector
    costs: Vector
    shift: float
    misses: Vector
    at_stake: Vector


@kernel
def _net_of_costs(s: _Arcs | _Pattern, x: Vector, gradient: Vector) -> float:
    scale(gradient, -1.0, s.costs)
    return s.shift - dot(s.costs, x)


@kernel
def _evaluate(s: _Arcs, x: Vector, gradient: Vector) -> float:
    """A product that leaves one factor out is a prefix times a suffix, so a zero factor does no harm."""
    total, missed_before = _net_of_costs(s, x, gradient), s.missed_before
    for target in range(s.values.size):
        first, last = s.starts[target], s.starts[target + 1]
        sources, chances, missed = s.sources[first:last], s.chances[first:last], 1.0
        for k in range(sources.size):
            missed_before[k] = missed
            missed *= 1.0 - chances[k] * x[sources[k]]
        total += s.values[target] * (1.0 - missed)
        if gradient.size:
            missed = s.values[target]
            for back in range(sources.size):
                k = np.uint64(sources.size - 1 - back)  # type: ignore[assignment]
                source = sources[k]
                gradient[source] += chances[k] * missed_before[k] * missed
                missed *= 1.0 - chances[k] * x[source]
    return total


@kernel
def _evaluate_pattern(s: _Pattern, x: Vector, gradient: Vector) -> float:
    """With one chance, a source has one factor in all its targets' products, and it is divided out once."""
    total, sources, misses, at_stake = _net_of_costs(s, x, gradient), s.sources, s.misses, s.at_stake
    for source in range(x.size):
        misses[source] = 1.0 - s.chance * x[source]
    fill(at_stake, 0.0)
    for target in range(s.values.size):
        first, last, missed = np.uint64(s.starts[target]), np.uint64(s.starts[target + 1]), 1.0
        for arc in range(first, last):
            missed *= misses[sources[arc]]
        own_miss = 1.0 - s.own * x[target] if s.own else 1.0
        total += s.values[target] * (1.0 - missed * own_miss)
        if gradient.size and missed == 0:
            _credit_certain_source(s, target, s.values[target] * own_miss)
        elif gradient.size:
            if s.own:
                gradient[target] += s.own * s.values[target] * missed
            missed *= s.values[target] * own_miss
            for arc in range(first, last):
                at_stake[sources[arc]] += missed
    for source in range(gradient.size):
        gradient[source] += s.chance * at_stake[source] / (misses[source] if misses[source] else 1.0)
    return total


@kernel
def _credit_certain_source(s: _Pattern, target: int, stake: float) -> None:
    """A factor of zero cannot be divided out. Its source has a slope here only if it is the only such."""
    certain = -1
    for arc in range(s.starts[target], s.starts[target + 1]):
        source = s.sources[arc]
        if s.misses[source]:
            stake *= s.misses[source]
        elif certain >= 0:
            return
        else:
            certain = source
    if certain >= 0:
        s.at_stake[certain] += stake


@kernel
def _sample(s: _Arcs, rng: Generator, x: Vector, gradient: Vector) -> float:
    """Fire each arc by chance. A source's slope counts the targets that no other source reached."""
    total, sources, chances = _net_of_costs(s, x, gradient), s.sources, s.chances
    for target in range(s.values.size):
        first, last, hits = s.starts[target], s.starts[target + 1], 0
        for arc in range(s.starts[target], s.starts[target + 1]):
            chance = chances[arc] * x[sources[arc]]
            if chance > 0 and rng.random() < chance:
                hits += 1
                first, last = arc, arc + 1
                if hits == 2:
                    break
        total += s.values[target] * (hits > 0)
        if gradient.size and hits < 2:
            for arc in range(first, last):
                gradient[sources[arc]] += s.values[target] * chances[arc]
    return total


@kernel
def _evaluate_exponential(s: _Arcs, x: Vector, gradient: Vector) -> float:
    """Here `chances` holds the rates -log(1 - p)."""
    total, sources, rates = _net_of_costs(s, x, gradient), s.sources, s.chances
    for target in range(s.values.size):
        exposure = 0.0
        for arc in range(s.starts[target], s.starts[target + 1]):
            exposure += rates[arc] * x[sources[arc]]
        missed = s.values[target] * math.exp(-exposure)
        total += s.values[target] - missed
        if gradient.size:
            for arc in range(s.starts[target], s.starts[target + 1]):
                gradient[sources[arc]] += rates[arc] * missed
    return total


class Reach(Objective):
    """F(x) = sum_t values[t] (1 - prod_s (1 - p[t, s] x_s)) - costs.x + shift.

    p is `arcs`; or, given one `chance`, that wherever `arcs` has an entry. `own` goes on its diagonal.
    """

    monotone = True
    multilinear = True

    def __init__(
        self, arcs: sparse.sparray, values: Vector, chance: float | None = None, own: float = 0.0
    ) -> None:
        self._arcs = sparse.csr_array(arcs.shape if chance == 0 else arcs)
        self._arcs.eliminate_zeros()
        self._chance, self._own, self.values, self.dim = chance, own, values, arcs.shape[1]
        self.costs, self.shift = np.zeros(self.dim), 0.0
        counts = np.diff(self._arcs.indptr) + (own > 0)
        self.concave = bool(counts.max() <= 1)
        self.work = 20 + 2 * int(counts.sum()) + 5 * values.size + self.dim

    def evaluator(self) -> Evaluate:
        if self._chance is None:
            return bind(_evaluate, self._each_arc())
        scratch = {"misses": np.zeros(self.dim), "at_stake": np.zeros(self.dim)}
        state = _Pattern(chance=self._chance, own=self._own, **self._fields(self._arcs), **scratch)
        return bind(_evaluate_pattern, state)

    def sampler(self) -> Sample:
        return bind(_sample, self._each_arc())

    def concave_majorant(self) -> Objective | None:
        return _Exponential(self) if self._chances().max() < 1 else None

    def lift(self) -> Lift:
        """The k-th source to try a target adds p (1 - p)^k, with p the target's best chance."""
        chances = self._chances()
        counts, best = np.diff(chances.indptr), chances.max(axis=1).toarray().ravel()
        targets = np.repeat(np.arange(counts.size), counts)
        turn = np.arange(chances.nnz) - chances.indptr[targets]
        gains = (self.values * best)[targets] * (1 - best[targets]) ** turn
        targets, gains = targets[gains > 0], gains[gains > 0]
        tries = sparse.coo_array(
            (np.ones(gains.size), (targets, np.arange(gains.size))), shape=(counts.size, gains.size)
        )
        shares = sparse.diags_array(1 / np.where(best > 0, best, 1)) @ chances
        rows = sparse.hstack([-shares, tries], format="csr")
        return Lift(self.shift, np.concatenate([-self.costs, gains]), rows, np.zeros(counts.size))

    def _chances(self) -> sparse.csr_array:
        """p, written out."""
        chances = self._arcs if self._chance is None else self._arcs * self._chance
        return chances + self._own * sparse.eye_array(self.dim) if self._own else chances

    def _each_arc(self) -> _Arcs:
        chances = self._chances()
        return _Arcs(chances=chances.data, missed_before=np.zeros(self.dim), **self._fields(chances))

    def _fields(self, arcs: sparse.csr_array) -> dict[str, Any]:
        # A second copy of the sources would be most of the memory.
        sources = arcs.indices.astype(np.int32, copy=False).view(np.uint32)
        net = {"values": self.values, "costs": self.costs, "shift": self.shift}
        return {"starts": arcs.indptr, "sources": sources, **net}


class _Exponential(Objective):
    """Puts (1 - p)^x for 1 - p x: concave, never below, and equal at the vertices."""

    concave = True

    def __init__(self, reach: Reach) -> None:
        self.reach, self.dim, self.monotone, self.work = reach, reach.dim, reach.monotone, reach.work

    def evaluator(self) -> Evaluate:
        arcs = self.reach._each_arc()
        arcs.chances = -np.log1p(-arcs.chances)
        return bind(_evaluate_exponential, arcs)
