"""The cap: how far advice may move from the recent split."""

import numpy as np

from drbandit.allocation.splits import Splits
from drbandit.compiled import Vector

# A paused channel may go up to `max_change` times this share of the mean channel's spend. A share of its own
# recent spend, which may be 0, would never let it be tried.
_TRIAL_SHARE = 0.5


class Cap:
    """`splits` are those of `plan` within `max_change` of `recent`, or as near as the plan's limits allow."""

    def __init__(self, plan: Splits, recent: Vector, is_paused: np.ndarray, max_change: float) -> None:
        self._plan = plan
        self._rounding = 2 * 10.0**-plan.decimals
        trial = np.where(is_paused, max_change * _TRIAL_SHARE * recent.mean(), 0)
        self._lows = (1 - max_change) * recent
        self._usual_highs = (1 + max_change) * recent
        self._highs = np.maximum(self._usual_highs, trial)
        splits = plan.within(self._lows, self._highs)
        if splits is None:
            # The plan's limits come first. Only the channels that they force out of the cap leave it.
            nearest = plan.rounded(plan.nearest(recent))
            splits = plan.within(np.minimum(self._lows, nearest), np.maximum(self._highs, nearest))
        if splits is None:
            raise ValueError("the limits are too close to clashing for a split to be found; loosen one")
        self.splits = splits

    def holds_back(self, spend: Vector) -> np.ndarray:
        """Whether each channel is stopped by the cap, where the plan would let it go further."""
        at_low = (np.abs(spend - self._lows) <= self._rounding) & (spend > self._plan.lows + self._rounding)
        at_high = (np.abs(spend - self._highs) <= self._rounding) & (
            spend < self._plan.highs - self._rounding
        )
        return at_low | at_high

    def is_on_trial(self, spend: Vector) -> np.ndarray:
        """Whether each channel uses the room that only a paused one has."""
        return (spend > self._usual_highs + self._rounding) & ~self.is_overruled(spend)

    def is_overruled(self, spend: Vector) -> np.ndarray:
        """Whether the plan's limits took each channel beyond the cap."""
        return (spend < self._lows - self._rounding) | (spend > self._highs + self._rounding)
