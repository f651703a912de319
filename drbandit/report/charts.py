"""The charts that a report can hold, for one problem under one feedback. `drbandit.plot` draws each."""

import math
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from drbandit import plot
from drbandit.analysis.formatting import fixed
from drbandit.analysis.overspending import overspends
from drbandit.analysis.ranking import shared_horizon
from drbandit.analysis.rates import series_slope
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series
from drbandit.analysis.sweeps import Sweep, families
from drbandit.metrics import metric_named
from drbandit.plot.dot_chart import LONGEST_NAME, at_one_horizon
from drbandit.plot.growth_rates import LONGEST_END_NAME
from drbandit.plot.looks import MOST_NAMED
from drbandit.plot.notation import figure_number
from drbandit.plot.scales import set_x_axis
from drbandit.plot.selection import Selection
from drbandit.plot.style import add_legend, legend_height, marked, points, short, text_width
from drbandit.report.house_style import INK
from drbandit.report.sheet import Chart

PAPER_RATES = (3 / 4, 5 / 6)
# Any other metric is headed by its label.
_HEADINGS = {
    "regret": "What you pay",
    "offline_regret": "The price of learning",
    "dynamic_regret": "The price of change",
    "alpha_regret": "The guarantee",
    "violation": "What you overspend",
}


def against_horizon(results: Results, rivals: list[Series]) -> list[Chart]:
    """The most telling come first."""
    first = rivals[0]
    chart = partial(final_values, results, rivals)
    if first.is_priced:
        return [chart("regret"), chart("violation", slopes=(1 / 2, 1)), chart("charged_regret")]
    if len(horizons_of(rivals)) == 1:
        return [chart("regret"), chart("dynamic_regret")] if first.problem.changing else [chart("regret")]
    if first.problem.changing:
        least = min((each.theory for each in rivals if not math.isnan(each.theory)), default=1 / 2)
        charts = [chart("regret", slopes=(least, 1)), chart("dynamic_regret", slopes=(least, 1))]
    else:
        learning = chart("offline_regret", _slope_remark(rivals), slopes=PAPER_RATES)
        charts = [chart("regret", slopes=(*PAPER_RATES, 1)), learning]
    if all(sample.mean > 0 for series in rivals for sample in series.samples["alpha_regret"].values()):
        return [*charts, chart("alpha_regret", slopes=PAPER_RATES)]
    # On its second line, clear of the line at zero.
    remark = "\nnot learning is below zero too" if first.problem.idle_share >= first.problem.alpha else ""
    return [*charts, chart("alpha_regret", remark, per_round=True, scale="linear")]


def final_values(
    results: Results, rivals: list[Series], metric: str, remark: str = "", **options: Any
) -> Chart:
    """A metric at the end of the runs: lines against the horizon, or dots if there is only one."""
    first = rivals[0]
    horizons = horizons_of(rivals)

    def draw(ax: Axes) -> None:
        plot.regret(results, metric, first.feedback, env=first.env, legend=False, ax=ax, **options)
        if options.get("per_round"):
            set_x_axis(ax, "log", horizons)
            ax.axhline(0, color=INK, lw=0.6)
        _add_remark(ax, remark)

    chart = Chart(*_topic(metric), draw)
    if metric == "offline_regret" and not math.isnan(first.problem.greedy):
        chart = chart._replace(caption="reward lost against the greedy set. Below zero, the agent beat it.")
    return with_room_for_dots(chart, rivals) if len(horizons) == 1 else chart


def with_rates(results: Results, rivals: list[Series], metric: str, remark: str = "") -> Chart:
    """Each line ends in its agent's rate and name, and that of the study's first agent is wide."""
    first = rivals[0]
    if len(horizons_of(rivals)) == 1:
        return final_values(results, rivals, metric)
    highlight = [series.agent for series in rivals if series.agent == results._agents[0]]

    def draw(ax: Axes) -> None:
        plot.rates(results, metric, first.feedback, env=first.env, highlight=highlight, ax=ax)
        ax.set_xlabel("number of rounds T")
        _add_remark(ax, remark)

    # The panels of one problem get the same width.
    neighbours = [series for series in results._series if series.env == first.env]
    size = points("legend.fontsize")
    widest = max(text_width(_name(series, LONGEST_END_NAME), size) for series in neighbours)
    # Bold letters are wider, and the rates stand before the names.
    return Chart(*_topic(metric), draw, height=2.9, right=0.7 + 1.1 * widest / 72)


