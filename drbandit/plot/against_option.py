"""Final regret against an option of the env or of the agent."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from drbandit.analysis.formatting import option_value
from drbandit.analysis.overspending import overspends
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series
from drbandit.analysis.sweeps import are_numbers, families, family, values_of
from drbandit.plot.line_chart import draw_lines, line_through
from drbandit.plot.looks import OTHERS, Look, agent_looks
from drbandit.plot.scales import set_x_axis
from drbandit.plot.selection import Names, Selection, one_of
from drbandit.plot.style import as_typed, short

# Positive values that span this factor get a logarithmic axis.
_WIDE = 4

# Each line's series, and its look.
_Lines = tuple[dict[str, list[Series]], dict[str, Look]]


def sweep(
    results: Results,
    x: str,
    metric: str = "regret",
    feedback: str | None = None,
    *,
    env: str | None = None,
    agents: Names = None,
    highlight: Names = None,
    horizon: float | None = None,
    estimator: str = "mean",
    per_round: bool = False,
    scale: str = "log",
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw final regret at one horizon against an option of the env or of the agent.

    Against an env's option, a line is an agent. Against an agent's option, a line joins the agents that
    differ only in it, and any other agent is a level line.

    Parameters
    ----------
    results, metric, feedback, agents, highlight, estimator, per_round, scale, legend, ax
        As for `regret`.
    x : str
        The option, as a column of `results.runs`: "env.dim", "env.delay" or "agent.step", for example.
    env : str, optional
        A problem's label. Against an env's option it is the label without that option, such as
        "Quadratic[case=B]". The default is the study's first.
    horizon : float, optional
        The horizon whose runs to draw. The default is the longest that all share.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that it drew on.

    Examples
    --------
    >>> import drbandit as dr
    >>> study = dict(env=["Hard[dim=10]", "Hard[dim=20]"], agent=["etc", "fkm"], feedback="bandit")
    >>> results = dr.run_study(**study, horizons=[100, 1000], seeds=2, report=False, quiet=True)
    >>> dr.plot.sweep(results, x="env.dim").get_xticks().tolist()
    [10, 20]
    """
    chosen = Selection(results, agents, highlight).keep("feedback", feedback)
    one_of("option", x, dict.fromkeys(name for series in chosen.series for name in series.options))
    groups, looks = _over_envs(chosen, x, env) if x.startswith("env.") else _over_agents(chosen, x, env)
    measure = chosen.measure(metric, estimator, per_round)
    values = values_of(chosen.series, x)
    if not values:
        raise ValueError(f"no agent on {chosen.series[0].env} was given {x}")
    numeric = are_numbers(values)
    places = dict(zip(values, values if numeric else range(len(values)), strict=True))
    length = chosen.horizon(horizon)
    lines = []
    for name, members in groups.items():
        points = _points([each for each in members if length in each.horizons], x, places)
        if not points:
            continue
        line = line_through(
            name,
            looks.get(name, OTHERS),
            points,
            (measure.of(series.samples[metric][length], length) for series in points.values()),
            is_highlighted=any(series.agent in chosen.highlighted for series in members),
            overspends=any(overspends(series, length) for series in members),
        )
        lines.append(line)
    title = chosen.assumed if legend else None
    # An agent's option is there to be chosen, so a family is as good as its best member.
    merit: Any = np.min if x.startswith("agent.") else np.median
    ax = draw_lines(ax, lines, x.partition(".")[2], measure, scale, title, merit)
    ax.set_ylabel(measure.label_at(length))
    _set_option_axis(ax, values, scale)
    return ax


def _over_envs(chosen: Selection, x: str, env: str | None) -> _Lines:
    chosen.series = [series for series in chosen.series if x in series.options]
    chosen.keep("env", env, lambda series: family(series, x))
    groups: dict[str, list[Series]] = {}
    for series in chosen.series:
        groups.setdefault(series.agent, []).append(series)
    return groups, chosen.looks


def _over_agents(chosen: Selection, x: str, env: str | None) -> _Lines:
    groups = families(chosen.keep("env", env).series, x)
    names = {series.agent: name for name, members in groups.items() for series in members}
    best: dict[str, str] = {}
    for agent in chosen.standing:
        if agent in names:
            best.setdefault(names[agent], agent)
    # A family looks like its best member, unless one of those is too far behind to have a look.
    looks = chosen.looks
    if all(agent in looks for agent in best.values()):
        return groups, {name: looks[agent] for name, agent in best.items()}
    return groups, agent_looks(list(best))


def _points(members: list[Series], x: str, places: dict[Any, float]) -> dict[float, Series]:
    """By ascending place on the x axis. An agent without the option stands at every place."""
    given = [series for series in members if x in series.options]
    if members and not given:
        return dict.fromkeys(places.values(), members[0])
    points = {places[series.options[x]]: series for series in given}
    if len(points) < len(given):
        raise ValueError(
            f"{x} does not tell apart {', '.join(getattr(s, x.partition('.')[0]) for s in given)}"
        )
    return dict(sorted(points.items()))


def _set_option_axis(ax: Axes, values: list[Any], scale: str) -> None:
    if not are_numbers(values):
        names = [as_typed(short(option_value(value), 20)) for value in values]
        ax.set_xticks(np.arange(len(values)), names, parse_math=False)
        return
    is_wide = 0 < _WIDE * values[0] <= values[-1]
    is_wide_from_zero = values[0] == 0 and len(values) > 2 and 1 <= values[1] <= values[-1] / _WIDE
    logarithmic = scale == "log" and (is_wide or is_wide_from_zero)
    set_x_axis(ax, "log" if logarithmic else "linear", values, marked=True)
