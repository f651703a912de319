"""Measured growth and guarantees, as tables for people."""

import math
from typing import Any, NamedTuple

from drbandit.analysis.formatting import MISSING, exponent, fixed, rounds, with_interval
from drbandit.analysis.guarantees import MEANINGS, UNTESTABLE
from drbandit.analysis.rates import OUTSIDE, outside_note
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series, join_notes
from drbandit.report.tables import AGENT, Row, Table, grouped, span

_CANNOT_TEST = MEANINGS[UNTESTABLE][0].lower() + MEANINGS[UNTESTABLE][1:].rstrip(".")


class Slope(NamedTuple):
    slope: float = math.nan
    low: float = math.nan
    high: float = math.nan


class Claim(NamedTuple):
    """A guarantee that an agent declares, beside what was measured."""

    series: Series
    # Its row of `guarantees`, or None if the problem is outside it.
    row: Any
    # Alpha-regret, which theory bounds or, if that has no slope, the next larger regret that has one.
    metric: str
    growth: Slope
    dynamic_growth: Slope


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
    columns += ["theory", "measured slope", "slope of", "dynamic_regret slope"]
    tables: dict[str, Table] = {}
    for series, row, metric, growth, dynamic in claims(results):
        if row is None:
            held, note, shares, theory = "outside", outside_note(series), [MISSING] * 3, MISSING
        else:
            (held, note), theory = _held(row), exponent(row.theory)
            shares = [fixed(share) for share in (row.alpha, row.reward_share, row.idle_share)]
        cells = [_name(results, series), series.feedback, held, *shares, rounds(series.horizons[-1])]
        cells += [theory, _slope(growth), metric, _slope(dynamic)]
        table = tables.setdefault(series.env, Table(f"{series.env}, case {series.problem.case}", columns, []))
        table.rows.append(Row(cells, note))
    return {env: table.only(columns if results._changing else columns[:-1]) for env, table in tables.items()}


def claims(results: Results) -> list[Claim]:
    rows, all_fits, found = {_key(row): row for row in results.guarantees.itertuples()}, _fits(results), []
    for series in results._series:
        row, fits = rows.get(_key(series)), all_fits[_key(series)]
        if row is not None or series.outside:
            own = Slope() if row is None else Slope(row.alpha_slope, row.alpha_low, row.alpha_high)
            slopes = {"alpha_regret": own, "offline_regret": fits["offline_regret"]}
            # For a fixed function regret is usually linear, and says nothing of the rate.
            slopes |= {"regret": fits["regret"]} if series.problem.changing else {}
            metric = next((name for name, fit in slopes.items() if not math.isnan(fit.slope)), MISSING)
            found.append(
                Claim(series, row, metric, slopes.get(metric, Slope()), fits.get("dynamic_regret", Slope()))
            )
    return found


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