def along_run(results: Results, rivals: list[Series]) -> list[Chart]:
    first = rivals[0]
    horizon = shared_horizon(rivals)
    if all(results._curves_of(series, horizon) is None for series in rivals):
        return []

    def chart(heading: str, caption: str, metric: str, scale: str = "linear") -> Chart:
        def draw(ax: Axes) -> None:
            options: dict[str, Any] = {"env": first.env, "scale": scale, "commits": True, "legend": False}
            plot.curves(results, metric, first.feedback, ax=ax, **options)
            ax.set_xlabel(f"round, in runs of T = {figure_number(horizon)}")

        return Chart(heading, caption, draw)

    meaning = "reward lost against the best fixed action. A line that levels off has learnt."
    so_far = chart("Regret so far", meaning, "regret")
    if first.is_priced and "violation" in results.curves:
        meaning = "spending beyond the allowance. A line that levels off keeps the budget."
        return [so_far, chart("Violation so far", meaning, "violation")]
    if first.problem.changing:
        return [chart(*_topic("dynamic_regret"), "dynamic_regret"), so_far]
    meaning = "the same, with the early rounds and the best agents in view."
    return [so_far, chart("On log-log axes", meaning, "regret", "log")]


def against_option(results: Results, sweep: Sweep, metric: str, own_legend: bool = False) -> Chart:
    # The lines of an agent's sweep are families of agents, which the sheet's legend does not name.
    has_legend = own_legend or sweep.option.startswith("agent.")
    members = sweep.members(results._series)
    labels = (
        families(members, sweep.option) if sweep.option.startswith("agent.") else [s.agent for s in members]
    )
    names = [short(label) for label in dict.fromkeys(labels)][: MOST_NAMED + 1] if has_legend else []

    def draw(ax: Axes) -> None:
        plot.sweep(results, sweep.option, metric, sweep.feedback, env=sweep.env, legend=False, ax=ax)
        if has_legend:
            add_legend(ax, "", under=True)

    return Chart(f"{sweep.feedback} feedback", "", draw, legend=legend_height(names))


def violation_dots(results: Results, rivals: list[Series]) -> Chart:
    """At the horizon of their ranking."""

    def draw(ax: Axes) -> None:
        chosen = Selection(results, None).keep("feedback", rivals[0].feedback).keep("env", rivals[0].env)
        at_one_horizon(ax, chosen, chosen.measure("violation"), "linear")

    return with_room_for_dots(Chart(f"{rivals[0].feedback} feedback", "", draw), rivals)


def with_room_for_dots(chart: Chart, field: list[Series]) -> Chart:
    agents = {series.agent for series in field}
    letters = max(8, *(len(_name(series, LONGEST_NAME)) for series in field))
    return chart._replace(height=0.22 * (min(len(agents), MOST_NAMED) + 1), left=0.3 + 0.075 * letters)


def _name(series: Series, longest: int) -> str:
    """The longest form in which a chart may show it."""
    may_be_marked = any(overspends(series, horizon) for horizon in series.horizons)
    return marked(short(series.agent, longest), may_be_marked)


def horizons_of(rivals: list[Series]) -> list[int]:
    return sorted({horizon for series in rivals for horizon in series.horizons})


def _add_remark(ax: Axes, remark: str) -> None:
    if remark:
        ax.text(0.03, 0.97, remark, transform=ax.transAxes, va="top", size=8.5, parse_math=False)


def _topic(name: str) -> tuple[str, str]:
    """A chart's heading and caption."""
    metric = metric_named(name)
    heading = metric.label.capitalize() if metric.meaning else metric.label
    return _HEADINGS.get(name, heading), metric.meaning


def _slope_remark(rivals: list[Series]) -> str:
    for series in rivals:
        if any(math.isclose(series.theory, rate) for rate in PAPER_RATES):
            slope = series_slope(series, "offline_regret").value
            remark = f"{short(series.agent, 16)}: slope {fixed(slope)}"
            return "" if math.isnan(slope) else remark
    return ""
