"""Which charts each of a report's figures has."""

from collections.abc import Hashable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from drbandit import plot
from drbandit.analysis.ranking import Contests, contests
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series, metrics_of
from drbandit.analysis.sweeps import Sweep, swept
from drbandit.metrics import METRICS
from drbandit.plot.looks import OTHERS, Look, agent_looks
from drbandit.plot.style import short
from drbandit.report import charts
from drbandit.report.answer import GIVEN, leading_metric, leading_sweeps, rate_remarks
from drbandit.report.sheet import Chart, Row, Sheet

# The keys of the charts that belong to no one problem.
LEAD = "lead"
SWEEP = "sweep"
FURTHER_METRICS = "metrics"
# Pairs of problem and feedback. Past the first count each gets one chart; those past the second get none.
_MOST_DETAILED = 8
_MOST_DRAWN = 60
_MOST_SWEEPS = 12
_MOST_FURTHER_METRICS = 12
# These have their place in a chart or a table. Any other gets a chart after the regrets.
_PLACED_METRICS = {"regret", "alpha_regret", "offline_regret", "dynamic_regret", "charged_regret"}
_PLACED_METRICS |= {"reward", "queries", "violation", "seconds"}
_WIDE_RANGE = 100
# Inches.
_WIDE_CHART = 5.4
_DEFINITIONS = {
    "regret": "Regret is the reward lost against the best fixed action.",
    "alpha_regret": "Alpha-regret is the shortfall from the share of the optimum that theory promises.",
    "violation": "Violation is the spending beyond the allowance.",
}
_SEEN = {"bandit": "noisy rewards only", "semi-bandit": "noisy rewards and gradients", "full": "with queries"}


def is_detailed(results: Results) -> bool:
    return len(contests(results._series)) <= _MOST_DETAILED


def looks_of(results: Results) -> dict[str, Look]:
    """In the study's order."""
    looks = agent_looks(results._standing, results._agents)
    return {agent: looks[agent] for agent in results._agents if agent in looks}


def rates_sheet(results: Results) -> Sheet:
    """The opening sentence's figure: the first problem under each feedback, with no legend to look up."""
    if not results._series:
        return Sheet([], {}, "No run finished.")
    sweeps = leading_sweeps(results)
    panels = _swept_panels(results, sweeps) if sweeps else _rate_panels(results)
    headed: list[tuple[Hashable, Chart]] = []
    for (feedback, metric), chart in panels.items():
        heading = f"{METRICS[metric].label.capitalize()} {GIVEN[feedback]}"
        headed.append((LEAD, chart._replace(heading=heading, caption="")))
    notes = list(dict.fromkeys(_DEFINITIONS[metric] for _, metric in panels))
    if not sweeps and len(results._series[0].horizons) > 1:
        notes.append("Each line ends in how it grows: T¹ is a loss that never fades.")
    env = sweeps[0].env if sweeps else results._series[0].env
    sheet = Sheet([Row(env, headed)], {}, " ".join(notes), chart_width=_WIDE_CHART, most_across=2)
    _match_value_axes(sheet.figure.axes)
    return sheet


def _swept_panels(results: Results, sweeps: list[Sweep]) -> dict[tuple[str, str], Chart]:
    """By feedback and metric."""
    drawn = [series for sweep in sweeps for series in sweep.members(results._series)]
    return {
        (sweep.feedback, metric): charts.against_option(results, sweep, metric, own_legend=True)
        for sweep in sweeps
        for metric in _shown_together(drawn)
    }


def _rate_panels(results: Results) -> dict[tuple[str, str], Chart]:
    """By feedback and metric."""
    first = results._series[0]
    metrics = _shown_together([first]) if first.is_priced else [leading_metric(results)]
    remarks = {} if first.is_priced else rate_remarks(results)
    return {
        (feedback, metric): charts.with_rates(results, rivals, metric, remarks.get(feedback, ""))
        for (env, feedback), rivals in contests(results._series).items()
        if env == first.env
        for metric in metrics
    }


def regret_sheet(results: Results) -> Sheet:
    """Any sweeps, then regret against the horizon, then further metrics, such as the agents' own."""
    repeated = _shown_by_sweeps(results)
    fields = {key: rivals for key, rivals in _drawn(results).items() if key not in repeated}
    own = {key: charts.against_horizon(results, rivals) for key, rivals in fields.items()}
    note = "Points are means, and bars 95% intervals."
    if any(len(s.horizons) > 1 and not (s.problem.changing or s.is_priced) for s in results._series):
        note += " Thin lines are slopes to compare with: the paper's are 3/4 with gradients and 5/6 without."
    rows = _sweep_rows(results) + _rows(results, own) + _further_metric_rows(results)
    return _sheet(results, rows, note)


def along_run_sheet(results: Results) -> Sheet:
    own = {key: charts.along_run(results, rivals) for key, rivals in _drawn(results).items()}
    note = "Lines are means, and bands 95% intervals. A ring is where an agent commits to one action."
    return _sheet(results, _rows(results, own), note)


