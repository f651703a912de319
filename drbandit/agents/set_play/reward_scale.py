"""Rewards as shares of a stated range, which the learning rates of exponential weights assume."""

from typing import Any

from drbandit.compiled import PythonCall, Struct, kernel
from drbandit.limits import positive_number
from drbandit.offline.schedule import Schedule

# The mean distance from [0, 1] that noise may explain. Normal noise of 0.1 at either end gives 0.04.
_MOST_MEAN_EXCESS = 0.05


class RewardScale(Struct):
    width: float
    # The total distance from [0, 1] that may yet be seen before `report` is called.
    excess_left: float
    report: PythonCall


class _Reporter:
    def __init__(self, agent: Any, schedule: Schedule, width: float) -> None:
        self._agent = agent
        self._schedule = schedule
        self._width = width

    def report(self) -> None:
        self._schedule.void(f"the rewards do not lie between 0 and reward_range={self._width:g}")
        self._schedule.remark("it may learn nothing until that option is set to their range")
        self._schedule.apply(self._agent)


def reward_scale(agent: Any, schedule: Schedule, reward_range: float, horizon: int) -> RewardScale:
    """A scale that drops the agent's guarantee, and says so in its note, if the range proves wrong."""
    width = positive_number("reward_range", reward_range)
    report = _Reporter(agent, schedule, width).report
    return RewardScale(width=width, excess_left=_MOST_MEAN_EXCESS * horizon, report=report)


@kernel
def scaled(s: RewardScale, reward: float) -> float:
    share = reward / s.width
    if s.excess_left >= 0:
        s.excess_left -= max(share - 1, -share, 0.0)
        if s.excess_left < 0:
            s.report()
    return share
