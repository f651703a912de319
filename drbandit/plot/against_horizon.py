"""Final regret against the horizon."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from drbandit.analysis.formatting import exponent
from drbandit.analysis.overspending import overspends
from drbandit.analysis.results import Results
from drbandit.plot.dot_chart import at_one_horizon
from drbandit.plot.line_chart import Line, draw_lines, line_through
from drbandit.plot.looks import OTHERS
from drbandit.plot.scales import set_x_axis
from drbandit.plot.selection import Measure, Names, Selection
from drbandit.plot.style import points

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
    highlight: Names = None,
    estimator: str = "mean",
    per_round: bool = False,
    scale: str = "log",
    slopes: Iterable[float] = (),
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw each agent's final regret against the horizon T, with 95% intervals.

    One horizon gives a dot for each agent, from best to worst.

    Parameters
    ----------
    results : Results
        What `drbandit.run_study` or `drbandit.study.load_results` returned.
    metric : str
        A column of `results.runs`: "regret", "alpha_regret", "offline_regret", "dynamic_regret", "reward",
        "queries", "violation", "charged_regret", "seconds", or a plug-in's "metric.NAME".
    feedback : str, optional
        One of the study's feedbacks. The default is its first, which the figure then names.
    env : str, optional
        The label of one of the study's problems. The default is its first, which the figure then names.
    agents : str or iterable of str, optional
        The labels of the agents to draw, by default all. A bare name, such as "fkm", takes any options.
    highlight : str or iterable of str, optional
        The agents to draw wide and on top, with the others faded. By default the best is wide.
    estimator : {"mean", "median"}
        What a point is, over the runs.
    per_round : bool
        Whether to divide by the number of rounds.
    scale : {"log", "linear"}
        The scale of both axes.
    slopes : iterable of float
        Adds a thin guide line T^s for each s.
    legend : bool
        Whether to add a legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is the current Axes if they are empty, and otherwise a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that it drew on.

    Examples
    --------
    >>> import drbandit as dr
    >>> study = dict(env=["Hard[dim=10]", "Hard[dim=20]"], agent=["etc", "fkm"], feedback="bandit")
    >>> results = dr.run_study(**study, horizons=[100, 1000], seeds=2, report=False, quiet=True)
    >>> ax = dr.plot.regret(results, env="Hard[dim=20]", highlight="etc", slopes=[5 / 6])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['etc', 'fkm']
    """
    chosen = Selection(results, agents, highlight).keep("feedback", feedback).keep("env", env)
    measure = chosen.measure(metric, estimator, per_round)
    horizons = chosen.horizons
    if len(horizons) == 1:
        return at_one_horizon(ax, chosen, measure, scale)
    lines = horizon_lines(chosen, measure)
    ax = draw_lines(ax, lines, "horizon T", measure, scale, chosen.assumed if legend else None)
    set_x_axis(ax, scale, horizons)
    slopes = sorted(slopes)
    if slopes and ax.get_yscale() != "linear":
        # The guides flank an agent that is proven to have one of their rates, if there is one.
        pairs = zip(lines, chosen.series, strict=True)
        proven = [line for line, series in pairs if np.isclose(series.theory, slopes).any()]
        _draw_guides(ax, slopes, lines, proven[:1], np.array([horizons[0], horizons[-1]], float))
    return ax


def horizon_lines(chosen: Selection, measure: Measure) -> list[Line]:
    """One for each of the chosen series."""
    looks = chosen.looks
    return [
        line_through(
            series.agent,
            looks.get(series.agent, OTHERS),
            series.horizons,
            (measure.of(sample, horizon) for horizon, sample in series.samples[measure.metric].items()),
            is_highlighted=series.agent in chosen.highlighted,
            overspends=overspends(series, series.horizons[-1]),
            charged_regret=series.samples["charged_regret"][series.horizons[-1]].mean,
        )
        for series in chosen.series
    ]


def _draw_guides(
    ax: Axes, slopes: list[float], lines: list[Line], focus: list[Line], ends: np.ndarray
) -> None:
    """The shallowest runs under the focus and the others over it. Slope 1 runs over every line."""
    everything = _positive_points(lines)
    near = _positive_points(focus)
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
    _label_guides(ax, tips, style)


def _label_guides(ax: Axes, tips: dict[float, tuple[float, float]], style: dict[str, Any]) -> None:
    style = style | {"textcoords": "offset points", "va": "center"}
    size = points("legend.fontsize")
    ceiling = np.inf
    for slope, tip in sorted(tips.items(), key=lambda item: -item[1][1]):
        # In points. A label moves down if it would touch the one above.
        level = ax.transData.transform(tip)[1] * 72 / ax.figure.dpi
        shift = min(0, ceiling - level)
        # Two plain texts, because Matplotlib's formulas are slow to set and need a second font.
        ax.annotate("T", tip, (0.5 * size, shift), size=size, **style)
        if slope != 1:
            ax.annotate(exponent(slope), tip, (1.15 * size, shift + 0.35 * size), size=0.72 * size, **style)
        ceiling = level + shift - 1.15 * size


def _positive_points(lines: list[Line]) -> np.ndarray:
    both = np.hstack([np.empty((2, 0)), *([line.x, line.y] for line in lines)])
    return both[:, both[1] > 0]
