"""The linear oracle over sets: the convex set's own answer, made whole and then improved."""

import math
from collections.abc import Callable

from drbandit.compiled import Indices, Struct, Vector, bind, kernel
from drbandit.learning.protocol import SETS, Task
from drbandit.sets.choices import Choices, add, choices_of, drop, fits, is_whole, may_swap, tally

# (scores, cap, out), as `Oracles.maximize_linear`.
LinearOracle = Callable[[Vector, Vector, Vector], None]
# Trying every swap takes chosen x items steps. In a larger set, one item is a small share of the score.
_MOST_SWAPS = 50_000


class _WholeItems(Struct):
    relaxed: LinearOracle
    choices: Choices


def linear_oracle(task: Task) -> LinearOracle:
    """The best action for a linear score. Under unequal costs, a local search finds the set."""
    relaxed = task.action_set.region().maximize_linear
    if task.actions != SETS:
        return relaxed
    return bind(_best_set, _WholeItems(relaxed=relaxed, choices=choices_of(task.action_set)))


@kernel
def _best_set(s: _WholeItems, scores: Vector, cap: Vector, out: Vector) -> None:
    s.relaxed(scores, cap, out)
    if is_whole(out):
        return
    chosen = 0.0
    for item in range(out.size):
        out[item] = math.floor(out[item])
        chosen += out[item]
    tally(s.choices, out)
    for group in range(s.choices.spent.size):
        members = s.choices.members[s.choices.starts[group] : s.choices.starts[group + 1]]
        improved = True
        while improved:
            improved = _add_best(s.choices, members, scores, out)
            if not improved and chosen * out.size <= _MOST_SWAPS:
                improved = _swap_best(s.choices, members, scores, out)


@kernel
def _add_best(c: Choices, members: Indices, scores: Vector, x: Vector) -> bool:
    """Add the best member that fits, if it earns something or the group's lower limit needs it."""
    best = -1
    for item in members:
        if x[item] == 0 and fits(c, item) and (best < 0 or scores[item] > scores[best]):
            best = item
    if best < 0 or (scores[best] <= 0 and c.spent[c.group[best]] >= c.lower[c.group[best]]):
        return False
    add(c, x, best)
    return True


@kernel
def _swap_best(c: Choices, members: Indices, scores: Vector, x: Vector) -> bool:
    best_gain = 0.0
    best_leaving = best_joining = -1
    for leaving in members:
        if x[leaving] == 0:
            continue
        for joining in members:
            gain = scores[joining] - scores[leaving]
            if gain > best_gain and x[joining] == 0 and may_swap(c, leaving, joining):
                best_gain = gain
                best_leaving = leaving
                best_joining = joining
    if best_leaving < 0:
        return False
    drop(c, x, best_leaving)
    add(c, x, best_joining)
    return True
