"""A sum of objectives under weights that are not negative. It is DR-submodular, and keeps their bounds."""

import collections
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.objectives.base import LARGEST_LIFT, Evaluate, Lift, Objective
from drbandit.objectives.facility_location import FacilityLocation
from drbandit.objectives.mixture import Cursor, mixture, pool_of
from drbandit.objectives.quadratic import Quadratic
from drbandit.objectives.reach import Reach
from drbandit.objectives.reordered import Reordered
from drbandit.objectives.revenue import Revenue

# Apart, each term costs a pass over all coordinates, however few it uses. Past both of these that outweighs
# their data, and terms are merged family by family. Below, each keeps its own quicker kernel.
_FEW_TERMS = 8
_FEW_COORDINATES_IN_ALL = 10**5


class _Term(NamedTuple):
    """Its coordinate i is coordinate `order[i]` of `function`."""

    function: Any
    order: Any
    weight: float


def weighted_sum(functions: Sequence[Objective], weights: Vector, labels: list[Any] | None) -> Objective:
    """One function of the same family where a sum is one: its exact bounds and its own search then apply."""
    used = np.flatnonzero(weights)
    if used.size == 0:
        return Quadratic(sparse.csr_array((functions[0].dim,) * 2), np.zeros(functions[0].dim))
    chosen = [functions[j] for j in used.tolist()]
    weights = weights[used]
    if weights.tolist() == [1]:
        return chosen[0]
    families: dict[_Merge | None, list[_Term]] = collections.defaultdict(list)
    for function, weight in zip(chosen, weights, strict=True):
        term = _unwrapped(function, weight)
        families[_merge_for(term.function)].append(term)
    are_many = len(chosen) > _FEW_TERMS and len(chosen) * chosen[0].dim > _FEW_COORDINATES_IN_ALL
    if are_many or list(families) in ([_QuadraticSum], [_all_users]):
        total = _by_family(families)
    else:
        total = WeightedSum(chosen, weights)
    total.labels = labels
    # Merging takes a Sum apart, and its terms may lack what it has shown of itself.
    total.monotone |= all(function.monotone for function in chosen)
    total.non_negative |= all(function.non_negative for function in chosen)
    return total


_Merge = Callable[[list[_Term]], Objective]


def _unwrapped(function: Objective, weight: float) -> _Term:
    if isinstance(function, Reordered):
        return _Term(function.original.simplified(), function.order, weight)
    return _Term(function.simplified(), slice(None), weight)


def _merge_for(function: Objective) -> _Merge | None:
    merges = {
        Quadratic: _QuadraticSum,
        FacilityLocation: _all_users,
        Revenue: _all_edges,
        Reach: _all_targets,
    }
    return next((merge for family, merge in merges.items() if isinstance(function, family)), None)


def _by_family(families: dict[_Merge | None, list[_Term]]) -> Objective:
    parts = [merge(terms) for merge, terms in families.items() if merge]
    weights = [1.0] * len(parts)
    for function, order, weight in families.get(None, []):
        parts.append(function if isinstance(order, slice) else Reordered(function, order))
        weights.append(weight)
    return parts[0] if weights == [1] else WeightedSum(parts, np.array(weights))


class _QuadraticSum(Quadratic):
    def __init__(self, terms: list[_Term]) -> None:
        hessian = 0
        linear = 0
        constant = 0.0
        for term, order, weight in terms:
            hessian = hessian + weight * term.hessian[order][:, order]
            linear = linear + weight * term.linear[order]
            constant = constant + weight * term.constant
        self.non_negative = all(term.function.non_negative for term in terms)
        super().__init__(hessian, linear, constant)

    def _check_sign(self) -> bool:
        """Each term has been checked, and has given its warning."""
        return self.non_negative


def _all_users(terms: list[_Term]) -> Objective:
    blocks = [weight * term.ratings[:, order] for term, order, weight in terms]
    return FacilityLocation(sparse.vstack(blocks, format="csr"))


def _all_edges(terms: list[_Term]) -> Objective:
    """One `Revenue` for each value of q."""
    graphs: dict[float, Any] = {}
    for term, order, weight in terms:
        graphs[term.q] = graphs.get(term.q, 0) + weight * term.weights[order][:, order]
    parts = [Revenue(graph, q) for q, graph in graphs.items()]
    return parts[0] if len(parts) == 1 else WeightedSum(parts, np.ones(len(parts)))


def _all_targets(terms: list[_Term]) -> Objective:
    """A target with one source is a linear term, so it is kept as a negative cost."""
    dim = terms[0].function.dim
    # One target that nobody reaches keeps the matrix from being empty.
    blocks = [sparse.csr_array((1, dim))]
    values = [np.zeros(1)]
    costs = np.zeros(dim)
    for term, order, weight in terms:
        chances = term.chances()[:, order]
        is_shared = np.diff(chances.indptr) > 1
        blocks.append(chances[is_shared])
        values.append(weight * term.values[is_shared])
        costs += weight * (term.costs[order] - np.where(is_shared, 0, term.values) @ chances)
    total = Reach(sparse.vstack(blocks, format="csr"), np.concatenate(values))
    total.costs = costs
    total.shift = sum(weight * term.shift for term, _, weight in terms)
    total.monotone = all(term.function.monotone for term in terms)
    return total


class WeightedSum(Objective):
    def __init__(self, terms: Sequence[Objective], weights: Vector) -> None:
        self.terms = terms
        self.weights = weights
        self._take_traits(terms)
        self.work = sum(term.work + self.dim for term in terms)

    def vertex_work(self, ones: int) -> float:
        return sum(term.vertex_work(ones) for term in self.terms)

    def evaluator(self) -> Evaluate:
        pool = pool_of([term.evaluator() for term in self.terms])
        return mixture(pool, sparse.csr_array(self.weights[None]), Cursor(), self.dim)

    def concave_majorant(self) -> Objective | None:
        majorants = []
        for term in self.terms:
            if (majorant := term if term.concave else term.concave_majorant()) is None:
                return None
            majorants.append(majorant)
        return WeightedSum(majorants, self.weights)

    def lift(self) -> Lift | None:
        """The terms' lifts side by side: they share x, and each has its own z."""
        lifts = []
        dim = self.dim
        variables = self.dim
        for term, weight in zip(self.terms, self.weights, strict=True):
            if (lift := term.lift()) is None:
                return None
            variables += lift.gains.size - dim
            if variables > LARGEST_LIFT:
                return None
            lifts.append(lift._replace(constant=weight * lift.constant, gains=weight * lift.gains))
        shared = sparse.vstack([lift.rows[:, :dim] for lift in lifts])
        own = sparse.block_diag([lift.rows[:, dim:] for lift in lifts])
        gains = [sum(lift.gains[:dim] for lift in lifts), *(lift.gains[dim:] for lift in lifts)]
        return Lift(
            sum(lift.constant for lift in lifts),
            np.concatenate(gains),
            sparse.csr_array(sparse.hstack([shared, own])),
            np.concatenate([lift.limits for lift in lifts]),
        )
