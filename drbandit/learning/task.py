"""What a learner is told before it plays."""

import dataclasses
from typing import Any

from drbandit.compiled import Vector, cold_copy
from drbandit.learning.cases import case_alpha, choose_case
from drbandit.learning.feedback import checked_feedback
from drbandit.limits import MAX_HORIZON, whole_number
from drbandit.sets import ConvexSet

POINTS, SETS = ACTIONS = ("points", "sets")


class Unsupported(ValueError):
    """Raised by an agent's constructor to decline a task. A study skips the run and shows the reason."""


def checked_actions(actions: Any) -> str:
    if not isinstance(actions, str) or actions not in ACTIONS:
        raise ValueError(f"actions must be 'points' or 'sets', got {actions!r}")
    return actions


@dataclasses.dataclass(frozen=True, eq=False)
class Task:
    """All that an agent knows before it plays. `Problem.task` and `BanditEnv.task` make one.

    Parameters
    ----------
    action_set : ConvexSet
        Where every action must lie.
    horizon : int
        The number of rounds.
    feedback : {"bandit", "semi-bandit", "full"}
        What each round tells.
    monotone : bool
        Whether the objective is monotone, or is assumed to be.
    case : {"A", "B", "C", "D"}, optional
        By default, the strongest case that is valid.
    stochastic : bool
        False only for `maximize` with an exact oracle. Online agents are never told the noise.
    bad_start : ndarray, optional
        Where a trap catches an ascent. Built-in agents read it only when given ``start="trap"``.
    delay : int
        The longest delay. Round t's feedback can be used from round t + 1 + delay at the latest.
    allowance : float, optional
        What a round may spend on average, at the prices in ``feedback.prices``. None if there are no prices.
    actions : {"points", "sets"}
        With "sets", the env rounds any action that is not a 0/1 point.
    labels : list, optional
        The names of the coordinates. By default they are those of the action set.

    Examples
    --------
    >>> from drbandit.sets import Budget
    >>> task = Task(Budget(5, upper=2), horizon=1000, feedback="bandit", monotone=True)
    >>> task.case, round(task.alpha, 3)
    ('A', 0.632)
    """

    action_set: ConvexSet
    horizon: int
    feedback: str
    monotone: bool
    case: str = ""
    stochastic: bool = True
    bad_start: Vector | None = None
    delay: int = 0
    allowance: float | None = None
    actions: str = POINTS
    labels: list[Any] | None = None

    def __post_init__(self) -> None:
        checked_feedback(self.feedback)
        checked_actions(self.actions)
        labels = self.labels or self.action_set.labels
        object.__setattr__(self, "horizon", whole_number("horizon", self.horizon, high=MAX_HORIZON))
        object.__setattr__(self, "case", choose_case(self.action_set, self.monotone, self.case or None))
        object.__setattr__(self, "delay", whole_number("delay", self.delay, low=0, high=MAX_HORIZON))
        object.__setattr__(self, "labels", None if labels is None else list(labels))

    @property
    def alpha(self) -> float:
        """The share of the optimum that the task's case guarantees."""
        return case_alpha(self.case, self.action_set)


def own_copy(task: Task, **changes: Any) -> Task:
    """The task with these changes, whose arrays an agent may spoil without touching anyone else's."""
    # Worked out now, so that the copy has it as an array of its own, which is not read-only.
    _ = task.action_set.lowest
    try:
        action_set = cold_copy(task.action_set)
    except TypeError:
        # A user's set may hold a handle that cannot be copied.
        action_set = task.action_set.fresh()
    bad_start = None if task.bad_start is None else task.bad_start.copy()
    return dataclasses.replace(task, action_set=action_set, bad_start=bad_start, **changes)
