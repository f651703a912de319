"""Runs regrouped for the statistics: one agent on one env under one feedback, across horizons."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import at_horizons, counted, number
from drbandit.analysis.intervals import Sample
from drbandit.metrics import AGENT_METRIC, METRICS

KEY = ["env", "agent", "feedback"]
# What adding up rounds loses, as a share of OPT a round.
_DUST = 1e-14
_MOST_NOTES = 3


@dataclasses.dataclass
class Series:
    env: str
    agent: str
    feedback: str
    # The env's row of the problems frame.
    problem: Any
    # The guarantee's exponent, if one covers every run.
    theory: float
    # column -> horizon (ascending) -> the runs' values
    samples: dict[str, dict[int, Sample]]
    # The horizon of each run that failed or is missing.
    lost: list[int]
    # By how much a round the agent beat the best value found; 0 if it never did.
    excess: float
    # What the agent said of its runs, and at which horizons.
    notes: dict[str, list[int]]
    # Why a guarantee that the agent declares does not apply here.
    outside: str
    # Each option that was given, as "env.dim" or "agent.step".
    options: dict[str, Any]
    # With prices, the mean violation over the second half of the runs of each horizon that has curves.
    late_violations: dict[int, float] = dataclasses.field(default_factory=dict)

    @property
    def key(self) -> tuple[str, str, str]:
        return self.env, self.agent, self.feedback

    @property
    def horizons(self) -> list[int]:
        return list(self.samples["regret"])

    @property
    def is_priced(self) -> bool:
        return not math.isnan(self.samples["charged_regret"][self.horizons[-1]].values[0])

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

    def agent_note(self, horizon: int | None = None) -> str:
        """What the agent said at one horizon, or at any."""
        notes = [
            note if horizon or horizons == self.horizons else f"{note} ({at_horizons(horizons)})"
            for note, horizons in self.notes.items()
            if horizon is None or horizon in horizons
        ]
        more = "runs.csv has more notes" if len(notes) > _MOST_NOTES else ""
        return join_notes(*notes[:_MOST_NOTES], more)


def join_notes(*notes: str) -> str:
    return "; ".join(dict.fromkeys(filter(None, notes)))


def lopsided_note(samples: dict[int, Sample]) -> str:
    horizons = [horizon for horizon, sample in samples.items() if sample.lopsided]
    return f"a few seeds dominate the mean {at_horizons(horizons)}" if horizons else ""


def metrics_of(runs: pd.DataFrame) -> list[str]:
    """The columns that can be averaged and drawn: the table's metrics, and then the agents' own."""
    return [*METRICS, *(name for name in runs if name.startswith(AGENT_METRIC))]


def loss_of(runs: pd.DataFrame) -> pd.Series:
    """What agents are compared by across problems: dynamic regret, plus any charge for overspending.

    On one problem it orders them as regret does, or charged regret, and unlike those it is seldom negative.
    """
    return runs["dynamic_regret"] + (runs["charged_regret"] - runs["regret"]).fillna(0)


def split_regret(series: Series, horizon: int) -> tuple[float, float] | None:
    """Mean regret before and after the commit, if any run committed. The others explored throughout."""
    total, explored = (series.samples[name][horizon].values for name in ("regret", "explore_regret"))
    if np.isnan(explored).all():
        return None
    before = np.where(np.isnan(explored), total, explored)
    return float(before.mean()), float((total - before).mean())


def commit_round(series: Series, horizon: int) -> float:
    """The median over the runs that committed."""
    rounds = series.samples["commit_round"][horizon].values
    known = rounds[~np.isnan(rounds)]
    return float(np.median(known)) if known.size else math.nan


def samples_by_round(curves: pd.DataFrame, metric: str, pooled: bool) -> dict[int, Sample]:
    """From the curves of one series at one horizon. Without its own column, dynamic regret is regret."""
    if metric == "dynamic_regret" and metric not in curves:
        metric = "regret"
    values = curves[metric].to_numpy() if metric in curves else np.full(len(curves), math.nan)
    seeds = curves["seed"].to_numpy()
    instances = curves["instance"].to_numpy() if pooled else None
    every_round = Sample(seeds, values, instances)
    groups: dict[Any, Any] = curves.groupby("round").indices
    return {int(played): every_round.selected(groups[played]) for played in sorted(groups)}


def seconds_per_round(series: Series, horizon: int) -> float:
    """The median over the runs. Rounds after a commit are added up, not played, and do not count."""
    seconds, played = (series.samples[name][horizon].values for name in ("seconds", "rounds_played"))
    return float(np.median(seconds / np.maximum(played, 1)))
