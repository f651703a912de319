"""Stored records as the frames that a report is made from."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from drbandit.harness.plan import run_name
from drbandit.harness.request.messages import FINISHED, MISSING, Record
from drbandit.harness.request.option_syntax import format_value

_IDENTITY = {"env": "str", "agent": "str", "feedback": "str", "horizon": "int64", "seed": "int64"}
_NUMBERS = (
    "regret",
    "alpha_regret",
    "offline_regret",
    "theory",
    "agent_alpha",
    "commit_round",
    "explore_regret",
)
_RUNS = (
    _IDENTITY
    | dict.fromkeys(_NUMBERS, "float64")
    | {
        "path": "str",
        "seconds": "float64",
        "instance": "int64",
        "reward": "float64",
        "dynamic_regret": "float64",
    }
    | {"queries": "int64", "queries_outside": "bool", "rounds_played": "int64"}
    | {"optimum": "float64", "upper_bound": "float64", "note": "str", "outside": "str"}
)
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
}
_NOT_RUN = {"status": MISSING, "reason": "its record is missing or damaged, or the study stopped before it"}
# What format 1 did not store.
_OLD_PROBLEM = {"instance": 0, "options": {}, "idle_share": math.nan, "changing": False, "stated": False}
_OLD_RUN = {"queries": 0, "queries_outside": False, "note": "", "outside": "", "traceback": ""}


def frames_of(manifest: dict[str, Any], read: Callable[[str], Record | None]) -> dict[str, Any]:
    """runs, curves, problems, unfinished and tuning, in the study's order. `read` gives a run's record."""
    listed = [_OLD_PROBLEM | problem for problem in manifest["problems"]]
    problems = {(problem["env"], problem["instance"]): problem for problem in listed}
    first, seeds = manifest["settings"]["first_seed"], manifest["settings"]["seeds"]
    finished, unfinished, curves = [], [], []
    for cell in manifest["cells"]:
        problem = _at_horizon(problems[cell["env"], cell.get("instance", 0)], cell["horizon"])
        shared = {name: cell[name] for name in ("env", "agent", "feedback", "horizon")}
        shared |= {"instance": problem["instance"]}
        options = option_columns("env", problem["options"]) | option_columns("agent", cell.get("options", {}))
        for seed in range(first, first + seeds):
            record = _OLD_RUN | (read(run_name(cell["key"], seed)) or _NOT_RUN) | shared | {"seed": seed}
            if record["status"] == FINISHED:
                curves.append(curve := _curve(record, problem))
                run = record | _totals(record, curve, problem)
                finished.append({name: run[name] for name in _RUNS} | options)
            else:
                unfinished.append(record)
    given = dict.fromkeys(name for run in finished for name in run if "." in name)
    columns = [*_RUNS, *sorted(given, key=lambda name: name.startswith("agent."))]
    runs = pd.DataFrame(finished, columns=columns).astype(_RUNS)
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
    return problem | {name: math.inf for name in ("upper_bound", "limit_error") if problem[name] is None}


def _curve(record: Record, problem: Record) -> np.ndarray:
    """Three rows: the rounds, and the regret and the dynamic regret at each."""
    curve = np.array([record["rounds"], record["regrets"], record["regrets"]], dtype=float)
    if offsets := problem.get("offsets"):
        curve[1:] += offsets["regret"], offsets["dynamic_regret"]
    return curve


def _totals(record: Record, curve: np.ndarray, problem: Record) -> Record:
    """Regret against alpha x OPT or the offline limit differs from that against OPT by a constant a round."""
    regret, horizon, optimum = record["regrets"][-1], record["horizon"], problem["optimum"]
    committed = record["commit_round"]
    return {
        "regret": regret,
        "alpha_regret": regret - horizon * (1 - problem["alpha"]) * optimum,
        "offline_regret": regret - horizon * (optimum - problem["limit"]),
        "reward": horizon * optimum - regret,
        "dynamic_regret": curve[2, -1],
        "rounds_played": record.get("rounds_played", horizon if committed is None else committed + 1),
        "optimum": optimum,
        "upper_bound": problem["upper_bound"],
    }


def _curves(runs: pd.DataFrame, curves: list[np.ndarray]) -> pd.DataFrame:
    rows = np.repeat(np.arange(len(curves)), [curve.shape[1] for curve in curves])
    rounds, regret, dynamic = np.hstack([np.empty((3, 0)), *curves])
    frame = runs[list(_IDENTITY)].iloc[rows].reset_index(drop=True)
    instance = runs["instance"].to_numpy()[rows]
    return frame.assign(
        round=rounds.astype(np.int64), regret=regret, instance=instance, dynamic_regret=dynamic
    )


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
