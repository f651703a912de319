"""Measured growth and guarantees, as tables for people."""

import math
from typing import Any

from drbandit.analysis.formatting import MISSING, exponent, fixed, rounds, with_interval
from drbandit.analysis.guarantees import PLAIN_WORDS
from drbandit.analysis.intervals import Estimate
from drbandit.analysis.ranking import contests
from drbandit.analysis.rates import OUTSIDE, outside_note
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series, join_notes
from drbandit.report.tables import AGENT, Cells, Table, grouped, span, table_of

_Key = tuple[str, str, str]


def slopes_of(results: Results) -> dict[_Key, dict[str, Estimate]]:
    """By series and metric. A guarantee's alpha-regret is for its own alpha, which may not be the case's."""
    slopes = {
        key: {row.metric: Estimate(row.slope, row.low, row.high, row.note) for row in rows}
        for key, rows in grouped(results.rates, _key).items()
    }
    for row in results.guarantees.itertuples():
        own: Any = row
        slopes[_key(row)]["alpha_regret"] = Estimate(own.alpha_slope, own.alpha_low, own.alpha_high)
    return slopes


def slope_tables(results: Results) -> dict[tuple[str, str], Table]:
    """What the charts against the horizon show, for agents with several horizons."""
    fits = {}
    for series_key, rates in grouped(results.rates, _key).items():
        fits[series_key] = {rate.metric: rate for rate in rates}
    tables = {}
    for key, rivals in contests(results._series).items():
        if rows := [_slope_row(series, fits[series.key]) for series in rivals if len(series.horizons) > 1]:
            tables[key] = table_of("", rows)
    return tables


def guarantee_tables(results: Results) -> dict[str, Table]:
    """Every guarantee that an agent declares on each problem, those that do not apply there included."""
    guarantees = {_key(row): row for row in results.guarantees.itertuples()}
    slopes = slopes_of(results)
    claimants: dict[str, list[Series]] = {}
    for series in results._series:
        if series.key in guarantees or series.outside:
            claimants.setdefault(series.env, []).append(series)
    unwanted = [] if results._changing else ["dynamic_regret slope"]
    tables = {}
    for env, own in claimants.items():
        rows = [_guarantee_row(series, guarantees.get(series.key), slopes[series.key]) for series in own]
        tables[env] = table_of(f"{env}, case {own[0].problem.case}", rows, unwanted)
    return tables


def _slope_row(series: Series, fits: dict[str, Any]) -> tuple[Cells, str]:
    second = "dynamic_regret" if series.problem.changing else "offline_regret"
    if series.is_priced:
        second = "violation"
    paid = fits["regret"]
    other = fits[second]
    cells = {
        AGENT: series.agent,
        "regret slope": with_interval(paid.slope, paid.low, paid.high, fixed),
        "median seed's slope": with_interval(paid.median, paid.median_low, paid.median_high, fixed),
        f"{second} slope": with_interval(other.slope, other.low, other.high, fixed),
        "T": span(series.horizons, rounds),
    }
    return cells, _slope_note(paid, other)


def _guarantee_row(series: Series, guarantee: Any, slopes: dict[str, Estimate]) -> tuple[Cells, str]:
    """`guarantee` is its row of `guarantees`, or None if the problem is outside it."""
    applies = guarantee is not None
    metric = _bounded_or_larger(series, slopes, applies)
    cells = {
        AGENT: series.agent,
        "feedback": series.feedback,
        "verdict": PLAIN_WORDS[guarantee.held] if applies else "outside",
        "promised": fixed(guarantee.alpha) if applies else MISSING,
        "earned": fixed(guarantee.reward_share) if applies else MISSING,
        "not learning": fixed(guarantee.idle_share) if applies else MISSING,
        "T": rounds(series.horizons[-1]),
        "theory": exponent(series.theory),
        "measured slope": _slope(slopes.get(metric, Estimate())),
        "slope of": metric,
        "dynamic_regret slope": _slope(slopes.get("dynamic_regret", Estimate())),
    }
    if not applies:
        return cells, outside_note(series)
    # The slope's own notes stand under its chart.
    repeated = ("no slope", "alpha-regret has slope")
    notes = [note for note in guarantee.note.split("; ") if not note.startswith(repeated)]
    return cells, join_notes(*notes)


def _bounded_or_larger(series: Series, slopes: dict[str, Estimate], applies: bool) -> str:
    """Alpha-regret, which a guarantee bounds, or else the next larger regret that has a slope."""
    metrics = ["alpha_regret", "offline_regret"] if applies else ["offline_regret"]
    # For a fixed function regret is usually linear, and says nothing of the rate.
    if series.problem.changing:
        metrics.append("regret")
    return next((metric for metric in metrics if not math.isnan(slopes[metric].value)), MISSING)


def _key(row: Any) -> _Key:
    return row.env, row.agent, row.feedback


def _slope(slope: Estimate) -> str:
    return with_interval(slope.value, slope.low, slope.high, fixed)


def _slope_note(*fits: Any) -> str:
    """A reason that is not true of both slopes names its own."""
    notes = []
    for fit in fits:
        for part in fit.note.split("; "):
            is_shared = all(part in other.note.split("; ") for other in fits)
            if part.startswith("no ") and not is_shared:
                notes.append(f"{fit.metric} has {part}")
            elif part != OUTSIDE:
                notes.append(part)
    return join_notes(*notes)
