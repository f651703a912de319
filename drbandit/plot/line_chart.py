"""A line for each agent, with its 95% intervals."""

import collections
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import seaborn as sns
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from drbandit.analysis.intervals import Estimate
from drbandit.plot.looks import OTHERS, Look
from drbandit.plot.scales import SCALES, set_value_axis
from drbandit.plot.selection import Measure, one_of
from drbandit.plot.style import (
    COLUMN_HEIGHT,
    FADED,
    add_legend,
    as_typed,
    axes_for,
    legend_height,
    marked,
    short,
)

# A line of more points than this gets a band and a few markers, in place of bars and a marker at each.
_MOST_BARS = 12
# Multiples of the style's line width.
_WIDE = 1.4
_USUAL = 0.85
_THIN = 0.5
# As a share of the Axes' diagonal.
_MARKER_GAP = 0.3


class Line(NamedTuple):
    name: str
    look: Look
    x: np.ndarray
    y: np.ndarray
    low: np.ndarray
    high: np.ndarray
    is_highlighted: bool = False
    # Its regret is low for the wrong reason, so it is never drawn as the best.
    overspends: bool = False
    # With prices, this decides which line is the best, whatever is drawn.
    charged_regret: float = math.nan


def line_through(
    name: str, look: Look, x: Iterable[float], estimates: Iterable[Estimate], **marks: Any
) -> Line:
    y, low, high = np.array([(each.value, each.low, each.high) for each in estimates], float).T
    return Line(short(name), look, np.array(list(x), float), y, low, high, **marks)


def draw_lines(
    ax: Axes | None,
    lines: list[Line],
    x_label: str,
    measure: Measure,
    scale: str,
    legend: str | None,
    merit: Callable[[np.ndarray], Any] | None = None,
) -> Axes:
    """`legend` is its title, or None for no legend.

    The highlighted lines, or else the best one, are the widest and lie on top. The best has the least
    `merit`, a function of its values, which by default is its value at the last x that the most lines have.
    """
    one_of("scale", scale, SCALES)
    lines = [line for line in lines if np.isfinite(line.y).any()]
    if not lines:
        raise ValueError(f"these runs have no values of {measure.metric}")
    named = [line for line in lines if line.look is not OTHERS]
    in_legend = [] if legend is None else [marked(line.name, line.overspends) for line in named]
    ax = axes_for(ax, COLUMN_HEIGHT + legend_height(in_legend))
    ax.set_xlabel(as_typed(x_label), parse_math=False)
    ax.set_ylabel(measure.label)
    places = _places(named, _shared_x(lines), measure.sign, merit)
    has_highlight = any(line.is_highlighted for line in named)
    for line, drawn, place in zip(named, _plot(ax, named), places, strict=True):
        stands_out = line.is_highlighted if has_highlight else place == 0 and not line.overspends
        _dress(drawn, line, place / len(named), stands_out)
        if has_highlight and not stands_out:
            drawn.set_alpha(FADED)
        _add_intervals(ax, line)
    _add_others(ax, [line for line in lines if line.look is OTHERS])
    values = np.concatenate([line.y for line in lines])
    set_value_axis(ax, "y", scale, values, np.hstack([(line.low, line.high) for line in lines]))
    if np.nanmin(values) < 0 <= ax.get_ylim()[1]:
        ax.axhline(0, color=rcParams["text.color"], lw=rcParams["axes.linewidth"] / 2, zorder=1.5)
    if legend is not None:
        add_legend(ax, legend)
    return ax


def _places(
    lines: list[Line], shared_x: float, sign: int, merit: Callable[[np.ndarray], Any] | None
) -> list[int]:
    """Each line's place from the top, which is 0."""

    def standing(index: int) -> tuple[bool, bool, float]:
        line = lines[index]
        values = sign * line.y
        own = merit(values) if merit else min(values[line.x == shared_x], default=np.inf)
        if not math.isnan(line.charged_regret):
            own = line.charged_regret
        return not line.is_highlighted, line.overspends, own

    order = sorted(range(len(lines)), key=standing)
    return [order.index(index) for index in range(len(lines))]


def _add_others(ax: Axes, lines: list[Line]) -> None:
    """As one grey line with gaps, which is far quicker to draw."""
    if lines:
        x, y = np.hstack([(np.append(line.x, np.nan), np.append(line.y, np.nan)) for line in lines])
        width = _THIN * rcParams["lines.linewidth"]
        ax.plot(x, y, color=OTHERS.color, lw=width, zorder=1.8, label=f"{len(lines)} more", gid="agent")


def _shared_x(lines: list[Line]) -> float:
    counts = collections.Counter(x for line in lines for x in line.x.tolist())
    return max(counts, key=lambda x: (counts[x], x))


def _plot(ax: Axes, lines: list[Line]) -> list[Line2D]:
    if not lines:
        return []
    before = len(ax.lines)
    # Seaborn passes values through the axis's scale, and a logarithm would lose the negative ones.
    if ax.get_yscale() != "linear":
        ax.set_yscale("linear")
    x = np.concatenate([line.x for line in lines])
    y = np.concatenate([line.y for line in lines])
    units = np.repeat(np.arange(len(lines)), [len(line.x) for line in lines])
    sns.lineplot(x=x, y=y, units=units, estimator=None, sort=False, color="black", legend=False, ax=ax)
    return list(ax.lines[before:])


def _dress(drawn: Line2D, line: Line, behind: float, stands_out: bool) -> None:
    """`behind` runs from 0 for the top line to 1. Most markers are hollow, so that they hide less."""
    drawn.set(**line.look._asdict(), label=marked(line.name, line.overspends), gid="agent", zorder=3 - behind)
    drawn.set_linewidth(rcParams["lines.linewidth"] * (_WIDE if stands_out else _USUAL))
    drawn.set_markersize(rcParams["lines.markersize"] * (0.75 if stands_out else 0.9))
    drawn.set(markerfacecolor=line.look.color if stands_out else "none", markeredgecolor=line.look.color)
    drawn.set_markeredgewidth(rcParams["lines.markeredgewidth"])
    if len(line.x) > _MOST_BARS:
        drawn.set_markevery((_MARKER_GAP * (0.1 + behind), _MARKER_GAP))


def _add_intervals(ax: Axes, line: Line) -> None:
    known = np.isfinite(line.low + line.high)
    if not known.any():
        return
    lows, highs = (np.column_stack([line.x, end])[known] for end in (line.low, line.high))
    if len(line.x) > _MOST_BARS:
        band = PolyCollection([np.vstack([lows, highs[::-1]])], fc=line.look.color, alpha=0.15, lw=0)
        ax.add_collection(band, autolim=False)
    else:
        width = _THIN * rcParams["lines.linewidth"]
        bars = LineCollection(
            list(np.stack([lows, highs], axis=1)), color=line.look.color, lw=width, zorder=1.9
        )
        ax.add_collection(bars, autolim=False)
