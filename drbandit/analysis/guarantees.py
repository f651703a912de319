"""Each guarantee beside what was measured.

A theorem says that expected alpha-regret is at most C x T^theory and does not give C, so no finite study
can refute it. What a study can show is that alpha-regret was not positive, which meets the bound for any C.
"""

import math

import pandas as pd

from drbandit.analysis.formatting import fixed, with_interval
from drbandit.analysis.intervals import Sample, mean_interval
from drbandit.analysis.rates import fit_slope, series_slope
from drbandit.analysis.series import Series, join_notes

COLUMNS = ["env", "case", "feedback", "agent", "alpha", "theory", "slope", "low", "high"]
COLUMNS += ["horizon", "reward_share", "alpha_regret", "constant", "held", "note"]

HELD, HELD_FOR_FOUND = "yes", "vs best found"
CONSISTENT, TOO_FAST, UNDECIDED = "rate fits", "grew faster", "undecided"
MEANINGS = {
    HELD: "At the longest horizon the whole 95% interval of alpha-regret is at or below zero, even against "
    "the proven upper bound on OPT. That meets the bound whatever its constant.",
    HELD_FOR_FOUND: "The same, but only against the best value found. The true OPT may be higher.",
    CONSISTENT: "Alpha-regret may be positive, and the interval of its slope reaches down to the theory's "
    "exponent or below.",
    TOO_FAST: "The whole interval of alpha-regret's slope is above the theory's exponent. "
    "That is a warning, not a refutation: longer horizons may differ.",
    UNDECIDED: "Alpha-regret may be positive, and its slope has no interval.",
}


def guarantee_table(all_series: list[Series]) -> pd.DataFrame:
    return pd.DataFrame([_row(each) for each in all_series if not math.isnan(each.theory)], columns=COLUMNS)


def _row(series: Series) -> tuple:
    problem, horizon = series.problem, series.horizons[-1]
    alpha = problem.alpha if math.isnan(series.agent_alpha) else series.agent_alpha
    found = _shortfall(series, alpha * problem.optimum)
    held, note = _verdict(series, found, alpha * problem.upper_bound)
    slope = series_slope(series, "offline_regret")
    reward = problem.optimum - series.samples["regret"][horizon].mean / horizon
    share = reward / problem.optimum if problem.optimum > 0 else math.nan
    constant = max(0.0, *(sample.mean / length**series.theory for length, sample in found.items()))
    note = join_notes(slope.note, note, series.lost_note())
    key = (series.env, problem.case, series.feedback, series.agent)
    return (*key, alpha, series.theory, *slope[:3], horizon, share, found[horizon].mean, constant, held, note)


def _shortfall(series: Series, target: float) -> dict[int, Sample]:
    """Regret against `target` a round, in place of the best value found."""
    shift = target - series.problem.optimum
    return {horizon: sample.shifted(shift * horizon) for horizon, sample in series.samples["regret"].items()}


def _verdict(series: Series, found: dict[int, Sample], certain_target: float) -> tuple[str, str]:
    horizon = series.horizons[-1]
    note = "the verdict rests on one seed" if len(found[horizon].seeds) == 1 else ""
    if math.isfinite(certain_target) and _not_positive(_shortfall(series, certain_target)[horizon]):
        return HELD, note
    if _not_positive(found[horizon]):
        return HELD_FOR_FOUND, note
    growth = fit_slope(found)
    if math.isnan(growth.low):
        return UNDECIDED, f"alpha-regret has {growth.note}"
    note = f"alpha-regret has slope {with_interval(*growth[:3], fixed)}"
    return (TOO_FAST if growth.low > series.theory + 1e-9 else CONSISTENT), note


def _not_positive(sample: Sample) -> bool:
    return (mean_interval(sample).high if len(sample.seeds) > 1 else sample.mean) <= 0
