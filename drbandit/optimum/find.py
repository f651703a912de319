"""The best value found, and a proven bound on how much better there could be.

Every limit here counts work or nodes, never seconds, so the answer does not depend on the machine's speed.
"""

import math
from typing import NamedTuple

from drbandit.compiled import Vector
from drbandit.objectives import Objective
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
    x: Vector
    value: float
    upper_bound: float

    @property
    def proven(self) -> bool:
        """Whether the value and the bound meet, to one part in a million."""
        return self.upper_bound - self.value <= PRECISION * abs(self.value)


def find_optimum(objective: Objective, action_set: ConvexSet, starts: list[Vector], seed: int = 0) -> Optimum:
    """Search from `starts` and from points of its own."""
    search, bounds = Search(objective, action_set, seed), [math.inf]

    def best_so_far() -> Optimum:
        bound = min(bounds)
        if bound < search.value - _CONTRADICTION * abs(search.value):
            bound = math.inf
        return Optimum(search.x, float(search.value), float(max(bound, search.value)))

    for start in [*starts, action_set.center, action_set.lowest]:
        search.offer(start)
    if not objective.concave:
        search.explore(_FIRST_SHARE)
    for method in METHODS:
        if certificate := method(objective, search.action_set, search.x):
            bounds.append(certificate.bound)
            if certificate.hint is not None:
                search.offer(certificate.hint)
            if best_so_far().proven:
                return best_so_far()
    search.explore(1 - _FIRST_SHARE)
    return best_so_far()
