"""What a chart shows, apart from how it is drawn, for the figures and the page alike."""

import dataclasses
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drbandit.plot.axis_scales import Axis, linear_axis, log_axis

# Guide lines keep this factor clear of the curve that they flank.
_CLEARANCE = 1.8
# The share of the x axis left free for the guide lines' labels.
_LABEL_ROOM = 0.1
_LABEL_HEIGHT = 0.075


class Topic(NamedTuple):
    title: str
    caption: str
    x_label: str
    y_label: str
    # Exponents of the guide lines.
    guides: tuple[float, ...] = ()
    # Of either sign, on a linear axis whose negative side is shaded.
    signed: bool = False
    markers: bool = True


class Line(NamedTuple):
    agent: str
    x: np.ndarray
    y: np.ndarray
    # A standard error for each y, or NaN.
    error: np.ndarray
    dashed: bool = False
    # The round at which the agent committed, or NaN.
    commit: float = np.nan

    @property
    def low(self) -> np.ndarray:
        return self.y - self.error

    @property
    def high(self) -> np.ndarray:
        return self.y + self.error

    @property
    def commits(self) -> bool:
        return not np.isnan(self.commit)

    @property
    def commit_point(self) -> tuple[float, float]:
        x = float(np.clip(self.commit, self.x[0], self.x[-1]))
        return x, float(np.interp(x, self.x, self.y))


class Guide(NamedTuple):
    exponent: float
    x: np.ndarray
    y: np.ndarray


@dataclasses.dataclass
class Panel:
    topic: Topic
    lines: list[Line]
    # Short remarks for the upper left corner, each with the agent that it is about.
    remarks: list[tuple[str, str]] = dataclasses.field(default_factory=list)
    # The agent whose curve the guide lines flank.
    focus: str | None = None

    @cached_property
    def x_axis(self) -> Axis:
        rounds = _joined([line.x for line in self.lines] + [guide.x for guide in self.guides])
        return log_axis(rounds, spare=_LABEL_ROOM if self.guides else 0)

    @cached_property
    def y_axis(self) -> Axis:
        means = _joined([line.y for line in self.lines])
        errors = _joined([edge for line in self.lines for edge in (line.low, line.high)])
        if self.topic.signed:
            return linear_axis(np.append(means, errors))
        # An error bar may run off the axis, but must not change its kind or stretch it far.
        errors = errors[errors >= means[means > 0].min(initial=np.inf) / 3]
        return log_axis(_joined([means, errors, *(guide.y for guide in self.guides)]))

    @cached_property
    def guides(self) -> list[Guide]:
        """The shallowest runs under the focus and the next over it. Slope 1 runs over every curve."""
        if not self.lines:
            return []
        x, y = _positive_points(self.lines)
        if not x.size:
            return []
        near = _positive_points([line for line in self.lines if line.agent == self.focus])
        everywhere = _joined([line.x for line in self.lines])
        ends = np.array([everywhere.min(), everywhere.max()])
        ends = ends * [0.5, 2] if ends[0] == ends[1] else ends
        guides = []
        for exponent in self.topic.guides:
            above = exponent > min(self.topic.guides)
            rounds, regrets = near if near[0].size and exponent < 1 else (x, y)
            heights = regrets / rounds**exponent
            height = heights.max() * _CLEARANCE if above else heights.min() / _CLEARANCE
            guides.append(Guide(exponent, ends, height * ends**exponent))
        return guides

    def guide_labels(self) -> list[tuple[float, float]]:
        """Each guide's exponent and its label's height from 0 to 1. Labels are kept apart."""
        labels, ceiling = [], 1.0
        for guide in sorted(self.guides, key=lambda guide: -guide.y[-1]):
            height = min(float(self.y_axis.position(guide.y[-1])), ceiling)
            labels.append((guide.exponent, height))
            ceiling = height - _LABEL_HEIGHT
        return labels


class Strip(NamedTuple):
    """A row of panels about one problem, or about the median problem, under one feedback."""

    title: str
    panels: list[Panel]


def _positive_points(lines: list[Line]) -> tuple[np.ndarray, np.ndarray]:
    x, y = _joined([line.x for line in lines]), _joined([line.y for line in lines])
    keep = np.isfinite(y) & (y > 0)
    return x[keep], y[keep]


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0), *arrays])
