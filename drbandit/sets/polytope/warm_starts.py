"""Several warm starts for one projection, so that each of many points keeps the face that it last lay on."""

from collections.abc import Callable

import numpy as np

from drbandit.compiled import Indices, Matrix, Struct, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.sets.polytope.projection import ActiveSet

# Past this many stored numbers, neighbouring indices share a warm start.
_MOST_ENTRIES = 4_000_000


class _Bank(Struct):
    live: ActiveSet
    # The slot that `live` came from, and how many indices share a slot.
    slot: int
    sharing: int
    sizes: Indices
    ages: Indices
    # A row for each slot: the active constraints, their limits, their signs, then the rows of the inverse.
    stored: Matrix


@kernel
def _select(s: _Bank, index: int) -> None:
    live, slot = s.live, index // s.sharing
    if slot == s.slot:
        return
    size, row = live.size, s.stored[s.slot]
    s.sizes[s.slot], s.ages[s.slot] = size, live.age
    for i in range(size):
        row[i], row[size + i], row[2 * size + i] = live.active[i], live.limits[i], live.signs[i]
        copy(row[(3 + i) * size : (4 + i) * size], live.inverse[i])
    size, row = s.sizes[slot], s.stored[slot]
    s.slot, live.size, live.age = slot, size, s.ages[slot]
    for i in range(size):
        live.active[i], live.limits[i], live.signs[i] = int(row[i]), row[size + i], row[2 * size + i]
        copy(live.inverse[i, :size], row[(3 + i) * size :])


def warm_start_selector(live: ActiveSet, count: int) -> Callable[[int], None]:
    """A closure that stores `live`'s active set and loads that of an index below `count`."""
    entries = live.active.size * (live.active.size + 3)
    sharing = -(-count // max(_MOST_ENTRIES // entries, 1))
    slots = -(-count // sharing)
    sizes, ages = np.zeros(slots, np.int64), np.zeros(slots, np.int64)
    bank = _Bank(live=live, sharing=sharing, sizes=sizes, ages=ages, stored=np.zeros((slots, entries)))
    return bind(_select, bank)
