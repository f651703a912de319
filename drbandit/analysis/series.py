"""Runs regrouped for the statistics: one agent on one env under one feedback, across horizons."""

import dataclasses
import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import at_horizons, counted, number
from drbandit.analysis.intervals import Sample
from drbandit.metrics import AGENT_METRIC, METRICS

KEY = ["env", "agent", "feedback"]
# Besides the metrics, a series has these columns of `runs` as samples.
_DETAILS = (
    "commit_round",
    "explore_regret",
    "rounds_played",
    "theory",
    "agent_alpha",
    "optimum",
    "upper_bound",
)
_PROBLEM_DEFAULTS = {
    "idle_share": math.nan,
    "changing": False,
    "stated": False,
    "greedy": math.nan,
    "allowance": math.nan,
    "seems_monotone": False,
}
# Shares of OPT a round: what adding up rounds loses, how exact a reference value is, and what an action
# can gain by the tolerance of its set.
_DUST, _PRECISION, _TOLERANCE = 1e-14, 1e-9, 1e-6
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

    @property
    def horizons(self) -> list[int]:
        return list(self.samples["regret"])

    @property
    def is_priced(self) -> bool:
        return not math.isnan(self.samples["violation"][self.horizons[-1]].mean)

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


def collect(
    runs: pd.DataFrame, curves: pd.DataFrame, problems: pd.DataFrame, unfinished: pd.DataFrame
) -> list[Series]:
    """In the order in which the runs first name them."""
    problems = problems.assign(**{n: v for n, v in _PROBLEM_DEFAULTS.items() if n not in problems})
    facts = {row["env"]: SimpleNamespace(**row) for row in problems.to_dict("records")}
    if unknown := set(runs["env"].unique()) - set(facts):
        raise ValueError(f"the runs name an env that the problems do not: {min(unknown)!r}")
    if runs.empty:
        return []
    runs, lost, gains = _completed(runs, problems), _lost_horizons(unfinished), _best_gains(curves)
    columns = {name: runs[name].to_numpy(float) for name in (*metrics_of(runs), *_DETAILS)}
    columns["loss"] = loss_of(runs).to_numpy(float)
    horizons, seeds = runs["horizon"].to_numpy("int64"), runs["seed"].to_numpy()
    instances = runs["instance"].factorize(sort=True)[0]
    pooled = runs.groupby("env", observed=True)["instance"].nunique() > 1
    notes, outside = _agent_notes(runs), runs["outside"].to_numpy(object)
    options = {name: runs[name].to_numpy(object) for name in runs if name.startswith(("env.", "agent."))}
    groups: dict[Any, Any] = runs.groupby(KEY, observed=True).indices
    found = []
    for key, rows in sorted(groups.items(), key=lambda item: item[1][0]):
        rows = rows[np.lexsort((seeds[rows], instances[rows]))]
        samples: dict[str, dict[int, Sample]] = {name: {} for name in columns}
        for horizon in np.unique(horizons[rows]).tolist():
            cell = rows[horizons[rows] == horizon]
            own_seeds, own_instances = seeds[cell], instances[cell] if pooled[key[0]] else None
            for name, column in columns.items():
                samples[name][horizon] = Sample(own_seeds, column[cell], own_instances)
        problem, whole_run = facts[key[0]], float((-columns["dynamic_regret"][rows] / horizons[rows]).max())
        stretch, scale = gains.get(key, 0.0), abs(problem.optimum)
        beaten = whole_run > _PRECISION * scale or stretch > _TOLERANCE * scale
        series = Series(
            **dict(zip(KEY, key, strict=True)),
            problem=problem,
            theory=_shared(columns["theory"][rows]),
            samples=samples,
            lost=lost.get(key, []),
            excess=max(whole_run, stretch) if beaten else 0.0,
            notes=notes.get(key, {}),
            outside=join_notes(*outside[rows]),
            options={name: value for name, column in options.items() if pd.notna(value := column[rows[0]])},
        )
        found.append(series)
    return found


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
    values, seeds = curves[metric if metric in curves else "regret"].to_numpy(), curves["seed"].to_numpy()
    instances = curves["instance"].to_numpy() if pooled else None
    every_round = Sample(seeds, values, instances)
    groups: dict[Any, Any] = curves.groupby("round").indices
    return {int(played): every_round.selected(groups[played]) for played in sorted(groups)}


def seconds_per_round(series: Series, horizon: int) -> float:
    """The median over the runs. Rounds after a commit are added up, not played, and do not count."""
    seconds, played = (series.samples[name][horizon].values for name in ("seconds", "rounds_played"))
    return float(np.median(seconds / np.maximum(played, 1)))


def _completed(runs: pd.DataFrame, problems: pd.DataFrame) -> pd.DataFrame:
    """Frames made by hand, or by an earlier version, may lack these columns."""
    optimum, bound = (runs["env"].map(problems.set_index("env")[name]) for name in ("optimum", "upper_bound"))
    defaults = {
        "instance": 0,
        "optimum": optimum.astype(float),
        "upper_bound": bound.astype(float),
        "reward": runs["horizon"] * optimum.astype(float) - runs["regret"],
        "dynamic_regret": runs["regret"],
        "queries": 0,
        "queries_outside": False,
        "rounds_played": (runs["commit_round"].astype(float) + 1).fillna(runs["horizon"]),
        "note": "",
        "outside": "",
    }
    defaults = dict.fromkeys(METRICS, math.nan) | defaults
    return runs.assign(
        **{name: runs[name].fillna(value) if name in runs else value for name, value in defaults.items()}
    )


def _lost_horizons(unfinished: pd.DataFrame) -> dict[tuple[str, ...], list[int]]:
    lost: dict[tuple[str, ...], list[int]] = {}
    for row in unfinished[unfinished["status"] != "skipped"].itertuples():
        if pd.notna(row.horizon):
            lost.setdefault((row.env, row.agent, row.feedback), []).append(int(row.horizon))
    return lost


def _agent_notes(runs: pd.DataFrame) -> dict[tuple[str, ...], dict[str, list[int]]]:
    outside = runs[runs["queries_outside"].astype(bool) & (runs["queries"] > 0)]
    noted = pd.concat([runs[runs["note"] != ""], outside.assign(note="may query outside the action set")])
    notes: dict[tuple[str, ...], dict[str, list[int]]] = {}
    distinct = noted[[*KEY, "note", "horizon"]].drop_duplicates().sort_values("horizon", kind="stable")
    for *key, note, horizon in distinct.itertuples(index=False):
        for remark in note.split("; "):
            horizons = notes.setdefault(tuple(key), {}).setdefault(remark, [])
            horizons += [horizon] * (horizon not in horizons)
    return notes


def _shared(values: np.ndarray) -> float:
    return float(values[0]) if (values == values[0]).all() else math.nan


def _best_gains(curves: pd.DataFrame) -> dict[Any, float]:
    """The steepest fall of each series' curves. They fall only while an agent beats its round's reference."""
    if curves.empty:
        return {}
    regret = "dynamic_regret" if "dynamic_regret" in curves else "regret"
    run = [name for name in (*KEY, "horizon", "seed", "instance") if name in curves]
    steps = curves.groupby(run, sort=False, observed=True, dropna=False)[["round", regret]].diff()
    gains = -steps[regret] / steps["round"]
    falling = gains > 0
    return curves[falling].assign(gain=gains[falling]).groupby(KEY, observed=True)["gain"].max().to_dict()
