"""Stored records as the frames that a report is made from."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.collect import PROBLEM_DEFAULTS
from drbandit.harness.plan import run_name
from drbandit.harness.request.messages import FINISHED, MISSING, Record
from drbandit.harness.request.option_syntax import format_value
from drbandit.harness.run.record import ALONG_THE_RUN, RunRecord
from drbandit.metrics import AGENT_METRIC, METRICS, Sums, exchange_rate, measured

_IDENTITY = {"env": "str", "agent": "str", "feedback": "str", "horizon": "int64", "seed": "int64"}
# The columns of runs.csv keep their places from release to release. A new metric comes after them.
_PLACED = _IDENTITY | {
    "regret": "float64",
    "alpha_regret": "float64",
    "offline_regret": "float64",
    "theory": "float64",
    "agent_alpha": "float64",
    "commit_round": "float64",
    "explore_regret": "float64",
    "path": "str",
    "seconds": "float64",
    "instance": "int64",
    "reward": "float64",
    "dynamic_regret": "float64",
    "queries": "int64",
    "queries_outside": "bool",
    "rounds_played": "int64",
    "optimum": "float64",
    "upper_bound": "float64",
    "note": "str",
    "outside": "str",
}
_RUNS = _PLACED | {name: "float64" for name in METRICS if name not in _PLACED}
_ALONG = [name for name, metric in METRICS.items() if metric.has_curve]
_CURVES_PLACED = [*_IDENTITY, "round", "regret", "instance", "dynamic_regret"]
_NOT_COLUMNS = {*ALONG_THE_RUN, "metrics"}
_UNFINISHED = _IDENTITY | {"status": "str", "reason": "str", "instance": "int64", "traceback": "str"}
# How the instances of an env are pooled. "No bound" is infinite by then.
_PROBLEMS = {
    "case": "first",
    "alpha": "mean",
    "dim": "max",
    "optimum": "mean",
    "upper_bound": "mean",
    "proven": "all",
    "limit": "mean",
    "limit_error": "max",
    "idle_share": "max",
    "changing": "any",
    "instances": "sum",
    "stated": "any",
    "greedy": "mean",
    "delay": "max",
    "allowance": "mean",
    "seems_monotone": "all",
}
_NOT_RUN = {"status": MISSING, "reason": "its record is missing or damaged, or the study stopped before it"}
# JSON has no such numbers, so it holds null.
_IN_PLACE_OF_NULL = {
    "upper_bound": math.inf,
    "limit_error": math.inf,
    "greedy": math.nan,
    "allowance": math.nan,
}


def frames_of(manifest: dict[str, Any], read: Callable[[str], Record | None]) -> dict[str, Any]:
    """runs, curves, problems, unfinished and tuning, in the study's order. `read` gives a run's record."""
    defaults = {"instance": 0, "options": {}, **PROBLEM_DEFAULTS}
    listed = [defaults | problem for problem in manifest["problems"]]
    problems = {(problem["env"], problem["instance"]): problem for problem in listed}
    first_seed = manifest["settings"]["first_seed"]
    finished = []
    unfinished = []
    curves = []
    for cell in manifest["cells"]:
        problem = _at_horizon(problems[cell["env"], cell.get("instance", 0)], cell["horizon"])
        shared = {name: cell[name] for name in ("env", "agent", "feedback", "horizon")}
        shared["instance"] = problem["instance"]
        shared |= option_columns("env", problem["options"]) | option_columns("agent", cell.get("options", {}))
        # A large problem's cell may have fewer seeds than the study.
        seeds = cell.get("seeds", manifest["settings"]["seeds"])
        records = {}
        for seed in range(first_seed, first_seed + seeds):
            stored = read(run_name(cell["key"], seed)) or _NOT_RUN
            if stored["status"] == FINISHED:
                records[seed] = RunRecord.from_stored(stored)
            else:
                unfinished.append({"traceback": ""} | stored | shared | {"seed": seed})
        if records:
            finished += [shared | row for row in _rows(records, cell["horizon"], problem)]
            curves += list(_curves_of(list(records.values()), problem))
    runs = _runs(finished)
    return {
        "runs": runs,
        "curves": _curves(runs, curves),
        "problems": _pooled(listed),
        "unfinished": pd.DataFrame(unfinished, columns=list(_UNFINISHED)).astype(_UNFINISHED),
        "tuning": _tuning(manifest["tuning"]) if "tuning" in manifest else None,
    }


def option_columns(owner: str, options: dict[str, Any]) -> dict[str, Any]:
    return {
        f"{owner}.{name}": format_value(value) if value is None or isinstance(value, list) else value
        for name, value in options.items()
    }


def _at_horizon(problem: Record, horizon: int | None = None) -> Record:
    """The problem with the reference values of this horizon, by default its longest."""
    if by_horizon := problem.get("horizons"):
        problem = problem | by_horizon[str(horizon or max(map(int, by_horizon)))]
    return problem | {name: value for name, value in _IN_PLACE_OF_NULL.items() if problem[name] is None}


def _sums(rounds: Any, regret: Any, queries: Any, overspend: Any, problem: Record) -> Sums:
    """On a fixed function, each comparator differs from the optimum by a constant a round."""
    optimum = problem["optimum"]
    allowance = problem["allowance"]
    return Sums(
        earned=-regret,
        best=0.0,
        promised=-rounds * (1 - problem["alpha"]) * optimum,
        offline=-rounds * (optimum - problem["limit"]),
        moving_best=0.0,
        baseline=rounds * optimum,
        queries=queries,
        overspend=overspend,
        exchange_rate=exchange_rate(optimum, allowance or 0.0),
    )


def _rows(runs: dict[int, RunRecord], horizon: int, problem: Record) -> Iterator[Record]:
    """Of one cell's runs, by seed. Their metrics are worked out together, which is far quicker."""
    regrets = np.array([run.regrets[-1] for run in runs.values()], float)
    queries = np.array([run.queries for run in runs.values()])
    overspend = np.array(
        [math.nan if run.violations is None else run.violations[-1] for run in runs.values()]
    )
    sums = _sums(horizon, regrets, queries, overspend, problem)
    # Over a whole run, a changing function's fixed comparators earn what they do on its mean.
    if offsets := problem.get("offsets"):
        sums = sums._replace(moving_best=offsets["dynamic_regret"][-1])
    columns = {name: np.broadcast_to(values, len(runs)).tolist() for name, values in measured(sums).items()}
    for place, (seed, run) in enumerate(runs.items()):
        row = {name: value for name, value in run._asdict().items() if name not in _NOT_COLUMNS}
        if run.rounds_played is None:
            row["rounds_played"] = horizon if run.commit_round is None else run.commit_round + 1
        row |= {"seed": seed, "optimum": problem["optimum"], "upper_bound": problem["upper_bound"]}
        row |= {name: column[place] for name, column in columns.items()}
        yield row | {AGENT_METRIC + name: value for name, value in run.metrics.items()}


