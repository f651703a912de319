"""How suggestions depart from the best guess, so that their results teach something.

Half the channels, drawn at random, are taken to earn somewhat more than the fit says, and the others less.
That costs less than Thompson sampling here, whose moves are often too small to teach or too large to afford.
"""

import math

import numpy as np

from drbandit.allocation.history import RECENT_ROWS
from drbandit.allocation.splits import Splits
from drbandit.compiled import Matrix, Vector

# A cold start opens with this share of the horizon, in which it explores widely and has no cap.
_OPENING_SHARE = 0.2
# A channel's log return is tilted by this many of its standard deviations: in the opening, then at most and
# at least. Real returns drift and real plans outlive their horizon, so exploration never stops.
_OPENING_SPREAD = 1.5
_LATER_SPREAD = 0.6
_LEAST_SPREAD = 0.25
_LARGEST_TILT = 0.45
# Tilts vary in size by this share, which shows how the curves bend.
_JITTER = 0.2
# Tilts that changed in every row could not tell a useless channel from a slow one. They are held for one
# row and this share of the rows so far, which adds at most this many.
_HOLD_SHARE = 0.05
_LONGEST_HOLD = 6
# A cold start's second and third splits give channels this much more and less than the even one, in turn.
_PROBE = 0.5
# A suggestion counts as followed if each channel's share is off by at most this part of the probes' size.
_FOLLOWED = 0.3


def first_splits(plan: Splits) -> list[Vector]:
    """The suggestions with which every cold start begins: the even split, and two opposite probes."""
    splits = [plan.even]
    for size in (_PROBE, -_PROBE):
        probe = plan.even * (1 + size * _alternating(plan.even.size))
        splits.append(plan.nearest(_with_total(probe, plan.even.sum())))
    return splits


def began_cold(spends: Matrix, first: list[Vector]) -> bool:
    """Whether a history, oldest first, begins with those splits.

    The history is the only state, so this is how a restart knows that the spending was never a habit.
    """
    even, *probes = first
    # Narrow limits keep the probes near the even split, where a habit would pass a loose test.
    probe_size = min(np.max(np.abs(probes - even) / np.where(even > 0, even, np.inf)), _PROBE)
    for spend, suggested in zip(spends, first, strict=False):
        # A period's budget may differ from the plan's, but one channel has only its total to go by.
        expected = _with_total(suggested, spend.sum()) if spend.size > 1 else suggested
        is_followed = np.allclose(spend, expected, rtol=_FOLLOWED * probe_size, atol=1e-3 * spend.sum())
        if not (spend.any() and is_followed):
            return False
    return True


def opening_rows(horizon: int) -> int:
    return max(round(_OPENING_SHARE * horizon), RECENT_ROWS)


def tilts(doubts: Vector, played: int, horizon: int, is_opening: bool, seed: int) -> Vector:
    """What to add to each channel's log return. What is learnt late has few rows left to pay for it."""
    left = max(1 - played / horizon, 0)
    spread = _OPENING_SPREAD if is_opening else max(_LATER_SPREAD * math.sqrt(left), _LEAST_SPREAD)
    hold = 1 + int(min(played * _HOLD_SHARE, _LONGEST_HOLD))
    rng = np.random.default_rng([seed, hold, played // hold])
    signs = rng.choice([-1, 1]) * rng.permutation(_alternating(doubts.size))
    sizes = np.minimum(spread * doubts, _LARGEST_TILT)
    return signs * sizes * rng.uniform(1 - _JITTER, 1 + _JITTER, doubts.size)


def _alternating(size: int) -> Vector:
    return np.resize([1.0, -1.0], size)


def _with_total(spend: Vector, total: float) -> Vector:
    return spend * total / (spend.sum() or 1)
