"""What a report opens with: how the regret of the study's first agent grows, on its first problem."""

import math
from typing import Any

from drbandit.analysis.formatting import exponent, fixed, listed, number, option_value, rounds, shortened
from drbandit.analysis.guarantees import CONSISTENT, TOO_EARLY, TOO_FAST
from drbandit.analysis.intervals import Estimate
from drbandit.analysis.ranking import shared_horizon
from drbandit.analysis.rates import fit_slope, series_slope
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series
from drbandit.analysis.sweeps import Sweep, swept
from drbandit.metrics import METRICS
from drbandit.report.findings import winners

GIVEN = {"semi-bandit": "with gradients", "bandit": "without gradients", "full": "with queries"}
_DELAY = "env.delay"
# A slope that is further above its theory would read as a broken theorem if the two stood side by side.
_AGREES = 0.01
# A slope whose interval reaches further than this is given with it.
_CLOSE = 0.05
_LONGEST_NAME = 16


def answer(results: Results) -> list[str]:
    """Sentences. The first stands alone, and the others say what it rests on."""
    results = results._featured
    if not results._series:
        return ["No run finished."]
    first = results._series[0]
    lead = _lead(results)
    guarantees = _leading_guarantees(results)
    if sweeps := leading_sweeps(results):
        return _sweep_sentences(results, sweeps)
    leaders = [sentence for sentences in winners(results) for sentence in sentences]
    if first.is_priced:
        return [*leaders, *_violation_rate(lead)]
    if rates := _regret_rate(lead, leading_metric(results), guarantees):
        return [*rates, *_promise(first, guarantees)]
    no_rate = f"The regret of {first.agent} on {first.env} has {series_slope(first, 'regret').note}."
    return [*leaders, no_rate, *_promise(first, guarantees)]


def _lead(results: Results) -> list[Series]:
    first = results._series[0]
    return [each for each in results._series if (each.env, each.agent) == (first.env, first.agent)]


def _leading_guarantees(results: Results) -> dict[str, Any]:
    """The rows of `guarantees` for the first agent on the first problem, by feedback."""
    first = results._series[0]
    table = results.guarantees
    own = table[(table["env"] == first.env) & (table["agent"] == first.agent)]
    return {str(row.feedback): row for row in own.itertuples()}


def leading_metric(results: Results) -> str:
    """Alpha-regret where it shows the promised rate, since regret is then about linear. Otherwise regret."""
    problem = results._series[0].problem
    fitting = [
        row
        for row in _leading_guarantees(results).values()
        # The column `alpha_regret` is for the case's alpha.
        if row.held == CONSISTENT and math.isclose(row.alpha, problem.alpha)
    ]
    return "alpha_regret" if len(fitting) == len(_lead(results)) else "regret"


def rate_remarks(results: Results) -> dict[str, str]:
    """By feedback, what the opening figure says of its first agent's line."""
    metric = leading_metric(results)
    slopes = _slopes(_lead(results), metric)
    remarks = {}
    for feedback, row in _leading_guarantees(results).items():
        agent = shortened(row.agent, _LONGEST_NAME)
        if row.held == TOO_EARLY:
            remarks[feedback] = f"too early to show the rate of {agent}"
        elif feedback in slopes and _is_comparable(metric, slopes[feedback], row):
            remarks[feedback] = f"theory for {agent}: the power {exponent(row.theory)}"
    return remarks


def leading_sweeps(results: Results) -> list[Sweep]:
    """One for each feedback, if the first problem is swept by its delay, or by any option at one horizon."""
    first = results._series[0]
    sweeps = [
        sweep
        for sweep in swept([series for series in results._series if series.agent == first.agent])
        if sweep.option in first.options and sweep.env == Sweep.through(first, sweep.option).env
    ]
    options = [sweep.option for sweep in sweeps]
    if _DELAY in options:
        return [sweep for sweep in sweeps if sweep.option == _DELAY]
    return [sweep for sweep in sweeps if sweep.option == options[0] and len(first.horizons) == 1]


def _regret_rate(lead: list[Series], metric: str, guarantees: dict[str, Any]) -> list[str]:
    slopes = _slopes(lead, metric)
    if not slopes:
        return []
    env = lead[0].env
    agent = lead[0].agent
    horizons = sorted({horizon for series in lead for horizon in series.horizons})
    early = [feedback for feedback, row in guarantees.items() if row.held == TOO_EARLY]
    has_failed = any(row.held == TOO_FAST for row in guarantees.values())
    if early and not has_failed:
        where = "" if len(early) == len(lead) else " " + listed(GIVEN[feedback] for feedback in early)
        headline = (
            f"On {env}, these horizons are too short to show the rate of the agent {agent}{where}: "
            f"so far its regret grows as {_powers(slopes)}."
        )
    else:
        growth = f"On {env}, the {METRICS[metric].label} of the agent {agent} grows as {_powers(slopes)}"
        headline = f"{growth}{_theory(metric, slopes, guarantees)}."
    extent = f"The runs have T = {rounds(horizons[0])} to {rounds(horizons[-1])} rounds"
    return [headline, f"{extent}, and a loss that never fades would grow as T^1."]