def ranking_sheet(results: Results) -> Sheet:
    results = results._featured
    fields: dict[str, list[Series]] = {}
    for series in results._series:
        fields.setdefault(series.feedback, []).append(series)
    if not fields:
        return Sheet([], {}, "No run finished.")
    envs = list(dict.fromkeys(series.env for series in results._series))
    panels: list[tuple[Hashable, Chart]] = []
    for feedback, field in fields.items():
        chart = Chart(f"{feedback} feedback", "", partial(_draw_ranking, results, feedback))
        panels.append((feedback, charts.with_room_for_dots(chart, field)))
        if results._priced and len(envs) == 1:
            panels.append((feedback, charts.violation_dots(results, field)))
    title = envs[0] if len(envs) == 1 else f"{len(envs)} problems"
    note = "Bars are 95% intervals."
    if results._priced:
        note += " Charged regret adds the overspending, at what OPT earns for each unit of the allowance."
    return Sheet(
        [Row(title, panels)], {}, note, chart_width=_WIDE_CHART, most_across=2 if results._priced else 3
    )


def _match_value_axes(panels: list[Axes]) -> None:
    """Panels of one metric that all span decades get one range, so that slopes and heights compare."""
    limits = np.array([ax.get_ylim() for ax in panels])
    is_alike = {(ax.get_ylabel(), ax.get_yscale()) for ax in panels} == {(panels[0].get_ylabel(), "log")}
    if is_alike and (limits[:, 1] > _WIDE_RANGE * limits[:, 0]).all():
        for ax in panels:
            ax.set_ylim(limits.min(), limits.max())


def _draw_ranking(results: Results, feedback: str, ax: Axes) -> None:
    plot.ranking(results, feedback=feedback, ax=ax)


def _shown_together(drawn: list[Series]) -> list[str]:
    """Overspending lowers regret, so with prices regret is never shown alone."""
    return ["regret", "violation"] if all(series.is_priced for series in drawn) else ["regret"]


def _drawn(results: Results) -> Contests:
    return dict(list(contests(results._series).items())[:_MOST_DRAWN])


def _sheet(results: Results, rows: list[Row], note: str) -> Sheet:
    if len(contests(results._series)) > _MOST_DRAWN:
        note += f" Only the first {_MOST_DRAWN} charts are here: drbandit.plot draws any other."
    looks = looks_of(results)
    legend = {short(agent): look for agent, look in looks.items()}
    if unnamed := len(results._agents) - len(looks):
        legend[f"{unnamed} more"] = OTHERS
    return Sheet(rows, legend, note if rows else "There is nothing to draw.")


def _rows(results: Results, charts_of: dict[tuple[str, str], list[Chart]]) -> list[Row]:
    """A row for each problem and feedback. If they are many or have one chart each, a grid of charts."""
    if is_detailed(results) and any(len(own) > 1 for own in charts_of.values()):
        return [
            Row(f"{env}, {_with_feedback(feedback)}", [((env, feedback), chart) for chart in own])
            for (env, feedback), own in charts_of.items()
            if own
        ]
    rivals = contests(results._series)
    rows: dict[str, Row] = {}
    for (env, feedback), own in charts_of.items():
        for chart in own[: len(_shown_together(rivals[env, feedback]))]:
            row = rows.setdefault(feedback, Row(_with_feedback(feedback), []))
            row.charts.append(((env, feedback), chart._replace(heading=env, caption="")))
    return list(rows.values())


def _with_feedback(feedback: str) -> str:
    return f"{feedback} feedback ({_SEEN[feedback]})" if feedback in _SEEN else f"{feedback} feedback"


def _shown_by_sweeps(results: Results) -> set[tuple[str, str]]:
    """The problems and feedbacks whose own charts would only repeat a point of a sweep."""
    fields = contests(results._series)
    keys = {
        (series.env, series.feedback)
        for sweep in swept(results._series)[:_MOST_SWEEPS]
        if sweep.option.startswith("env.")
        for series in sweep.members(results._series)
        if not series.problem.changing
    }
    return {key for key in keys if len(charts.horizons_of(fields[key])) == 1}


def _sweep_rows(results: Results) -> list[Row]:
    rows: dict[str, Row] = {}
    sweeps = swept(results._series)[:_MOST_SWEEPS]
    for sweep in sweeps:
        side, _, name = sweep.option.partition(".")
        row = rows.setdefault(sweep.option, Row(f"Regret against the {side}'s {name}", []))
        for metric in _shown_together(sweep.members(results._series)):
            chart = charts.against_option(results, sweep, metric)
            if _has_several_envs(sweep, sweeps):
                chart = chart._replace(heading=f"{sweep.env}, {sweep.feedback}")
            row.charts.append((SWEEP, chart))
    return list(rows.values())


def _has_several_envs(sweep: Sweep, sweeps: list[Sweep]) -> bool:
    return any(other.option == sweep.option and other.env != sweep.env for other in sweeps)


def _further_metric_rows(results: Results) -> list[Row]:
    names = [name for name in metrics_of(results.runs) if name not in _PLACED_METRICS]
    reported = [
        (rivals, name)
        for rivals in contests(results._series).values()
        for name in names
        if _is_reported(rivals, name)
    ]
    rows: dict[str, Row] = {}
    for rivals, name in reported[:_MOST_FURTHER_METRICS]:
        title = f"Further metrics on {rivals[0].env}, {rivals[0].feedback} feedback"
        chart = charts.final_values(results, rivals, name)
        rows.setdefault(title, Row(title, [])).charts.append((FURTHER_METRICS, chart))
    return list(rows.values())


def _is_reported(rivals: list[Series], name: str) -> bool:
    return any(np.isfinite(each.values).any() for series in rivals for each in series.samples[name].values())
