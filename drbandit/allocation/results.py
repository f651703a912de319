"""What `Allocator` returns and raises."""

from typing import NamedTuple


class Best(NamedTuple):
    """The best guess at a split, and what it earns in one period once carry-over has settled.

    Attributes
    ----------
    spend : dict of str to float
        The amount for each channel.
    reward : float
        Its mean reward on an average weekday, at the latest baseline, with controls at their recent mean.
    low, high : float
        A 95% interval for that mean. One period's result varies more.
    """

    spend: dict[str, float]
    reward: float
    low: float
    high: float


class Lift(NamedTuple):
    """What a split adds to the recent split's reward in one period, once carry-over has settled.

    Attributes
    ----------
    mean : float
        The expected lift.
    low, high : float
        Its 95% interval. That assumes that nothing outside the controls moved both spend and reward.
        Unless `low` is above 0, the history does not show that the split is better.
    """

    mean: float
    low: float
    high: float


class TooFewRewards(ValueError):
    """The history does not yet show the scale of the rewards."""

    def __init__(self, message: str = "an estimate needs at least two days with different rewards") -> None:
        super().__init__(message)