def _curves_of(runs: list[RunRecord], problem: Record) -> np.ndarray:
    """For each of one cell's runs: a row of rounds, and then a row for each metric that has a curve."""
    rounds = np.array([run.rounds for run in runs], float)
    regrets = np.array([run.regrets for run in runs], float)
    blank = np.full(rounds.shape[1], math.nan)
    overspend = np.array([blank if run.violations is None else run.violations for run in runs], float)
    sums = _sums(rounds, regrets, blank, overspend, problem)
    if offsets := problem.get("offsets"):
        sums = sums._replace(
            best=np.asarray(offsets["regret"]),
            promised=np.asarray(offsets.get("alpha_regret", blank)),
            offline=np.asarray(offsets.get("offline_regret", blank)),
            moving_best=np.asarray(offsets["dynamic_regret"]),
        )
    values = measured(sums)
    return np.stack(np.broadcast_arrays(rounds, *(values[name] for name in _ALONG)), axis=1)


def _runs(rows: list[Record]) -> pd.DataFrame:
    """The fixed columns, then the envs' options, the agents' options and the agents' own metrics."""
    names = dict.fromkeys(name for row in rows for name in row)
    added = [name for prefix in ("env.", "agent.", AGENT_METRIC) for name in names if name.startswith(prefix)]
    return pd.DataFrame(rows, columns=[*_RUNS, *added]).astype(_RUNS)


def _curves(runs: pd.DataFrame, curves: list[np.ndarray]) -> pd.DataFrame:
    rows = np.repeat(np.arange(len(curves)), [curve.shape[1] for curve in curves])
    rounds, *values = np.hstack([np.empty((1 + len(_ALONG), 0)), *curves])
    frame = runs[[*_IDENTITY, "instance"]].iloc[rows].reset_index(drop=True)
    frame = frame.assign(round=rounds.astype(np.int64), **dict(zip(_ALONG, values, strict=True)))
    return frame[list(dict.fromkeys([*_CURVES_PLACED, *_ALONG]))]


def _pooled(problems: list[Record]) -> pd.DataFrame:
    table = pd.DataFrame([_at_horizon(problem) for problem in problems]).assign(instances=1)
    # The mean of equal numbers can differ from them in its last digit.
    exact = {name: _mean if how == "mean" else how for name, how in _PROBLEMS.items()}
    return table.groupby("env", sort=False).agg(exact).reset_index()


def _mean(values: pd.Series) -> float:
    return values.iloc[0] if values.nunique() == 1 else values.to_numpy().mean()


def _tuning(rows: list[Record]) -> pd.DataFrame:
    table = pd.DataFrame([row | option_columns("agent", row["options"]) for row in rows])
    last = ["score", "runs", "chosen"]
    return table[[*table.columns.drop([*last, "options"]), *last]].astype({"score": "float64"})