def _theory(metric: str, slopes: dict[str, Estimate], guarantees: dict[str, Any]) -> str:
    """The clause that ends the headline. Regret is never below the alpha-regret that a theory bounds."""
    if failed := [feedback for feedback, row in guarantees.items() if row.held == TOO_FAST]:
        return f"; it FAILED its guarantee {listed(GIVEN[feedback] for feedback in failed)}"
    if not slopes.keys() <= guarantees.keys():
        return ""
    if any(not _is_comparable(metric, slope, guarantees[feedback]) for feedback, slope in slopes.items()):
        return "; its theory promises only a share of the optimum, and does not bound this regret"
    return f"; its theory allows {listed(_bound(guarantees[feedback]) for feedback in slopes)}"


def _is_comparable(metric: str, slope: Estimate, guarantee: Any) -> bool:
    """Whether the theory bounds this very metric, or else the slope keeps to it anyway."""
    is_bounded = metric == "alpha_regret" or guarantee.alpha == 1
    return is_bounded or slope.value <= guarantee.theory + _AGREES or slope.low <= guarantee.theory


def _promise(series: Series, guarantees: dict[str, Any]) -> list[str]:
    rows = [row for row in guarantees.values() if math.isfinite(row.reward_share)]
    if not rows:
        return []
    optimum = "the optimum" if series.problem.proven else "the best value found"
    bounds = listed(dict.fromkeys(map(_bound, rows)))
    alphas = listed(dict.fromkeys(f"{row.alpha:.0%}" for row in rows))
    earned = _by_feedback({row.feedback: _share(row.reward_share) for row in rows})
    idle_share = series.problem.idle_share
    idle = f"; not learning earns {_share(idle_share)}" if math.isfinite(idle_share) else ""
    sentences = [
        f"The theory of {series.agent} bounds only its alpha-regret, by {bounds}.",
        f"That is its shortfall from alpha = {alphas} of the optimum.",
        f"Of {optimum}, its longest runs earned {earned}{idle}.",
    ]
    if any(row.held == TOO_EARLY for row in rows):
        sentences.append("Runs that end so early can neither confirm such a bound nor refute it.")
    return sentences


def _violation_rate(lead: list[Series]) -> list[str]:
    slopes = _slopes(lead, "violation")
    if not slopes:
        return []
    growth = f"On {lead[0].env}, the violation of {lead[0].agent} grows as {_powers(slopes)}."
    return [growth, "Overspending that never fades would grow as T^1."]


def _sweep_sentences(results: Results, sweeps: list[Sweep]) -> list[str]:
    agent = results._series[0].agent
    sentences = []
    for sweep in sweeps:
        members = [series for series in sweep.members(results._series) if series.agent == agent]
        horizon = shared_horizon(members)
        points = {each.options[sweep.option]: each for each in members if horizon in each.horizons}
        name = sweep.option.partition(".")[2]
        start, end = (
            f"{_outcome(points[value], horizon)} at {name} = {option_value(value)}"
            for value in (min(points), max(points))
        )
        sentence = (
            f"On {sweep.env}, {GIVEN[sweep.feedback]} and at T = {rounds(horizon)}, "
            f"the regret of {agent} goes from {start} to {end}"
        )
        slope = Estimate()
        if sweep.option == _DELAY:
            slope = fit_slope({1 + delay: each.samples["regret"][horizon] for delay, each in points.items()})
        rate = "" if math.isnan(slope.value) else f": it grows as {_power('(1 + delay)', slope)}"
        sentences.append(f"{sentence}{rate}.")
    return sentences


def _outcome(series: Series, horizon: int) -> str:
    regret = number(series.samples["regret"][horizon].mean)
    violation = number(series.samples["violation"][horizon].mean)
    return f"{regret} (violation {violation})" if series.is_priced else regret


def _slopes(lead: list[Series], metric: str) -> dict[str, Estimate]:
    slopes = {series.feedback: series_slope(series, metric) for series in lead}
    return {feedback: slope for feedback, slope in slopes.items() if not math.isnan(slope.value)}


def _powers(slopes: dict[str, Estimate]) -> str:
    return _by_feedback({feedback: _power("T", slope) for feedback, slope in slopes.items()})


def _by_feedback(figures: dict[str, str]) -> str:
    """
    >>> _by_feedback({"semi-bandit": "98%", "bandit": "81%"})
    '98% with gradients and 81% without'
    """
    text = listed(f"{figure} {GIVEN[feedback]}" for feedback, figure in figures.items())
    return text.removesuffix(" gradients") if list(figures) == ["semi-bandit", "bandit"] else text


def _power(base: str, slope: Estimate) -> str:
    margin = slope.high - slope.value
    if math.isnan(margin):
        return f"{base}^{fixed(slope.value)} (with no interval)"
    if margin > _CLOSE:
        return f"{base}^({fixed(slope.value)} +- {fixed(margin)})"
    return f"{base}^{fixed(slope.value)}"


def _bound(guarantee: Any) -> str:
    return f"T^({exponent(guarantee.theory)})"


def _share(share: float) -> str:
    """Rounded down, so that a near miss does not read as the whole."""
    return f"{math.floor(100 * share + 1e-6)}%"
