"""A sum of objectives under weights that are not negative. It is DR-submodular, and keeps their bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector
from drbandit.objectives.base import Evaluate, Lift, Objective
from drbandit.objectives.facility_location import FacilityLocation
from drbandit.objectives.mixture import Cursor, mixture, pool_of
from drbandit.objectives.quadratic import Quadratic
from drbandit.objectives.reordered import Reordered


def weighted_sum(functions: Sequence[Objective], weights: Vector, labels: list[Any] | None) -> Objective:
    """One function of the same family where a sum is one: its exact bounds and its own search then apply."""
    used = np.flatnonzero(weights)
    if used.size == 0:
        return Quadratic(sparse.csr_array((functions[0].dim,) * 2), np.zeros(functions[0].dim))
    terms, weights = [functions[j] for j in used.tolist()], weights[used]
    if weights.tolist() == [1]:
        return terms[0]
    originals = [(f.original, f.order) if isinstance(f, Reordered) else (f, slice(None)) for f in terms]
    total: Objective
    if all(isinstance(f, Quadratic) for f, _ in originals):
        total = _QuadraticSum(originals, weights)
    elif all(isinstance(f, FacilityLocation) for f, _ in originals):
        total = _all_users(originals, weights)
    else:
        total = WeightedSum(terms, weights)
    total.labels = labels
    return total


class _QuadraticSum(Quadratic):
    def __init__(self, terms: list[tuple[Any, Any]], weights: Vector) -> None:
        hessian, linear, constant = 0, 0, 0.0
        for (term, order), weight in zip(terms, weights, strict=True):
            hessian = hessian + weight * term.hessian[order][:, order]
            linear, constant = linear + weight * term.linear[order], constant + weight * term.constant
        self.non_negative = all(term.non_negative for term, _ in terms)
        super().__init__(hessian, linear, constant)

    def _check_sign(self) -> bool:
        """Each term has been checked, and has given its warning."""
        return self.non_negative


def _all_users(terms: list[tuple[Any, Any]], weights: Vector) -> FacilityLocation:
    blocks = [weight * term.ratings[:, order] for (term, order), weight in zip(terms, weights, strict=True)]
    return FacilityLocation(sparse.vstack(blocks, format="csr"))


class WeightedSum(Objective):
    def __init__(self, terms: Sequence[Objective], weights: Vector) -> None:
        self.terms, self.weights = terms, weights
        self._take_traits(terms)
        self.work = sum(term.work + self.dim for term in terms)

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
        lifts, dim = [], self.dim
        for term, weight in zip(self.terms, self.weights, strict=True):
            if (lift := term.lift()) is None:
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
