"""Regret so far, along the runs of one horizon."""

import math

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from drbandit.analysis.results import Results
from drbandit.analysis.series import commit_round, samples_by_round
from drbandit.plot.line_chart import Line, draw_lines, line_through
from drbandit.plot.scales import set_x_axis
from drbandit.plot.selection import Measure, Names, Selection
from drbandit.plot.style import OTHERS, agent_looks


def curves(
    results: Results,
    metric: str = "regret",
    feedback: str | None = None,
    *,
    env: str | None = None,
    agents: Names = None,
    horizon: float | None = None,
    estimator: str = "mean",
    per_round: bool = False,
    scale: str = "linear",
    commits: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each agent's regret so far against the round, with a 95% band.

    `metric` is "regret" or "dynamic_regret". `horizon` defaults to the longest that the agents share.
    `commits` rings the median round at which an agent commits. The other keywords are those of `regret`.
    """
    measure = Measure(metric, estimator, per_round).checked(["regret", "dynamic_regret"])
    chosen = Selection(results, agents).keep("feedback", feedback).keep("env", env)
    length = chosen.horizon(horizon)
    looks, lines, rings = agent_looks(chosen.standing), [], []
    for series in chosen.series:
        if length in series.horizons and (rows := results._curves_of(series, length)) is not None:
            samples = samples_by_round(rows, metric, series.samples["regret"][length].instances is not None)
            name, look = results._shown(series.agent, series.feedback), looks.get(series.agent, OTHERS)
            lines.append(line_through(name, look, samples, map(measure.of, samples.values(), samples)))
            rings.append(commit_round(series, length) if commits and look is not OTHERS else math.nan)
    if not lines:
        raise ValueError("these results hold no curves")
    ax = draw_lines(ax, lines, "round", measure, scale, chosen.assumed if legend else None)
    set_x_axis(ax, scale, lines[0].x)
    for line, commit in zip(lines, rings, strict=True):
        if not math.isnan(commit):
            _ring(ax, line, commit)
    return ax


def _ring(ax: Axes, line: Line, commit: float) -> None:
    x, size = np.clip(commit, line.x[0], line.x[-1]), 2 * rcParams["lines.markersize"]
    ax.plot(x, np.interp(x, line.x, line.y), "o", ms=size, mfc="none", mec=line.look.color, mew=1.6, zorder=4)
