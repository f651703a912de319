"""Who lost least on each problem, at the longest horizon that the agents share."""

import bisect
import collections

import pandas as pd

from drbandit.analysis.formatting import counted, rounds
from drbandit.analysis.intervals import Estimate, mean_interval, median_interval, paired_difference
from drbandit.analysis.series import Series, join_notes, lopsided_note

COLUMNS = ["env", "feedback", "agent", "horizon", "seeds", "rank", "regret", "low", "high"]
COLUMNS += ["gap", "gap_low", "gap_high", "verdict", "note"]
COLUMNS += ["median", "median_low", "median_high", "worst", "instances"]
COLUMNS += ["dynamic_regret", "reward", "queries_per_round"]
BEST, BEHIND, UNCLEAR, UNRANKED = "best", "behind", "not separated", "unranked"

Contests = dict[tuple[str, str], list[Series]]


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


def _ranked(rivals: list[Series]) -> list[dict]:
    horizon = shared_horizon(rivals)
    means = {each.agent: each.samples["regret"][horizon].mean for each in rivals if horizon in each.horizons}
    present = sorted(
        (each for each in rivals if each.agent in means), key=lambda s: (means[s.agent], s.agent)
    )
    ordered = [means[series.agent] for series in present]
    rows = [
        _placed(series, present[0], horizon, 1 + bisect.bisect_left(ordered, means[series.agent]))
        for series in present
    ]
    absent = {"horizon": horizon, "seeds": 0, "instances": 0, "verdict": UNRANKED}
    absent["note"] = f"no finished run at T = {rounds(horizon)}"
    return rows + [{"agent": agent, **absent} for agent in sorted({s.agent for s in rivals} - set(means))]


def _placed(series: Series, leader: Series, horizon: int, rank: int) -> dict:
    sample, best = (each.samples["regret"][horizon] for each in (series, leader))
    regret, gaps = mean_interval(sample), paired_difference(sample, best)
    pairs = len(gaps.values)
    gap = Estimate(0.0) if series is leader else mean_interval(gaps) if pairs else Estimate()
    shared = counted(pairs, "seed" if sample.instances is None else "run")
    unpaired = pairs < max(len(sample.values), len(best.values))
    note = join_notes(
        regret.note,
        lopsided_note({horizon: sample}),
        f"the gap is over {shared} shared with the best" if unpaired else "",
        series.excess_note(),
        series.agent_note(horizon),
        series.lost_note(horizon),
    )
    verdict = BEST if rank == 1 else BEHIND if gap.low > 0 else UNCLEAR
    dynamic, reward, queries = (
        series.samples[n][horizon].mean for n in ("dynamic_regret", "reward", "queries")
    )
    row = (series.agent, horizon, sample.seed_count, rank, *regret[:3], *gap[:3], verdict, note)
    spread = (*median_interval(sample)[:3], sample.values.max(), sample.instance_count)
    return dict(zip(COLUMNS[2:], (*row, *spread, dynamic, reward, queries / horizon), strict=True))
