"""Who lost least on each problem, at the longest horizon that the agents share."""

import bisect
import collections
from typing import Any

import pandas as pd

from drbandit.analysis.formatting import counted, rounds
from drbandit.analysis.intervals import Estimate, Sample, mean_interval, median_interval, paired_difference
from drbandit.analysis.overspending import overspends
from drbandit.analysis.series import Series, join_notes, lopsided_note

COLUMNS = [
    *("env", "feedback", "agent", "horizon", "seeds", "rank", "regret", "low", "high"),
    *("gap", "gap_low", "gap_high", "verdict", "note"),
    *("median", "median_low", "median_high", "worst", "instances"),
    *("dynamic_regret", "reward", "queries_per_round"),
    *("violation", "violation_low", "violation_high", "charged_regret"),
]
BEST = "best"
BEHIND = "behind"
UNCLEAR = "not separated"
UNRANKED = "unranked"
OVERSPENDS = "overspends"
_ONE_HORIZON = (
    "it overspent to the end of its runs, and a second horizon could show whether that fades with T"
)

Contests = dict[tuple[str, str], list[Series]]
_Row = dict[str, Any]


def contests(all_series: list[Series]) -> Contests:
    """The agents that met on each env under each feedback, with an env's feedbacks side by side."""
    feedbacks = dict.fromkeys(series.feedback for series in all_series)
    envs = dict.fromkeys(series.env for series in all_series)
    found: Contests = {(env, feedback): [] for env in envs for feedback in feedbacks}
    for series in all_series:
        found[series.env, series.feedback].append(series)
    return {key: rivals for key, rivals in found.items() if rivals}


def shared_horizon(rivals: list[Series]) -> int:
    """The longest horizon that all have; failing that, the longest that the most have."""
    counts = collections.Counter(horizon for series in rivals for horizon in series.horizons)
    return max(counts, key=lambda horizon: (counts[horizon], horizon))


def ranking_table(all_series: list[Series]) -> pd.DataFrame:
    rows = [
        {"env": env, "feedback": feedback, **row}
        for (env, feedback), rivals in contests(all_series).items()
        for row in _ranked(rivals)
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})


def _score(series: Series, horizon: int) -> Sample:
    """Overspending lowers regret, so with prices it is charged for."""
    return series.samples["charged_regret" if series.is_priced else "regret"][horizon]


def _ranked(rivals: list[Series]) -> list[_Row]:
    """The agents in order, then those that overspend, then those with no run at the horizon."""
    horizon = shared_horizon(rivals)
    present = [series for series in rivals if horizon in series.horizons]
    present.sort(key=lambda series: (_score(series, horizon).mean, series.agent))
    keepers = [series for series in present if not overspends(series, horizon)]
    scores = [_score(series, horizon).mean for series in keepers]
    rows = []
    for series, score in zip(keepers, scores, strict=True):
        rank = 1 + bisect.bisect_left(scores, score)
        rows.append(_placed(series, keepers[0], horizon, rank))
    for series in present:
        if overspends(series, horizon):
            note = _ONE_HORIZON if horizon == series.horizons[0] else ""
            rows.append(_measured(series, horizon, note) | {"verdict": OVERSPENDS})
    absent = sorted(series.agent for series in rivals if horizon not in series.horizons)
    note = f"no finished run at T = {rounds(horizon)}"
    no_runs = {"horizon": horizon, "seeds": 0, "instances": 0, "verdict": UNRANKED, "note": note}
    return rows + [{"agent": agent, **no_runs} for agent in absent]


def _placed(series: Series, leader: Series, horizon: int, rank: int) -> _Row:
    own = _score(series, horizon)
    best = _score(leader, horizon)
    gaps = paired_difference(own, best)
    pairs = len(gaps.values)
    gap = mean_interval(gaps) if pairs else Estimate()
    if series is leader:
        gap = Estimate(0.0)
    gap_note = ""
    if pairs < max(len(own.values), len(best.values)):
        shared = counted(pairs, "seed" if own.instances is None else "run")
        gap_note = f"the gap is over {shared} shared with the best"
    verdict = BEHIND if gap.low > 0 else UNCLEAR
    if rank == 1:
        verdict = BEST
    placing = {"rank": rank, "verdict": verdict, **gap.columns("gap", "gap_low", "gap_high")}
    return _measured(series, horizon, gap_note) | placing


def _measured(series: Series, horizon: int, placing_note: str = "") -> _Row:
    samples = {name: by_horizon[horizon] for name, by_horizon in series.samples.items()}
    sample = samples["regret"]
    regret = mean_interval(sample)
    violation = mean_interval(samples["violation"]) if series.is_priced else Estimate()
    note = join_notes(
        regret.note,
        lopsided_note({horizon: sample}),
        placing_note,
        series.excess_note(),
        series.agent_note(horizon),
        series.lost_note(horizon),
    )
    return {
        "agent": series.agent,
        "horizon": horizon,
        "seeds": sample.seed_count,
        "instances": sample.instance_count,
        **regret.columns("regret", "low", "high"),
        **median_interval(sample).columns("median", "median_low", "median_high"),
        "worst": sample.values.max(),
        **violation.columns("violation", "violation_low", "violation_high"),
        **{name: samples[name].mean for name in ("dynamic_regret", "reward", "charged_regret")},
        "queries_per_round": samples["queries"].mean / horizon,
        "note": note,
    }
