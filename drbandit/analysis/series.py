"""Runs regrouped for the statistics: one agent on one env under one feedback, across horizons."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import at_horizons, counted, number
from drbandit.analysis.intervals import Sample

KEY = ["env", "agent", "feedback"]
METRICS = ("regret", "alpha_regret", "offline_regret")
_COLUMNS = (*METRICS, "commit_round", "explore_regret")
# Shares of OPT a round: what adding up rounds loses, how exact a reference value is, and what an action
# can gain by the tolerance of its set.
_DUST, _PRECISION, _TOLERANCE = 1e-14, 1e-9, 1e-6


@dataclasses.dataclass
class Series:
    env: str
    agent: str
    feedback: str
    # The env's row of the problems frame.
    problem: Any
    theory: float
    agent_alpha: float
    # column -> horizon (ascending) -> the seeds' values
    samples: dict[str, dict[int, Sample]]
    # The horizon of each run that failed or is missing.
    lost: list[int]
    # By how much a round the agent beat the best value found; 0 if it never did.
    excess: float = 0.0

    @property
    def horizons(self) -> list[int]:
        return list(self.samples["regret"])

    def dust(self, horizon: int) -> float:
        """A regret below this is zero but for rounding, and its logarithm would mean nothing."""
        return _DUST * horizon * abs(self.problem.optimum)

    def lost_note(self, horizon: int | None = None) -> str:
        lost = [each for each in self.lost if horizon in (None, each)]
        return (
            f"without {counted(len(lost), 'unfinished run')} {at_horizons(sorted(set(lost)))}" if lost else ""
        )

    def excess_note(self) -> str:
        return f"beat the best value found, by up to {number(self.excess)} a round" if self.excess else ""


def join_notes(*notes: str) -> str:
    return "; ".join(dict.fromkeys(filter(None, notes)))


def lopsided_note(samples: dict[int, Sample]) -> str:
    horizons = [horizon for horizon, sample in samples.items() if sample.lopsided]
    return f"a few seeds dominate the mean {at_horizons(horizons)}" if horizons else ""


def collect(
    runs: pd.DataFrame, curves: pd.DataFrame, problems: pd.DataFrame, unfinished: pd.DataFrame
) -> list[Series]:
    """In the order in which the runs first name them."""
    facts = {row.env: row for row in problems.itertuples(index=False)}
    if unknown := set(runs["env"]) - set(facts):
        raise ValueError(f"the runs name an env that the problems do not: {min(unknown)!r}")
    lost: dict[tuple[str, ...], list[int]] = {}
    for row in unfinished[unfinished["status"] != "skipped"].itertuples():
        if pd.notna(row.horizon):
            lost.setdefault((row.env, row.agent, row.feedback), []).append(int(row.horizon))
    columns = {name: runs[name].to_numpy(float) for name in (*_COLUMNS, "theory", "agent_alpha")}
    horizons, seeds, gains = runs["horizon"].to_numpy("int64"), runs["seed"].to_numpy(), _best_gains(curves)
    found = []
    for key, rows in sorted(runs.groupby(KEY, observed=True).indices.items(), key=lambda item: item[1][0]):
        rows = rows[np.argsort(seeds[rows])]
        cells = {int(horizon): rows[horizons[rows] == horizon] for horizon in np.unique(horizons[rows])}
        problem, whole_run = facts[key[0]], float((-columns["regret"][rows] / horizons[rows]).max())
        stretch, scale = gains.get(key, 0.0), abs(problem.optimum)
        beaten = whole_run > _PRECISION * scale or stretch > _TOLERANCE * scale
        samples = {
            name: {horizon: Sample(seeds[cell], columns[name][cell]) for horizon, cell in cells.items()}
            for name in _COLUMNS
        }
        theory, alpha = _shared(columns["theory"][rows]), _shared(columns["agent_alpha"][rows])
        excess = max(whole_run, stretch) if beaten else 0.0
        found.append(
            Series(key[0], key[1], key[2], problem, theory, alpha, samples, lost.get(key, []), excess)
        )
    return found


def split_regret(series: Series) -> dict[int, tuple[Sample, Sample]]:
    """Regret before and after the commit. A run that never committed explored throughout."""
    parts = {}
    for horizon, (seeds, total) in series.samples["regret"].items():
        explored = series.samples["explore_regret"][horizon].values
        if not np.isnan(explored).all():
            before = np.where(np.isnan(explored), total, explored)
            parts[horizon] = (Sample(seeds, before), Sample(seeds, total - before))
    return parts


def commit_round(series: Series, horizon: int) -> float:
    """The median over the seeds that committed."""
    return known_median(series.samples["commit_round"][horizon].values)


def known_median(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else math.nan


def _shared(values: np.ndarray) -> float:
    """A guarantee counts only if it covers every run."""
    return float(values[0]) if (values == values[0]).all() else math.nan


def _best_gains(curves: pd.DataFrame) -> dict[Any, float]:
    """The steepest fall of each series' curves. Regret falls only while an agent beats the reference."""
    if curves.empty:
        return {}
    run = [name for name in (*KEY, "horizon", "seed", "instance") if name in curves]
    steps = curves.groupby(run, sort=False, observed=True, dropna=False)[["round", "regret"]].diff()
    gains = -steps["regret"] / steps["round"]
    falling = gains > 0
    return curves[falling].assign(gain=gains[falling]).groupby(KEY, observed=True)["gain"].max().to_dict()
