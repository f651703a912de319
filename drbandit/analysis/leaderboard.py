"""Who did best over all the problems, under each feedback.

The measure is dynamic regret. It equals regret for a fixed function. For one that changes it puts the agents
in the same order, and has a logarithm where regret may be negative.
"""

import math

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import counted, listed
from drbandit.analysis.intervals import Estimate, Sample, log_contrast, transformed
from drbandit.analysis.ranking import contests, shared_horizon
from drbandit.analysis.series import Series, join_notes

COLUMNS = ["feedback", "agent", "rank", "geometric_mean", "low", "high", "ratio", "ratio_low", "ratio_high"]
COLUMNS += ["mean_rank", "wins", "problems", "compared", "averaged", "note"]
# An agent that finished a smaller share of the problems is listed apart, so that it costs the rest none.
_ENOUGH = 3 / 4

# agent -> env -> the seeds' regret at the env's shared horizon
_Scores = dict[str, dict[str, Sample]]


def leaderboard_table(all_series: list[Series]) -> pd.DataFrame:
    scores: dict[str, _Scores] = {}
    lost: dict[tuple[str, str], int] = {}
    for (env, feedback), rivals in contests(all_series).items():
        horizon = shared_horizon(rivals)
        for series in rivals:
            own = scores.setdefault(feedback, {}).setdefault(series.agent, {})
            lost[feedback, series.agent] = lost.get((feedback, series.agent), 0) + series.lost.count(horizon)
            if horizon in series.horizons:
                sample = series.samples["dynamic_regret"][horizon]
                is_zero = abs(sample.mean) <= series.dust(horizon)
                own[env] = sample.with_values(0 * sample.values) if is_zero else sample
    rows = []
    for feedback, entrants in scores.items():
        for agent, *figures, note in _board(entrants):
            count = lost[feedback, agent]
            note = join_notes(note, f"without {counted(count, 'unfinished run')}" if count else "")
            rows.append((feedback, agent, *figures, note))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})


def _board(scores: _Scores) -> list[tuple]:
    means = pd.DataFrame({agent: {e: s.mean for e, s in own.items()} for agent, own in scores.items()})
    means = means.astype(float).sort_index().sort_index(axis=1)
    finished, wins = means.count(), means.eq(means.min(axis=1), axis=0).sum()
    placed = means.loc[:, finished >= _ENOUGH * finished.max()]
    compared = placed.dropna()
    averaged = list(compared.index[(compared > 0).all(axis=1)])
    mean_rank = compared.rank(axis=1).mean()
    geometric = {agent: _geometric(scores[agent], averaged) for agent in placed}
    merit = pd.Series({agent: mean.value for agent, mean in geometric.items()}) if averaged else mean_rank
    order, ranks = list(merit.sort_values(kind="stable").index), merit.rank(method="min")
    caveat = join_notes(
        _left_out("left out, as some agent has no result", placed.index.difference(compared.index)),
        _left_out(
            "not in the geometric mean, as some regret is not positive", compared.index.difference(averaged)
        ),
    )
    leader, rows = scores[order[0]], []
    for agent in order:
        mean = geometric[agent]
        ratio = Estimate(1.0) if averaged and agent == order[0] else _ratio(scores[agent], leader, averaged)
        counts = (wins[agent], finished[agent], len(compared), len(averaged))
        note = join_notes(mean.note, ratio.note, caveat)
        rows.append((agent, ranks[agent], *mean[:3], *ratio[:3], mean_rank[agent], *counts, note))
    for agent in means.columns.difference(placed.columns):
        shared = list(means.index[(means[agent] > 0) & (means[order[0]] > 0)])
        ratio = _ratio(scores[agent], leader, shared)
        note = f"not ranked: finished {finished[agent]} of {counted(len(means), 'problem')}"
        note = join_notes(note, f"the ratio is over {counted(len(shared), 'problem')}", ratio.note)
        counts = (wins[agent], finished[agent], 0, len(shared))
        rows.append((agent, None, *Estimate()[:3], *ratio[:3], math.nan, *counts, note))
    return rows


def _left_out(reason: str, envs: pd.Index) -> str:
    return f"{reason}: {listed(envs)}" if len(envs) else ""


def _geometric(own: dict[str, Sample], envs: list[str]) -> Estimate:
    return _product([own[env] for env in envs], np.ones(len(envs)), len(envs))


def _ratio(own: dict[str, Sample], leader: dict[str, Sample], envs: list[str]) -> Estimate:
    samples = [side[env] for side in (own, leader) for env in envs]
    return _product(samples, np.repeat([1.0, -1.0], len(envs)), len(envs))


def _product(samples: list[Sample], powers: np.ndarray, root: int) -> Estimate:
    return transformed(log_contrast(samples, powers / root), np.exp) if samples else Estimate()
