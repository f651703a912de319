"""The best value found, and a proven bound on how much better there could be.

Every limit here counts work or nodes, never seconds, so the answer does not depend on the machine's speed.
"""

import math
from typing import NamedTuple

from drbandit.compiled import Vector
from drbandit.objectives import Objective
from drbandit.optimum import progress
from drbandit.optimum.bounds import METHODS
from drbandit.optimum.bounds.certificate import PRECISION
from drbandit.optimum.local_search import Search
from drbandit.sets import ConvexSet

# A short search comes before the bounds, and the rest only if they leave a gap.
_FIRST_SHARE = 0.1
# A value this far above a bound is more than a set's tolerance explains: a user's function or set is not
# what it was declared to be, and nothing is proven.
_CONTRADICTION = 1e-5


class Optimum(NamedTuple):
    """The best point found, its value, and a proven upper bound on every value.

    `Problem.optimum` gives one.

    Attributes
    ----------
    x : numpy.ndarray
        The best feasible point found.
    value : float
        What regret is measured against: the value of `x`, unless `stated` is true.
    upper_bound : float
        No feasible point is worth more. It is infinite if nothing could be proven.

    Examples
    --------
    >>> import drbandit as dr
    >>> best = dr.Problem(dr.Coverage(sets=[[1, 2], [2], [3]]), dr.Budget(3, 2)).optimum
    >>> best.x.tolist(), best.value, best.proven
    ([1.0, 0.0, 1.0], 3.0, True)
    """

    x: Vector
    value: float
    upper_bound: float

    @property
    def stated(self) -> bool:
        """Whether `value` is a stated optimum that the search did not reach, so that `x` is worth less."""
        return False

    @property
    def proven(self) -> bool:
        """Whether the value of `x` and the bound meet, to one part in a million."""
        return not self.stated and self.upper_bound - self.value <= PRECISION * abs(self.value)


class StatedOptimum(Optimum):
    @property
    def stated(self) -> bool:
        return True


def find_optimum(
    objective: Objective,
    action_set: ConvexSet,
    starts: list[Vector],
    seed: int = 0,
    *,
    effort: float = 1.0,
    known: float | None = None,
) -> Optimum:
    """Search from `starts` and from points of its own. `effort` multiplies every budget of work."""
    with progress.part(progress.LIMIT_SHARE, 1):
        found = _search_and_bound(Search(objective.simplified(), action_set, seed, effort), starts, effort)
    return found if known is None else reconcile(found, known)


def _search_and_bound(search: Search, starts: list[Vector], effort: float) -> Optimum:
    objective = search.objective
    action_set = search.action_set
    bounds = [math.inf]

    def best_so_far() -> Optimum:
        bound = min(bounds)
        if bound < search.value - _CONTRADICTION * abs(search.value):
            bound = math.inf
        return Optimum(search.x, float(search.value), float(max(bound, search.value)))

    starts = [*starts, action_set.center, action_set.lowest]
    for count, start in enumerate(starts, 1):
        search.offer(start)
        progress.report(0.1 * count / len(starts))
    if not objective.concave:
        with progress.part(0.1, 0.15):
            search.explore(_FIRST_SHARE)
    for count, method in enumerate(METHODS):
        with progress.part(0.15 + 0.3 * count / len(METHODS), 0.15 + 0.3 * (count + 1) / len(METHODS)):
            certificate = method(objective, action_set, search.x, effort)
        if certificate:
            bounds.append(certificate.bound)
            if certificate.hint is not None:
                search.offer(certificate.hint)
            if best_so_far().proven:
                return best_so_far()
    with progress.part(0.45, 0.6):
        search.explore(1 - _FIRST_SHARE)
    if not best_so_far().proven:
        with progress.part(0.6, 1):
            search.search_vertices()
    return best_so_far()


def reconcile(found: Optimum, known: float) -> Optimum:
    """A stated value counts only where it lies between the best value found and the bound."""
    slack = PRECISION * abs(found.value)
    if known < found.value - slack:
        raise ValueError(
            f"known_optimum is {known:.10g}, but the search found a feasible point worth {found.value:.10g}; "
            "correct it or leave it out"
        )
    if known > found.upper_bound + slack:
        raise ValueError(
            f"known_optimum is {known:.10g}, but no feasible point is worth more than "
            f"{found.upper_bound:.10g} (the best found is {found.value:.10g}); correct it or leave it out"
        )
    if known <= found.value + slack or found.proven:
        return found
    return StatedOptimum(found.x, known, max(found.upper_bound, known))
