"""Regret so far, along the runs of one horizon."""

import math

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from drbandit.analysis.overspending import overspends
from drbandit.analysis.results import Results
from drbandit.analysis.series import commit_round, samples_by_round
from drbandit.metrics import METRICS
from drbandit.plot.line_chart import Line, draw_lines, line_through
from drbandit.plot.looks import OTHERS
from drbandit.plot.scales import set_x_axis
from drbandit.plot.selection import Names, Selection

_ALONG = [name for name, metric in METRICS.items() if metric.has_curve]


def curves(
    results: Results,
    metric: str = "regret",
    feedback: str | None = None,
    *,
    env: str | None = None,
    agents: Names = None,
    highlight: Names = None,
    horizon: float | None = None,
    estimator: str = "mean",
    per_round: bool = False,
    scale: str = "linear",
    commits: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw each agent's regret so far against the round, with a 95% band.

    Parameters
    ----------
    results, feedback, env, agents, highlight, estimator, per_round, scale, legend, ax
        As for `regret`, but the default scale is linear.
    metric : {"regret", "offline_regret", "dynamic_regret", "violation"}
        A column of `results.curves`.
    horizon : float, optional
        The horizon whose runs to draw. The default is the longest that the agents share.
    commits : bool
        Whether to ring the median round at which an agent commits to one action.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that it drew on.

    Examples
    --------
    >>> import drbandit as dr
    >>> study = dict(env=["Hard[dim=10]", "Hard[dim=20]"], agent=["etc", "fkm"], feedback="bandit")
    >>> results = dr.run_study(**study, horizons=[100, 1000], seeds=2, report=False, quiet=True)
    >>> dr.plot.curves(results, "offline_regret", env="Hard[dim=10]", per_round=True).get_ylabel()
    'offline regret per round'
    """
    chosen = Selection(results, agents, highlight).keep("feedback", feedback).keep("env", env)
    measure = chosen.measure(metric, estimator, per_round, among=_ALONG)
    length = chosen.horizon(horizon)
    looks = chosen.looks
    lines = []
    rings = []
    for series in chosen.series:
        rows = results._curves_of(series, length)
        if length not in series.horizons or rows is None:
            continue
        is_pooled = series.samples["regret"][length].instances is not None
        samples = samples_by_round(rows, metric, is_pooled)
        # The agents that share one grey line have no band.
        has_band = series.agent in looks
        line = line_through(
            series.agent,
            looks.get(series.agent, OTHERS),
            samples,
            (measure.of(sample, played, has_band) for played, sample in samples.items()),
            is_highlighted=series.agent in chosen.highlighted,
            overspends=overspends(series, length),
            charged_regret=series.samples["charged_regret"][length].mean,
        )
        lines.append(line)
        if commits and line.look is not OTHERS:
            rings.append((line, commit_round(series, length)))
    if not lines:
        raise ValueError("these results hold no curves")
    ax = draw_lines(ax, lines, "round", measure, scale, chosen.assumed if legend else None)
    set_x_axis(ax, scale, lines[0].x)
    for line, commit in rings:
        if not math.isnan(commit):
            _ring(ax, line, commit)
    return ax


def _ring(ax: Axes, line: Line, commit: float) -> None:
    x = np.clip(commit, line.x[0], line.x[-1])
    size = 2 * rcParams["lines.markersize"]
    ax.plot(x, np.interp(x, line.x, line.y), "o", ms=size, mfc="none", mec=line.look.color, mew=1.6, zorder=4)
