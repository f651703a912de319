"""From a study's frames to its series."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.intervals import Sample
from drbandit.analysis.series import KEY, Series, join_notes, loss_of, metrics_of
from drbandit.metrics import METRICS, Sums, exchange_rate, measured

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
# What a problem of an earlier release, or of a frame made by hand, means by a value that it lacks.
PROBLEM_DEFAULTS = {
    "idle_share": math.nan,
    "changing": False,
    "stated": False,
    "greedy": math.nan,
    "delay": 0,
    "allowance": math.nan,
    "seems_monotone": False,
}
# Shares of OPT a round: how exact a reference value is, and what an action can gain by its set's tolerance.
_PRECISION = 1e-9
_TOLERANCE = 1e-6


def collect(
    runs: pd.DataFrame, curves: pd.DataFrame, problems: pd.DataFrame, unfinished: pd.DataFrame
) -> list[Series]:
    """In the order in which the runs first name them."""
    problems = completed_problems(problems)
    facts = {row["env"]: SimpleNamespace(**row) for row in problems.to_dict("records")}
    if unknown := set(runs["env"].unique()) - set(facts):
        raise ValueError(f"the runs name an env that the problems do not: {min(unknown)!r}")
    if runs.empty:
        return []
    runs = _completed(runs, problems)
    columns = _Columns(runs)
    lost = _lost_horizons(unfinished)
    gains = _best_gains(curves)
    notes = _agent_notes(runs)
    late_violations = _late_violations(curves)
    groups: dict[Any, Any] = runs.groupby(KEY, observed=True).indices
    found = []
    for key, rows in sorted(groups.items(), key=lambda item: item[1][0]):
        env, agent, feedback = key
        samples = columns.samples(rows, env)
        series = Series(
            env=env,
            agent=agent,
            feedback=feedback,
            problem=facts[env],
            theory=_shared(columns.numbers["theory"][rows]),
            samples=samples,
            lost=lost.get(key, []),
            excess=0.0,
            notes=notes.get(key, {}),
            outside=join_notes(*columns.outside[rows]),
            options=columns.options_of(rows[0]),
            late_violations=late_violations.get(key, {}),
        )
        # With prices, any round that spends more than its allowance may beat the optimum.
        if not series.is_priced:
            series.excess = _excess(series, gains.get(key, 0.0))
        found.append(series)
    return found


def completed_problems(problems: pd.DataFrame) -> pd.DataFrame:
    missing = {name: value for name, value in PROBLEM_DEFAULTS.items() if name not in problems}
    return problems.assign(**missing)


class _Columns:
    """The runs as arrays, which are far quicker to cut up than a frame."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self.numbers = {name: runs[name].to_numpy(float) for name in (*metrics_of(runs), *_DETAILS)}
        self.numbers["loss"] = loss_of(runs).to_numpy(float)
        self.outside = runs["outside"].to_numpy(object)
        self._horizons = runs["horizon"].to_numpy("int64")
        self._seeds = runs["seed"].to_numpy()
        self._instances = runs["instance"].factorize(sort=True)[0]
        self._is_pooled = runs.groupby("env", observed=True)["instance"].nunique() > 1
        options = [name for name in runs if name.startswith(("env.", "agent."))]
        self._options = {name: runs[name].to_numpy(object) for name in options}

    def samples(self, rows: np.ndarray, env: str) -> dict[str, dict[int, Sample]]:
        rows = rows[np.lexsort((self._seeds[rows], self._instances[rows]))]
        samples: dict[str, dict[int, Sample]] = {name: {} for name in self.numbers}
        for horizon in np.unique(self._horizons[rows]).tolist():
            cell = rows[self._horizons[rows] == horizon]
            seeds = self._seeds[cell]
            instances = self._instances[cell] if self._is_pooled[env] else None
            for name, column in self.numbers.items():
                samples[name][horizon] = Sample(seeds, column[cell], instances)
        return samples

    def options_of(self, row: int) -> dict[str, Any]:
        return {name: column[row] for name, column in self._options.items() if pd.notna(column[row])}


def _excess(series: Series, best_stretch: float) -> float:
    regrets = series.samples["dynamic_regret"]
    best_run = max(float(-sample.values.min() / horizon) for horizon, sample in regrets.items())
    scale = abs(series.problem.optimum)
    is_beaten = best_run > _PRECISION * scale or best_stretch > _TOLERANCE * scale
    return max(best_run, best_stretch) if is_beaten else 0.0


def _completed(runs: pd.DataFrame, problems: pd.DataFrame) -> pd.DataFrame:
    """Frames made by hand, or by an earlier version, may lack these columns."""
    own = problems.set_index("env").loc[runs["env"], ["optimum", "upper_bound", "allowance"]]
    own = own.astype(float).set_axis(runs.index)
    overspend = runs.get("violation", math.nan)
    rate = exchange_rate(own["optimum"], own["allowance"])
    sums = Sums(earned=-runs["regret"], overspend=overspend, exchange_rate=rate)
    defaults = {
        "instance": 0,
        "optimum": own["optimum"],
        "upper_bound": own["upper_bound"],
        "reward": runs["horizon"] * own["optimum"] - runs["regret"],
        "dynamic_regret": runs["regret"],
        "charged_regret": measured(sums)["charged_regret"],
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
            if horizon not in horizons:
                horizons.append(horizon)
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


def _late_violations(curves: pd.DataFrame) -> dict[tuple[str, ...], dict[int, float]]:
    found: dict[tuple[str, ...], dict[int, float]] = {}
    if "violation" not in curves:
        return found
    groups: Any = curves.dropna(subset="violation").groupby([*KEY, "horizon"], observed=True)
    for (*key, horizon), own in groups:
        means = own.groupby("round")["violation"].mean()
        halfway = np.interp(horizon / 2, means.index, means)
        found.setdefault(tuple(key), {})[int(horizon)] = float(means.iloc[-1] - halfway)
    return found
