"""Each guarantee beside what was measured.

A theorem says that expected alpha-regret is at most C x T^theory and does not give C, so no finite study
can refute it. What a study can show is that alpha-regret was not positive, which meets the bound for any C.
That is evidence for the agent only where not learning would have failed.

A learner that is still drowned in noise also has linear alpha-regret, for as many decades as the noise
dictates. So a steep slope alone fails no one: there must be a sign that the agent has settled.
"""

import collections
import math
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import fixed, rounds, with_interval
from drbandit.analysis.intervals import Estimate, Sample, mean_interval, paired_difference
from drbandit.analysis.overspending import overspends
from drbandit.analysis.rates import fit_slope, series_slope
from drbandit.analysis.series import Series, commit_round, join_notes
from drbandit.learning.protocol import BANDIT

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
    "That is no evidence against the bound, whose constant grows with the dimension and the noise, and none "
    "for it.",
    TOO_FAST: "The agent failed this test. It has settled short of alpha x OPT, so its alpha-regret grows "
    "in proportion to T.",
    UNDECIDED: "These runs cannot judge the guarantee. The note gives the reason.",
    UNTESTABLE: "This problem cannot test the guarantee: not learning at all would pass too.",
}
IDLE_UNKNOWN = "it is not known whether not learning would pass too"
# At finite horizons, lower-order terms and logarithms lift the slope of a true theorem by about this much.
_SLACK = 0.05
# A shortfall is flat, while the horizon grows by this factor, if alpha-regret's slope is surely above this.
_FLAT_SLOPES = {10: 0.97, 100: 0.99}
# The fewest times that feedback must have come back before anyone fails.
_SHORTEST_FAILURE = 1000
# An agent has learnt something if it beats not learning by this share of alpha.
_LEARNT = 1 / 4
# Both are shares of OPT.
_IDLE_MARGIN = 0.01
_ROUNDING = 1e-9


def guarantee_table(all_series: list[Series]) -> pd.DataFrame:
    covered = [series for series in all_series if not math.isnan(series.theory)]
    yardsticks = collections.defaultdict(list)
    for series in filter(_is_bandit_etc, covered):
        yardsticks[series.env].append(series)
    rows = [_row(series, yardsticks[series.env]) for series in covered]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"informative": bool})


def _is_bandit_etc(series: Series) -> bool:
    """The paper's agent with its defaults, known by what it does and not by its label."""
    has_options = any(name.startswith("agent.") for name in series.options)
    commits = commit_round(series, series.horizons[-1]) >= series.horizons[-1] ** series.theory - 1
    return series.feedback == BANDIT and math.isclose(series.theory, 5 / 6) and commits and not has_options


def _row(series: Series, yardsticks: list[Series]) -> dict[str, Any]:
    problem = series.problem
    horizon = series.horizons[-1]
    alpha = _alpha(series)
    found = {length: _alpha_regret(series, length, "optimum") for length in series.horizons}
    growth = fit_slope(found)
    informative = problem.idle_share < alpha
    held, note = _verdict(series, found[horizon], growth, yardsticks)
    if held not in (TOO_FAST, TOO_EARLY):
        held, note = _reason_to_doubt(series, informative) or (held, note)
    offline = series_slope(series, "offline_regret")
    unjudged = "the violation's own bound is not judged" if series.is_priced else ""
    return {
        "env": series.env,
        "case": problem.case,
        "feedback": series.feedback,
        "agent": series.agent,
        "alpha": alpha,
        "theory": series.theory,
        **offline.columns("slope", "low", "high"),
        "horizon": horizon,
        "reward_share": _reward_share(series),
        "alpha_regret": found[horizon].mean,
        "constant": max(0.0, *(sample.mean / length**series.theory for length, sample in found.items())),
        "held": held,
        "note": join_notes(offline.note, note, unjudged, series.agent_note(), series.lost_note()),
        "idle_share": problem.idle_share,
        "informative": informative,
        **growth.columns("alpha_slope", "alpha_low", "alpha_high"),
    }


def _reason_to_doubt(series: Series, informative: bool) -> tuple[str, str] | None:
    """The verdict and note that replace a pass, if something other than learning could have earned it."""
    if overspends(series, series.horizons[-1]):
        return UNDECIDED, "it overspends, so what it earned is no evidence for its bound"
    if math.isnan(series.problem.idle_share):
        return UNDECIDED, IDLE_UNKNOWN
    return None if informative else (UNTESTABLE, "")


def _reward_share(series: Series) -> float:
    horizon = series.horizons[-1]
    reward, optimum = (series.samples[name][horizon].mean for name in ("reward", "optimum"))
    return reward / horizon / optimum if optimum > 0 else math.nan


