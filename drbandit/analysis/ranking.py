"""Who lost least on each problem, at the longest horizon that the agents share."""

import collections
import math

import pandas as pd

from drbandit.analysis.formatting import counted, rounds
from drbandit.analysis.intervals import Estimate, mean_interval, paired_difference
from drbandit.analysis.series import Series, join_notes, lopsided_note

COLUMNS = ["env", "feedback", "agent", "horizon", "seeds", "rank", "regret", "low", "high"]
COLUMNS += ["gap", "gap_low", "gap_high", "verdict", "note"]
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
    rows = [(*key, *row) for key, rivals in contests(all_series).items() for row in _ranked(rivals)]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})


def _ranked(rivals: list[Series]) -> list[tuple]:
    horizon = shared_horizon(rivals)
    present = [series for series in rivals if horizon in series.horizons]
    samples = {series.agent: series.samples["regret"][horizon] for series in present}
    means = {agent: sample.mean for agent, sample in samples.items()}
    present.sort(key=lambda series: (means[series.agent], series.agent))
    leader, rows = samples[present[0].agent], []
    for series in present:
        sample = samples[series.agent]
        regret, rank = mean_interval(sample), 1 + sum(mean < means[series.agent] for mean in means.values())
        gap = Estimate(0.0) if series is present[0] else paired_difference(sample, leader)
        verdict = BEST if rank == 1 else BEHIND if gap.low > 0 else UNCLEAR
        pairs = len(set(sample.seeds) & set(leader.seeds))
        unpaired = pairs < max(len(sample.seeds), len(leader.seeds))
        note = join_notes(
            regret.note,
            lopsided_note({horizon: sample}),
            f"the gap is over {counted(pairs, 'seed')} shared with the best" if unpaired else "",
            series.excess_note(),
            series.lost_note(horizon),
        )
        rows.append((series.agent, horizon, len(sample.seeds), rank, *regret[:3], *gap[:3], verdict, note))
    note = f"no finished run at T = {rounds(horizon)}"
    absent = sorted(series.agent for series in rivals if series.agent not in samples)
    return rows + [(agent, horizon, 0, None, *[math.nan] * 6, UNRANKED, note) for agent in absent]
