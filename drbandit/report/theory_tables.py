"""Measured growth and guarantees, as tables for people."""

import math
from typing import Any

from drbandit.analysis.formatting import MISSING, exponent, fixed, rounds, with_interval
from drbandit.analysis.guarantees import MEANINGS, UNTESTABLE
from drbandit.analysis.rates import OUTSIDE
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series, join_notes
from drbandit.report.tables import AGENT, Row, Table, grouped, span

OUTSIDE_IT = "outside"
_CANNOT_TEST = MEANINGS[UNTESTABLE][0].lower() + MEANINGS[UNTESTABLE][1:].rstrip(".")


def slope_tables(results: Results) -> dict[tuple[str, str], Table]:
    """What the charts against the horizon show, for agents with several horizons."""
    tables: dict[tuple[str, str], Table] = {}
    fits = _fits(results)
    for series in results._series:
        if len(series.horizons) < 2:
            continue
        second = "dynamic_regret" if series.problem.changing else "offline_regret"
        paid, other = (fits[_key(series)][metric] for metric in ("regret", second))
        columns = [AGENT, "regret slope", "median seed's slope", f"{second} slope", "T"]
        typical = with_interval(paid.median, paid.median_low, paid.median_high, fixed)
        cells = [_name(results, series), _slope(paid), typical, _slope(other), span(series.horizons, rounds)]
        table = tables.setdefault((series.env, series.feedback), Table("", columns, []))
        table.rows.append(Row(cells, _slope_note(paid, other)))
    return tables


def guarantee_tables(results: Results) -> dict[str, Table]:
    """Every guarantee that an agent declares on each problem, those that do not apply there included."""
    columns = [AGENT, "feedback", "held", "promised", "earned", "not learning", "T"]
    columns += ["theory", "measured slope", "slope of"]
    tables: dict[str, Table] = {}
    for series, row, (metric, *slope) in claims(results):
        cells = [MISSING] * 3 + [rounds(series.horizons[-1]), MISSING]
        if row is not None:
            cells[:3] = map(fixed, (row.alpha, row.reward_share, row.idle_share))
            cells[-1] = exponent(row.theory)
        held, note = (OUTSIDE_IT, f"outside its guarantee: {series.outside}") if row is None else _held(row)
        cells = [_name(results, series), series.feedback, held, *cells, with_interval(*slope, fixed), metric]
        table = tables.setdefault(series.env, Table(f"{series.env}, case {series.problem.case}", columns, []))
        table.rows.append(Row(cells, note))
    return tables


def claims(results: Results) -> list[tuple[Series, Any, tuple[str, float, float, float]]]:
    """Each series that declares a guarantee, its row of `guarantees` unless it is outside, and its growth."""
    rows, fits = {_key(row): row for row in results.guarantees.itertuples()}, _fits(results)
    return [
        (series, rows.get(_key(series)), _growth(series, rows.get(_key(series)), fits[_key(series)]))
        for series in results._series
        if series.outside or _key(series) in rows
    ]


def _growth(series: Series, row: Any, fits: dict[str, Any]) -> tuple[str, float, float, float]:
    """The slope of alpha-regret, which theory bounds or, if it has none, that of a larger regret."""
    if row is not None and not math.isnan(row.alpha_slope):
        return "alpha_regret", row.alpha_slope, row.alpha_low, row.alpha_high
    for metric in (
        ("alpha_regret",) * (row is None) + ("offline_regret",) + ("regret",) * series.problem.changing
    ):
        if not math.isnan((fit := fits[metric]).slope):
            return metric, fit.slope, fit.low, fit.high
    return MISSING, math.nan, math.nan, math.nan


def _held(row: Any) -> tuple[str, str]:
    # The slope's own notes stand under its chart.
    notes = [
        part for part in row.note.split("; ") if not part.startswith(("no slope", "alpha-regret has slope"))
    ]
    return row.held, join_notes(_CANNOT_TEST if row.held == UNTESTABLE else "", *notes)


def _fits(results: Results) -> dict[tuple[str, str, str], dict[str, Any]]:
    return {key: {row.metric: row for row in rows} for key, rows in grouped(results.rates, _key).items()}


def _key(row: Any) -> tuple[str, str, str]:
    return row.env, row.agent, row.feedback


def _name(results: Results, series: Series) -> str:
    return results._shown(series.agent, series.feedback)


def _slope(row: Any) -> str:
    return with_interval(row.slope, row.low, row.high, fixed)


def _slope_note(*fits: Any) -> str:
    """A reason that is not true of both slopes names its own."""
    parts = [[part for part in fit.note.split("; ") if part != OUTSIDE] for fit in fits]
    return join_notes(
        *(
            f"{fit.metric} has {part}"
            if part.startswith("no ") and any(part not in each for each in parts)
            else part
            for fit, own in zip(fits, parts, strict=True)
            for part in own
        )
    )
