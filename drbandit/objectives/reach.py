"""What influence, coverage and profit share: sources that each reach some targets by chance."""

import functools
import math
from typing import Any

import numpy as np
from scipy import sparse

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import fill
from drbandit.objectives.base import Evaluate, Lift, Objective, Sample, heaviest_rows
from drbandit.objectives.reach_sources import (
    Nodes,
    Payoff,
    Sources,
    activation_sampler,
    add_reached,
    columns_of,
    net_of_costs,
    sources_of,
)


class _Targets(Struct):
    # Target t is reached by sources[starts[t]:starts[t + 1]].
    starts: Indices
    sources: Nodes
    payoff: Payoff


class _Arcs(_Targets):
    chances: Vector
    by_source: Sources
    missed_before: Vector


class _Pattern(_Targets):
    # Every arc has the one `chance`, and source t reaches target t with the chance `own`.
    chance: float
    own: float
    by_source: Sources
    misses: Vector
    at_stake: Vector


class _Rates(_Targets):
    # Each arc's -log(1 - p).
    rates: Vector


@kernel
def _evaluate(s: _Arcs, x: Vector, gradient: Vector) -> float:
    """A product that leaves one factor out is a prefix times a suffix, so a zero factor does no harm."""
    total = net_of_costs(s.payoff, x, gradient)
    values = s.payoff.values
    missed_before = s.missed_before
    if not gradient.size:
        return add_reached(s.by_source, values, x, total)
    for target in range(values.size):
        first = s.starts[target]
        last = s.starts[target + 1]
        sources = s.sources[first:last]
        chances = s.chances[first:last]
        missed = 1.0
        for k in range(sources.size):
            missed_before[k] = missed
            missed *= 1.0 - chances[k] * x[sources[k]]
        total += values[target] * (1.0 - missed)
        missed = values[target]
        for back in range(sources.size):
            k = np.uint64(sources.size - 1 - back)  # type: ignore[assignment]
            source = sources[k]
            gradient[source] += chances[k] * missed_before[k] * missed
            missed *= 1.0 - chances[k] * x[source]
    return total


@kernel
def _evaluate_pattern(s: _Pattern, x: Vector, gradient: Vector) -> float:
    """With one chance, a source has one factor in all its targets' products, and it is divided out once."""
    total = net_of_costs(s.payoff, x, gradient)
    values = s.payoff.values
    if not gradient.size:
        return add_reached(s.by_source, values, x, total)
    sources = s.sources
    misses = s.misses
    at_stake = s.at_stake
    for source in range(x.size):
        misses[source] = 1.0 - s.chance * x[source]
    fill(at_stake, 0.0)
    for target in range(values.size):
        first = np.uint64(s.starts[target])
        last = np.uint64(s.starts[target + 1])
        missed = 1.0
        for arc in range(first, last):
            missed *= misses[sources[arc]]
        own_miss = 1.0 - s.own * x[target] if s.own else 1.0
        total += values[target] * (1.0 - missed * own_miss)
        if missed == 0:
            _credit_certain_source(s, target, values[target] * own_miss)
            continue
        if s.own:
            gradient[target] += s.own * values[target] * missed
        missed *= values[target] * own_miss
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
def _evaluate_exponential(s: _Rates, x: Vector, gradient: Vector) -> float:
    total = net_of_costs(s.payoff, x, gradient)
    values = s.payoff.values
    sources = s.sources
    rates = s.rates
    for target in range(values.size):
        exposure = 0.0
        for arc in range(s.starts[target], s.starts[target + 1]):
            exposure += rates[arc] * x[sources[arc]]
        missed = values[target] * math.exp(-exposure)
        total += values[target] - missed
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
        self,
        arcs: sparse.sparray,
        values: Vector,
        chance: float | None = None,
        own: float = 0.0,
        is_symmetric: bool = False,
    ) -> None:
        self._arcs = sparse.csr_array(arcs.shape if chance == 0 else arcs)
        self._arcs.eliminate_zeros()
        self._chance = chance
        self._own = own
        self._is_symmetric = is_symmetric
        self.values = values
        self.dim = arcs.shape[1]
        self.costs = np.zeros(self.dim)
        self.shift = 0.0
        counts = np.diff(self._arcs.indptr)
        if own > 0:
            counts += 1
        self.concave = bool(counts.max() <= 1)
        self.work = 20 + 2 * int(counts.sum()) + 5 * values.size + self.dim

    def vertex_work(self, ones: int) -> float:
        return 20 + 2 * (self.dim + self.values.size + heaviest_rows(self._by_source, ones))

    def evaluator(self) -> Evaluate:
        if self._chance is None:
            chances = self.chances()
            arcs = _Arcs(
                chances=chances.data,
                by_source=sources_of(self._chances_by_source, None, 0.0),
                missed_before=np.zeros(self.dim),
                **self._fields(chances),
            )
            return bind(_evaluate, arcs)
        pattern = _Pattern(
            chance=self._chance,
            own=self._own,
            by_source=sources_of(self._by_source, self._chance, self._own),
            misses=np.zeros(self.dim),
            at_stake=np.zeros(self.dim),
            **self._fields(self._arcs),
        )
        return bind(_evaluate_pattern, pattern)

    def sampler(self) -> Sample:
        return activation_sampler(self._chances_by_source, self._payoff())

    def concave_majorant(self) -> Objective | None:
        return _Exponential(self) if self.chances().max() < 1 else None

    def lift(self) -> Lift:
        # The k-th source to try a target adds p (1 - p)^k, with p the target's best chance.
        chances = self.chances()
        counts = np.diff(chances.indptr)
        best = chances.max(axis=1).toarray().ravel()
        targets = np.repeat(np.arange(counts.size), counts)
        turn = np.arange(chances.nnz) - chances.indptr[targets]
        gains = (self.values * best)[targets] * (1 - best[targets]) ** turn
        targets = targets[gains > 0]
        gains = gains[gains > 0]
        tries = sparse.coo_array(
            (np.ones(gains.size), (targets, np.arange(gains.size))), shape=(counts.size, gains.size)
        )
        shares = sparse.diags_array(1 / np.where(best > 0, best, 1)) @ chances
        rows = sparse.hstack([-shares, tries], format="csr")
        return Lift(self.shift, np.concatenate([-self.costs, gains]), rows, np.zeros(counts.size))

    def chances(self) -> sparse.csr_array:
        # p, written out.
        chances = self._arcs if self._chance is None else self._arcs * self._chance
        return chances + self._own * sparse.eye_array(self.dim) if self._own else chances

    @functools.cached_property
    def _by_source(self) -> sparse.csr_array:
        return self._arcs if self._is_symmetric else sparse.csr_array(self._arcs.T)

    @functools.cached_property
    def _chances_by_source(self) -> sparse.csr_array:
        return sparse.csr_array(self.chances().T)

    def _payoff(self) -> Payoff:
        return Payoff(values=self.values, costs=self.costs, shift=self.shift)

    def _fields(self, arcs: sparse.csr_array) -> dict[str, Any]:
        return {"starts": arcs.indptr, "sources": columns_of(arcs), "payoff": self._payoff()}


class _Exponential(Objective):
    """Puts (1 - p)^x for 1 - p x: concave, never below, and equal at the vertices."""

    concave = True

    def __init__(self, reach: Reach) -> None:
        self.reach = reach
        self.dim = reach.dim
        self.monotone = reach.monotone
        self.work = reach.work

    def evaluator(self) -> Evaluate:
        chances = self.reach.chances()
        rates = _Rates(rates=-np.log1p(-chances.data), **self.reach._fields(chances))
        return bind(_evaluate_exponential, rates)
