"""Final regret against the horizon."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from drbandit.analysis.formatting import exponent
from drbandit.analysis.results import Results
from drbandit.analysis.series import metrics_of
from drbandit.plot.dot_chart import at_one_horizon
from drbandit.plot.line_chart import Line, draw_lines, line_through
from drbandit.plot.scales import set_x_axis
from drbandit.plot.selection import Measure, Names, Selection
from drbandit.plot.style import OTHERS, agent_looks, points

# Guide lines keep this factor clear of the line that they flank.
_CLEARANCE = 1.8
# The share of the x axis left free for their labels.
_LABEL_ROOM = 0.2


def regret(
    results: Results,
    metric: str = "regret",
    feedback: str | None = None,
    *,
    env: str | None = None,
    agents: Names = None,
    estimator: str = "mean",
    per_round: bool = False,
    scale: str = "log",
    slopes: Iterable[float] = (),
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each agent's final regret against the horizon T, with 95% intervals. One horizon gives a dot chart.

    `metric` is "regret", "alpha_regret", "offline_regret", "dynamic_regret", "reward", "queries" or
    "seconds". `env` and `feedback` default to the study's first, and `agents` to all. `estimator` is "mean"
    or "median", `per_round` divides by T, and `scale` is "log" or "linear". `slopes`, such as [3/4], adds a
    guide line T^s for each.
    """
    chosen = Selection(results, agents).keep("feedback", feedback).keep("env", env)
    measure = Measure(metric, estimator, per_round).checked(metrics_of(results.runs))
    horizons = chosen.horizons
    if len(horizons) == 1:
        return at_one_horizon(ax, results, chosen, measure, scale)
    looks = agent_looks(chosen.standing)
    lines = [
        line_through(
            results._shown(series.agent, series.feedback),
            looks.get(series.agent, OTHERS),
            series.horizons,
            (measure.of(sample, horizon) for horizon, sample in series.samples[metric].items()),
        )
        for series in chosen.series
    ]
    ax = draw_lines(ax, lines, "horizon T", measure, scale, chosen.assumed if legend else None)
    set_x_axis(ax, scale, horizons)
    if (slopes := sorted(slopes)) and ax.get_yscale() != "linear":
        # The guides flank an agent that is proven to have one of their rates, if there is one.
        proven = [
            line for line, s in zip(lines, chosen.series, strict=True) if np.isclose(s.theory, slopes).any()
        ]
        _draw_guides(ax, slopes, lines, proven[:1], np.array([horizons[0], horizons[-1]], float))
    return ax


def _draw_guides(
    ax: Axes, slopes: list[float], lines: list[Line], focus: list[Line], ends: np.ndarray
) -> None:
    """The shallowest runs under the focus and the others over it. Slope 1 runs over every line."""
    everything, near = _positive_points(lines), _positive_points(focus)
    if not everything.size:
        return
    style: dict[str, Any] = {"color": rcParams["text.color"], "alpha": 0.65}
    tips: dict[float, tuple[float, float]] = {}
    for slope in slopes:
        x, y = near if near.size and slope < 1 else everything
        heights = y / x**slope
        height = heights.min() / _CLEARANCE if slope == slopes[0] < 1 else heights.max() * _CLEARANCE
        if tips:
            # Guides that met at their labelled end could not be told apart.
            height = max(height, _CLEARANCE * max(tip for _, tip in tips.values()) / ends[1] ** slope)
        ax.plot(ends, height * ends**slope, "-", lw=rcParams["lines.linewidth"] / 3, zorder=1.5, **style)
        tips[slope] = (ends[1], height * ends[1] ** slope)
    ax.set_xlim(ax.get_xlim()[0], ends[1] * (ends[1] / ends[0]) ** _LABEL_ROOM)
    ax.autoscale_view(scalex=False)
    ceiling, size = np.inf, points("legend.fontsize")
    for slope, tip in sorted(tips.items(), key=lambda item: -item[1][1]):
        # In points. A label moves down if it would touch the one above.
        level = ax.transData.transform(tip)[1] * 72 / ax.figure.dpi
        shift = min(0, ceiling - level)
        # Two plain texts, because Matplotlib's formulas are slow to set and need a second font.
        style |= {"textcoords": "offset points", "va": "center"}
        ax.annotate("T", tip, (0.5 * size, shift), size=size, **style)
        if slope != 1:
            ax.annotate(exponent(slope), tip, (1.15 * size, shift + 0.35 * size), size=0.72 * size, **style)
        ceiling = level + shift - 1.15 * size


def _positive_points(lines: list[Line]) -> np.ndarray:
    both = np.hstack([np.empty((2, 0)), *([line.x, line.y] for line in lines)])
    return both[:, both[1] > 0]