def _alpha(series: Series) -> float:
    alphas = _alphas(series, series.horizons[-1])
    return float(alphas[0] if np.ptp(alphas) == 0 else alphas.mean())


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


def _verdict(series: Series, found: Sample, growth: Estimate, yardsticks: list[Series]) -> tuple[str, str]:
    caveat = f"the verdict rests on one {found.draw_name}" if found.draws == 1 else ""
    certain = _alpha_regret(series, series.horizons[-1], "upper_bound")
    if np.isfinite(certain.values).all() and _not_positive(certain):
        return HELD, caveat
    if _not_positive(found):
        return HELD_FOR_FOUND, caveat
    if math.isnan(growth.low):
        slope = f"alpha-regret has {growth.note}"
    else:
        slope = f"alpha-regret has slope {with_interval(*growth[:3], fixed)}"
    if growth.high <= series.theory + _SLACK and growth.high < 1:
        return CONSISTENT, slope
    if not _positive(found):
        return UNDECIDED, join_notes(slope, "the runs do not show on which side of alpha it ends")
    if sign := _sign_of_settling(series, yardsticks):
        return TOO_FAST, join_notes(slope, sign, caveat)
    if growth.low <= series.theory + _SLACK:
        return UNDECIDED, join_notes(slope, "that interval holds the promised rate and worse ones")
    if math.isnan(growth.low) and growth.value <= series.theory + _SLACK:
        return UNDECIDED, join_notes(
            f"alpha-regret has slope {fixed(growth.value)}, with no interval", caveat
        )
    lacks_yardstick = _is_idle(series) and not yardsticks
    advice = "it earns no more than not learning; etc under bandit feedback would set a pace to judge it by"
    return TOO_EARLY, join_notes(slope, advice if lacks_yardstick else "", caveat)


def _sign_of_settling(series: Series, yardsticks: list[Series]) -> str:
    """Why an agent that is short of alpha at the longest horizon will stay so; empty if nothing shows it."""
    last = series.horizons[-1]
    tenth = _horizon_before(series, 10)
    shortest = _SHORTEST_FAILURE * (1 + series.problem.delay)
    if last < shortest or tenth is None:
        return ""
    if _earns_the_same(series, tenth, last):
        return f"it earns exactly the same a round at T = {rounds(tenth)} and {rounds(last)}"
    has_learnt = _reward_share(series) >= series.problem.idle_share + _LEARNT * _alpha(series)
    # Early on, or while a price's multiplier settles, a learner can stall for a decade and then go on.
    is_past_stalls = tenth >= shortest and not series.is_priced
    if has_learnt and is_past_stalls and _is_flat(series, 10):
        return f"it learnt something, and came no nearer after T = {rounds(tenth)}"
    # An agent may ignore the gradients that it is given, so only the weakest feedback sets a fair pace.
    pacer = next((each for each in yardsticks if _has_reached_alpha(each, last)), None)
    is_still_idle = _is_idle(series) and _slope_over(series, 100).value >= _FLAT_SLOPES[100]
    if pacer and (is_still_idle or _is_flat(series, 100)):
        pace = f"{pacer.agent} reached alpha from rewards alone"
        return f"it came no nearer over a hundredfold horizon, in which {pace}"
    return ""


def _is_idle(series: Series) -> bool:
    return _reward_share(series) <= series.problem.idle_share + _IDLE_MARGIN


def _horizon_before(series: Series, factor: int) -> int | None:
    """The longest horizon that the last one exceeds by this factor."""
    return max((each for each in series.horizons if factor * each <= series.horizons[-1]), default=None)


def _is_flat(series: Series, factor: int) -> bool:
    return _slope_over(series, factor).low >= _FLAT_SLOPES[factor]


def _slope_over(series: Series, factor: int) -> Estimate:
    if (first := _horizon_before(series, factor)) is None:
        return Estimate()
    ends = {horizon: _alpha_regret(series, horizon, "optimum") for horizon in (first, series.horizons[-1])}
    return fit_slope(ends)


def _has_reached_alpha(series: Series, by: int) -> bool:
    if series.problem.idle_share >= _alpha(series):
        return False
    return any(
        _not_positive(_alpha_regret(series, each, "optimum")) for each in series.horizons if each <= by
    )


def _earns_the_same(series: Series, first: int, last: int) -> bool:
    early, late = (series.samples["reward"][horizon] for horizon in (first, last))
    changes = paired_difference(late.with_values(late.values / last), early.with_values(early.values / first))
    return bool(changes.values.size and np.abs(changes.values).max() <= _ROUNDING * series.problem.optimum)


def _not_positive(sample: Sample) -> bool:
    return (mean_interval(sample).high if sample.draws > 1 else sample.mean) <= 0


def _positive(sample: Sample) -> bool:
    return sample.values.min() > 0 or mean_interval(sample).low > 0
