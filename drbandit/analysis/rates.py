"""How fast regret grows: the slope of log mean final regret on log T, over separate runs."""

import math
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import at_horizons, number
from drbandit.analysis.intervals import (
    Estimate,
    Sample,
    is_clearly_positive,
    log_contrast,
    median_interval,
    paired,
)
from drbandit.analysis.series import KEY, Series, join_notes, lopsided_note
from drbandit.metrics import METRICS

COLUMNS = [
    *(*KEY, "metric", "slope", "low", "high", "theory", "guaranteed"),
    *("min_horizon", "max_horizon", "seeds", "note", "median", "median_low", "median_high"),
]
OUTSIDE = "outside any guarantee"
# Slopes are shown to two decimals.
_SLOPE_TOLERANCE = 0.01


def rate_table(all_series: list[Series]) -> pd.DataFrame:
    rows = [_row(series, metric) for series in all_series for metric in _rated_metrics(series)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _row(series: Series, metric: str) -> dict[str, Any]:
    seeds = [sample.seed_count for sample in series.samples[metric].values()]
    # An agent's exponent is that of its regret. It says nothing of its spending.
    theory = math.nan if metric == "violation" else series.theory
    slope = series_slope(series, metric)
    typical = Estimate() if math.isnan(slope.value) else median_slope(series.samples[metric])
    note = join_notes(
        slope.note,
        outside_note(series) if math.isnan(series.theory) else "",
        series.agent_note(),
        series.excess_note() if metric == "regret" else "",
        series.lost_note(),
        f"{min(seeds)} to {max(seeds)} seeds a horizon" if len(set(seeds)) > 1 else "",
    )
    return {
        "env": series.env,
        "agent": series.agent,
        "feedback": series.feedback,
        "metric": metric,
        **slope.columns("slope", "low", "high"),
        **typical.columns("median", "median_low", "median_high"),
        "theory": theory,
        "guaranteed": not math.isnan(theory),
        "min_horizon": series.horizons[0],
        "max_horizon": series.horizons[-1],
        "seeds": min(seeds),
        "note": note,
    }


def _rated_metrics(series: Series) -> list[str]:
    """Less those that would be blank, or would only repeat regret."""
    return [
        name
        for name, metric in METRICS.items()
        if metric.has_rate
        and (series.is_priced or not metric.needs_prices)
        and (series.problem.changing or name != "dynamic_regret")
    ]


def outside_note(series: Series) -> str:
    return f"outside its guarantee: {series.outside}" if series.outside else OUTSIDE


def series_slope(series: Series, metric: str) -> Estimate:
    samples = series.samples[metric]
    slope = fit_slope(samples)
    dust = [horizon for horizon, sample in samples.items() if sample.mean <= series.dust(horizon)]
    if dust and not math.isnan(slope.value):
        return Estimate(note=f"no slope: the mean is zero but for rounding {at_horizons(dust)}")
    if math.isnan(slope.value):
        return slope
    if metric == "offline_regret":
        slope = _allowing_for_the_limit(slope, samples, series.problem.limit_error)
    return slope._replace(note=join_notes(slope.note, lopsided_note(samples)))


def fit_slope(samples: dict[int, Sample]) -> Estimate:
    """Least squares over every horizon, or no slope at all."""
    means = {horizon: sample.mean for horizon, sample in samples.items()}
    if unknown := [horizon for horizon, mean in means.items() if not math.isfinite(mean)]:
        return Estimate(note=f"no slope: the mean is not finite {at_horizons(unknown)}")
    if unfit := [horizon for horizon, mean in means.items() if mean <= 0]:
        where = "at any horizon" if len(unfit) == len(means) > 1 else at_horizons(unfit)
        return Estimate(note=f"no slope: the mean is not positive {where}")
    if len(samples) < 2:
        return Estimate(note="no slope: one horizon")
    if noisy := [horizon for horizon, sample in samples.items() if not is_clearly_positive(sample)]:
        return Estimate(note=f"no slope: the mean cannot be told from zero {at_horizons(noisy)}")
    slope = log_contrast(list(samples.values()), _slope_weights(np.array(list(samples), float)))
    if math.isnan(slope.low) and all(sample.draws > 1 for sample in samples.values()):
        return Estimate(note="no slope: the mean cannot be told from zero in some resamples of the runs")
    return slope


def median_slope(samples: dict[int, Sample]) -> Estimate:
    """The median of each seed's own slope. Its interval holds even if a few seeds are trapped."""
    shared = paired(list(samples.values()))
    regrets = np.array([sample.values for sample in shared])
    if not regrets.size or regrets.min() <= 0:
        return Estimate()
    weights = _slope_weights(np.array(list(samples), float))
    return median_interval(shared[0].with_values((np.log(regrets) * weights[:, None]).sum(axis=0)))


def _slope_weights(horizons: np.ndarray) -> np.ndarray:
    centred = np.log(horizons) - np.log(horizons).mean()
    return centred / (centred**2).sum()


def _allowing_for_the_limit(slope: Estimate, samples: dict[int, Sample], error: float) -> Estimate:
    """An error e in the limit moves offline_regret by e x T: refit with it, both ways."""
    if not error > 0:
        return slope
    horizons = np.array(list(samples), float)
    shares = error * horizons / [sample.mean for sample in samples.values()]
    if shares.max() >= 1:
        return Estimate(note=f"no slope: limit_error {number(error)} could account for all of the regret")
    shift = max(abs((np.log1p(sign * shares) * _slope_weights(horizons)).sum()) for sign in (-1, 1))
    if shift <= _SLOPE_TOLERANCE:
        return slope
    rough = f"limit_error {number(error)} could move the slope by {shift:.2f}"
    return slope._replace(note=join_notes(slope.note, rough))
