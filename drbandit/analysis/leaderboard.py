"""Who did best over all the problems, under each feedback.

The measure is `loss_of`: dynamic regret, plus any charge for overspending. On each problem it puts the agents
in the ranking's order, and it has a logarithm where regret may be negative.
"""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import counted, listed
from drbandit.analysis.intervals import Estimate, Sample, log_contrast, transformed
from drbandit.analysis.overspending import overspends
from drbandit.analysis.ranking import contests, shared_horizon
from drbandit.analysis.series import Series, join_notes

COLUMNS = [
    *("feedback", "agent", "rank", "geometric_mean", "low", "high", "ratio", "ratio_low", "ratio_high"),
    *("mean_rank", "wins", "problems", "compared", "averaged", "note", "violation", "overspent"),
]
# An agent that finished a smaller share of the problems is listed apart, so that it costs the rest none.
_ENOUGH = 3 / 4

_Row = dict[str, Any]


@dataclasses.dataclass
class _Entrant:
    """An agent under one feedback, at each env's shared horizon."""

    losses: dict[str, Sample] = dataclasses.field(default_factory=dict)
    violations: list[float] = dataclasses.field(default_factory=list)
    overspent: list[str] = dataclasses.field(default_factory=list)
    unfinished: int = 0

    def add(self, series: Series, horizon: int) -> None:
        self.unfinished += series.lost.count(horizon)
        if horizon not in series.horizons:
            return
        loss = series.samples["loss"][horizon]
        is_zero = abs(loss.mean) <= series.dust(horizon)
        self.losses[series.env] = loss.with_values(0 * loss.values) if is_zero else loss
        if series.is_priced:
            self.violations.append(series.samples["violation"][horizon].mean)
        if overspends(series, horizon):
            self.overspent.append(series.env)


def leaderboard_table(all_series: list[Series]) -> pd.DataFrame:
    fields: dict[str, dict[str, _Entrant]] = {}
    for (_, feedback), rivals in contests(all_series).items():
        horizon = shared_horizon(rivals)
        for series in rivals:
            fields.setdefault(feedback, {}).setdefault(series.agent, _Entrant()).add(series, horizon)
    rows = [{"feedback": feedback, **row} for feedback, field in fields.items() for row in _board(field)]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})


def measure_name(all_series: list[Series]) -> str:
    """What the leaderboard of these series averages."""
    charged = "charged " if any(series.is_priced for series in all_series) else ""
    dynamic = "dynamic " if any(series.problem.changing for series in all_series) else ""
    return f"{charged}{dynamic}regret"


def _board(field: dict[str, _Entrant]) -> list[_Row]:
    means = _mean_losses(field)
    finished = means.count()
    wins = _wins(means, field)
    keepers = [agent for agent in means.columns if not field[agent].overspent]
    placed = [agent for agent in keepers if finished[agent] >= _ENOUGH * finished[keepers].max()]
    rows = _placed_rows(means[placed], field) if placed else []
    leader = rows[0]["agent"] if rows else None
    rows += [_unplaced_row(agent, leader, means, field) for agent in means.columns if agent not in placed]
    for row in rows:
        entrant = field[row["agent"]]
        lost = f"without {counted(entrant.unfinished, 'unfinished run')}" if entrant.unfinished else ""
        row["note"] = join_notes(row["note"], lost)
        row["wins"] = wins[row["agent"]]
        row["problems"] = finished[row["agent"]]
        row["violation"] = np.mean(entrant.violations) if entrant.violations else math.nan
        row["overspent"] = len(entrant.overspent)
    return rows


def _mean_losses(field: dict[str, _Entrant]) -> pd.DataFrame:
    """A row for each env and a column for each agent."""
    means = {agent: {env: loss.mean for env, loss in own.losses.items()} for agent, own in field.items()}
    return pd.DataFrame(means).astype(float).sort_index().sort_index(axis=1)


def _wins(means: pd.DataFrame, field: dict[str, _Entrant]) -> pd.Series:
    eligible = means.copy()
    for agent, entrant in field.items():
        if entrant.overspent:
            eligible.loc[entrant.overspent, agent] = math.nan
    return eligible.eq(eligible.min(axis=1), axis=0).sum()


def _placed_rows(means: pd.DataFrame, field: dict[str, _Entrant]) -> list[_Row]:
    """Best first."""
    compared = means.dropna()
    averaged = list(compared.index[(compared > 0).all(axis=1)])
    mean_rank = compared.rank(axis=1).mean()
    geometric = {agent: _geometric(field[agent], averaged) for agent in map(str, means.columns)}
    merit = pd.Series({agent: mean.value for agent, mean in geometric.items()}) if averaged else mean_rank
    ranks = merit.rank(method="min")
    order = list(merit.sort_values(kind="stable").index)
    not_compared = means.index.difference(compared.index)
    not_averaged = compared.index.difference(averaged)
    caveat = join_notes(
        _left_out("left out, as some agent has no result", not_compared),
        _left_out("not in the geometric mean, as some regret is not positive", not_averaged),
    )
    rows = []
    for agent in order:
        is_leader = bool(averaged) and agent == order[0]
        ratio = Estimate(1.0) if is_leader else _ratio(field[agent], field[order[0]], averaged)
        row = {
            "agent": agent,
            "rank": ranks[agent],
            **geometric[agent].columns("geometric_mean", "low", "high"),
            **ratio.columns("ratio", "ratio_low", "ratio_high"),
            "mean_rank": mean_rank[agent],
            "compared": len(compared),
            "averaged": len(averaged),
            "note": join_notes(geometric[agent].note, ratio.note, caveat),
        }
        rows.append(row)
    return rows


def _unplaced_row(agent: str, leader: str | None, means: pd.DataFrame, field: dict[str, _Entrant]) -> _Row:
    row = {"agent": agent, "compared": 0, "averaged": 0}
    if field[agent].overspent or leader is None:
        return row | {"note": f"not ranked: it overspends on {listed(field[agent].overspent, most=3)}"}
    shared = list(means.index[(means[agent] > 0) & (means[leader] > 0)])
    ratio = _ratio(field[agent], field[leader], shared)
    note = join_notes(
        f"not ranked: finished {means[agent].count()} of {counted(len(means), 'problem')}",
        f"the ratio is over {counted(len(shared), 'problem')}",
        ratio.note,
    )
    return row | ratio.columns("ratio", "ratio_low", "ratio_high") | {"averaged": len(shared), "note": note}


def _left_out(reason: str, envs: pd.Index) -> str:
    return f"{reason}: {listed(envs)}" if len(envs) else ""


def _geometric(own: _Entrant, envs: list[str]) -> Estimate:
    return _product([own.losses[env] for env in envs], np.ones(len(envs)), len(envs))


def _ratio(own: _Entrant, leader: _Entrant, envs: list[str]) -> Estimate:
    samples = [side.losses[env] for side in (own, leader) for env in envs]
    return _product(samples, np.repeat([1.0, -1.0], len(envs)), len(envs))


def _product(samples: list[Sample], powers: np.ndarray, root: int) -> Estimate:
    return transformed(log_contrast(samples, powers / root), np.exp) if samples else Estimate()
