"""Agents from best to worst, each a dot with its 95% interval."""

import math
from collections.abc import Collection

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from drbandit.analysis.intervals import Estimate
from drbandit.analysis.leaderboard import measure_name
from drbandit.analysis.overspending import overspends
from drbandit.analysis.results import Results
from drbandit.plot.looks import OTHERS
from drbandit.plot.scales import SCALES, set_value_axis
from drbandit.plot.selection import Measure, Names, Selection, one_of
from drbandit.plot.style import FADED, as_typed, axes_for, marked, points, short

LONGEST_NAME = 30


def ranking(
    results: Results, feedback: str | None = None, *, highlight: Names = None, ax: Axes | None = None
) -> Axes:
    """Draw the leaderboard under one feedback or, if the study has one problem, the ranking on it.

    A dot is the geometric mean of regret over the problems, and its bar the 95% interval. With prices it is
    charged regret, and an agent that overspends comes last or, on a leaderboard, is left out.

    Parameters
    ----------
    results, feedback, highlight, ax
        As for `regret`.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that it drew on.

    Examples
    --------
    >>> import drbandit as dr
    >>> study = dict(env=["Hard[dim=10]", "Hard[dim=20]"], agent=["etc", "fkm"], feedback="bandit")
    >>> results = dr.run_study(**study, horizons=[100, 1000], seeds=2, report=False, quiet=True)
    >>> dr.plot.ranking(results).get_xlabel()
    'geometric mean regret'
    """
    chosen = Selection(results, None, highlight).keep("feedback", feedback)
    if len({series.env for series in chosen.series}) == 1:
        metric = "charged_regret" if chosen.series[0].is_priced else "regret"
        return at_one_horizon(ax, chosen, chosen.measure(metric), "log")
    board = results.leaderboard.dropna(subset="rank")
    rows = list(board[board["feedback"] == chosen.series[0].feedback].itertuples())
    if any(row.averaged for row in rows):
        means = {row.agent: Estimate(row.geometric_mean, row.low, row.high) for row in rows}
        return _draw_dots(ax, chosen, means, f"geometric mean {measure_name(chosen.series)}", "log")
    return _draw_dots(ax, chosen, {row.agent: Estimate(row.mean_rank) for row in rows}, "mean rank", "linear")


def at_one_horizon(ax: Axes | None, chosen: Selection, measure: Measure, scale: str) -> Axes:
    horizon = chosen.horizon(None)
    present = [series for series in chosen.series if horizon in series.horizons]
    estimates = {each.agent: measure.of(each.samples[measure.metric][horizon], horizon) for each in present}
    overspenders = {series.agent for series in present if overspends(series, horizon)}
    agents = [agent for agent, estimate in estimates.items() if not math.isnan(estimate.value)]
    if not agents:
        raise ValueError(f"these runs have no values of {measure.metric}")
    agents.sort(key=lambda agent: (agent in overspenders, measure.sign * estimates[agent].value))
    ordered = {agent: estimates[agent] for agent in agents}
    return _draw_dots(ax, chosen, ordered, measure.label_at(horizon), scale, overspenders)


def _draw_dots(
    ax: Axes | None,
    chosen: Selection,
    estimates: dict[str, Estimate],
    label: str,
    scale: str,
    overspenders: Collection[str] = (),
) -> Axes:
    one_of("scale", scale, SCALES)
    looks = chosen.looks
    named = [agent for agent in estimates if agent in looks]
    others = [estimate.value for agent, estimate in estimates.items() if agent not in looks]
    ax = axes_for(ax, 0.8 + (len(named) + 1) * 1.6 * points("ytick.labelsize") / 72)
    names = []
    for row, agent in enumerate(named):
        name = short(agent, LONGEST_NAME)
        look = looks[agent]
        alpha = FADED if chosen.highlighted and agent not in chosen.highlighted else None
        ax.plot(
            estimates[agent].value, row, color=look.color, marker=look.marker, ls="", label=name, alpha=alpha
        )
        names.append(marked(name, agent in overspenders))
    if others:
        names.append(f"{len(others)} more")
        ax.plot(others, [len(named)] * len(others), "|", color=OTHERS.color)
    ends = np.array([(estimates[agent].low, estimates[agent].high) for agent in named], float).reshape(-1, 2)
    bars = [[(low, row), (high, row)] for row, (low, high) in enumerate(ends)]
    colours = [looks[agent].color for agent in named]
    ax.add_collection(LineCollection(bars, colors=colours, lw=rcParams["lines.linewidth"]), autolim=False)
    set_value_axis(ax, "x", scale, [estimate.value for estimate in estimates.values()], ends)
    ax.set_yticks(range(len(names)), [as_typed(name) for name in names], parse_math=False)
    for agent, tick in zip(named, ax.get_yticklabels(), strict=False):
        if agent in chosen.highlighted:
            tick.set_fontweight("bold")
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    ax.set_xlabel(label)
    chosen.name_assumed(ax)
    return ax
