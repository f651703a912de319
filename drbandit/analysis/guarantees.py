"""Each guarantee beside what was measured.

A theorem says that expected alpha-regret is at most C x T^theory and does not give C, so no finite study
can refute it. What a study can show is that alpha-regret was not positive, which meets the bound for any C.
That is evidence for the agent only where not learning would have failed.
"""

import math

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import fixed, with_interval
from drbandit.analysis.intervals import Estimate, Sample, mean_interval
from drbandit.analysis.rates import fit_slope, series_slope
from drbandit.analysis.series import Series, join_notes

COLUMNS = ["env", "case", "feedback", "agent", "alpha", "theory", "slope", "low", "high"]
COLUMNS += ["horizon", "reward_share", "alpha_regret", "constant", "held", "note"]
COLUMNS += ["idle_share", "informative", "alpha_slope", "alpha_low", "alpha_high"]

HELD = "yes"
HELD_FOR_FOUND = "vs best found"
CONSISTENT = "rate fits"
TOO_EARLY = "too early"
TOO_FAST = "grew faster"
UNDECIDED = "undecided"
UNTESTABLE = "cannot test"
# Each verdict in a few words that stand alone, for a table's cell or after a count.
PLAIN_WORDS = {
    HELD: "earned alpha; rate not tested",
    HELD_FOR_FOUND: "earned alpha of the best value found; rate not tested",
    CONSISTENT: "nears alpha at the promised rate",
    TOO_EARLY: "too early: alpha not reached yet",
    TOO_FAST: "FAILED: stuck short of alpha",
    UNDECIDED: "undecided",
    UNTESTABLE: "not tested: not learning passes too",
}
MEANINGS = {
    HELD: "At the longest horizon the agent earned alpha x OPT on this problem, even against the proven "
    "upper bound on OPT. That meets the bound whatever its exponent, so the rate was not tested.",
    HELD_FOR_FOUND: "The agent earned alpha times the best value found, but OPT may be higher. The rate was "
    "not tested.",
    CONSISTENT: "The agent is short of alpha x OPT, and closes the gap as promised: the whole 95% interval "
    "of alpha-regret's slope is below the theory's exponent plus 0.05.",
    TOO_EARLY: "The agent has not reached alpha x OPT, and these horizons cannot say that it never will. "
    "That is no evidence against the bound, whose constant grows with the dimension and the noise.",
    TOO_FAST: "The agent failed this test. It has settled short of alpha x OPT, so its alpha-regret grows "
    "in proportion to T.",
    UNDECIDED: "The runs vary too much to judge. The note gives the reason.",
    UNTESTABLE: "This problem cannot test the guarantee: not learning at all would pass too.",
}
IDLE_UNKNOWN = "it is not known whether not learning would pass too"
# At finite horizons, lower-order terms and logarithms lift the slope of a true theorem by about this much.
_SLACK = 0.05


def guarantee_table(all_series: list[Series]) -> pd.DataFrame:
    rows = [_row(each) for each in all_series if not math.isnan(each.theory)]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"informative": bool})


def _row(series: Series) -> tuple:
    problem, horizon = series.problem, series.horizons[-1]
    alphas = _alphas(series, horizon)
    alpha = float(alphas[0] if np.ptp(alphas) == 0 else alphas.mean())
    found = {length: _alpha_regret(series, length, "optimum") for length in series.horizons}
    growth, informative = fit_slope(found), problem.idle_share < alpha
    held, note = _verdict(series, found[horizon], growth)
    if not informative and held != TOO_FAST:
        held, note = (UNDECIDED, IDLE_UNKNOWN) if math.isnan(problem.idle_share) else (UNTESTABLE, "")
    slope = series_slope(series, "offline_regret")
    reward, optimum = (series.samples[name][horizon].mean for name in ("reward", "optimum"))
    share = reward / horizon / optimum if optimum > 0 else math.nan
    constant = max(0.0, *(sample.mean / length**series.theory for length, sample in found.items()))
    note = join_notes(slope.note, note, series.agent_note(), series.lost_note())
    claim = (series.env, problem.case, series.feedback, series.agent, alpha, series.theory)
    measured = (*slope[:3], horizon, share, found[horizon].mean, constant)
    return (*claim, *measured, held, note, problem.idle_share, informative, *growth[:3])


def _alphas(series: Series, horizon: int) -> np.ndarray:
    """For each run, since in case D alpha depends on the instance."""
    own = series.samples["agent_alpha"][horizon].values
    return np.where(np.isnan(own), series.problem.alpha, own)


def _alpha_regret(series: Series, horizon: int, reference: str) -> Sample:
    """For the guarantee's own alpha, against the best value found ("optimum") or its "upper_bound"."""
    regret, usual, own, optimum, target = (
        series.samples[name][horizon]
        for name in ("regret", "alpha_regret", "agent_alpha", "optimum", reference)
    )
    alphas = _alphas(series, horizon)
    with_own = regret.values - horizon * (1 - alphas) * optimum.values
    found = np.where(np.isnan(own.values), usual.values, with_own)
    return regret.with_values(found + horizon * alphas * (target.values - optimum.values))


def _verdict(series: Series, found: Sample, growth: Estimate) -> tuple[str, str]:
    note = f"the verdict rests on one {found.draw_name}" if found.draws == 1 else ""
    certain = _alpha_regret(series, series.horizons[-1], "upper_bound")
    if np.isfinite(certain.values).all() and _not_positive(certain):
        return HELD, note
    if _not_positive(found):
        return HELD_FOR_FOUND, note
    if math.isnan(growth.low):
        return UNDECIDED, f"alpha-regret has {growth.note}"
    note = f"alpha-regret has slope {with_interval(*growth[:3], fixed)}"
    if growth.low > series.theory + _SLACK:
        return TOO_FAST, note
    return (CONSISTENT if growth.high < 1 else UNDECIDED), note


def _not_positive(sample: Sample) -> bool:
    return (mean_interval(sample).high if sample.draws > 1 else sample.mean) <= 0
