"""Agents from best to worst, each a dot with its 95% interval."""

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from drbandit.analysis.formatting import rounds
from drbandit.analysis.intervals import Estimate
from drbandit.analysis.results import Results
from drbandit.plot.scales import SCALES, set_value_axis
from drbandit.plot.selection import Measure, Selection, one_of
from drbandit.plot.style import OTHERS, agent_looks, as_typed, axes_for, points, short

LONGEST_NAME = 30


def ranking(results: Results, feedback: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The leaderboard under one feedback or, if the study has one problem, the ranking on it.

    A dot is the geometric mean of regret over the problems, and its bar the 95% interval.
    """
    chosen = Selection(results, None).keep("feedback", feedback)
    if len({series.env for series in chosen.series}) == 1:
        return at_one_horizon(ax, results, chosen, Measure("regret"), "log")
    board = results.leaderboard.dropna(subset="rank")
    board = board[board["feedback"] == chosen.series[0].feedback]
    if board["averaged"].any():
        changing = any(series.problem.changing for series in chosen.series)
        column, label, scale = "geometric_mean", f"geometric mean {'dynamic ' * changing}regret", "log"
    else:
        column, label, scale = "mean_rank", "mean rank", "linear"
    estimates = {row[0]: Estimate(*row[1:]) for row in board[["agent", column, "low", "high"]].to_numpy()}
    return _draw_dots(ax, results, chosen, estimates, label, scale)


def at_one_horizon(
    ax: Axes | None, results: Results, chosen: Selection, measure: Measure, scale: str
) -> Axes:
    horizon = chosen.horizon(None)
    estimates = {
        series.agent: measure.of(series.samples[measure.metric][horizon], horizon)
        for series in chosen.series
        if horizon in series.horizons
    }
    ordered = dict(sorted(estimates.items(), key=lambda item: measure.sign * item[1].value))
    return _draw_dots(ax, results, chosen, ordered, f"{measure.label} at T = {rounds(horizon)}", scale)


def _draw_dots(
    ax: Axes | None,
    results: Results,
    chosen: Selection,
    estimates: dict[str, Estimate],
    label: str,
    scale: str,
) -> Axes:
    one_of("scale", scale, SCALES)
    looks, feedback = agent_looks(chosen.standing), chosen.series[0].feedback
    named = [agent for agent in estimates if agent in looks]
    names = [short(results._shown(agent, feedback), LONGEST_NAME) for agent in named]
    others = [estimate.value for agent, estimate in estimates.items() if agent not in looks]
    ax = axes_for(ax, 0.8 + (len(named) + 1) * 1.6 * points("ytick.labelsize") / 72)
    for row, (agent, name) in enumerate(zip(named, names, strict=True)):
        look = looks[agent]
        ax.plot(estimates[agent].value, row, color=look.color, marker=look.marker, ls="", label=name)
    if others:
        names.append(f"{len(others)} more")
        ax.plot(others, [len(named)] * len(others), "|", color=OTHERS.color)
    ends = np.array([estimates[agent][1:3] for agent in named], float).reshape(-1, 2)
    bars = [[(low, row), (high, row)] for row, (low, high) in enumerate(ends)]
    colours = [looks[agent].color for agent in named]
    ax.add_collection(LineCollection(bars, colors=colours, lw=rcParams["lines.linewidth"]), autolim=False)
    set_value_axis(ax, "x", scale, [estimate.value for estimate in estimates.values()], ends)
    ax.set_yticks(range(len(names)), [as_typed(name) for name in names], parse_math=False)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    ax.set_xlabel(label)
    if chosen.assumed:
        ax.set_title(as_typed(short(chosen.assumed)), size=rcParams["axes.labelsize"], parse_math=False)
    return ax
