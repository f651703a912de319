"""The sizes that a theorem ties to the horizon, and whether a run keeps to them."""

from typing import Any

from drbandit.learning.gradient_estimator import probe_radius
from drbandit.limits import whole_number
from drbandit.sets import ConvexSet

AT_CAP = "delta is at its cap, so the published schedule is not in force at this horizon"


class Schedule:
    """Hands a learner its sizes, and drops the learner's claim if the user replaced any of them.

    A bound holds for sizes that grow or shrink with the horizon, so a fixed number in their place voids it.
    """

    def __init__(self) -> None:
        self._departures: list[str] = []
        self._remarks: list[str] = []

    def size(self, name: str, given: int | None, usual: float, low: int = 1) -> int:
        """The user's whole number, or else the nearest to `usual`; at least `low`."""
        if given is None:
            return max(low, round(usual))
        self.void(f"{name} is fixed")
        return whole_number(name, given, low=low)

    def radius(self, action_set: ConvexSet, delta: float | None, share: float, most: float = 1.0) -> float:
        """The user's probe radius, or else `share` of the largest one, which is `most` radii of the set."""
        if delta is not None:
            self.void("delta is fixed")
        elif share > 1:
            self.remark(AT_CAP)
        return probe_radius(action_set, delta, share, most)

    def void(self, reason: str) -> None:
        """The theorem does not cover this run."""
        self._departures.append(reason)

    def remark(self, text: str) -> None:
        """The theorem covers this run, but a reader of its numbers should know `text`."""
        self._remarks.append(text)

    def apply(self, learner: Any) -> None:
        """Write the learner's `note`. If voided, drop an agent's `guarantees` and an explorer's `alpha`."""
        notes = list(self._remarks)
        if self._departures:
            notes.insert(0, f"no guarantee, since {' and '.join(self._departures)}")
            learner.guarantees = ()
            learner.alpha = None
        learner.note = "; ".join(notes)
