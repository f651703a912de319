"""Stored records as the frames that a report is made from."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from drbandit.analysis.series import METRICS
from drbandit.harness.plan import run_name
from drbandit.harness.request.messages import FINISHED, MISSING, Record

_IDENTITY = {"env": "str", "agent": "str", "feedback": "str", "horizon": "int64", "seed": "int64"}
_STORED = ("theory", "agent_alpha", "commit_round", "explore_regret", "path", "seconds")
_RUNS = _IDENTITY | dict.fromkeys((*METRICS, *_STORED), "float64") | {"path": "str"}
_UNFINISHED = _IDENTITY | {"status": "str", "reason": "str"}
_PROBLEMS = ("env", "case", "alpha", "dim", "optimum", "upper_bound", "proven", "limit", "limit_error")
_NOT_RUN = {"status": MISSING, "reason": "the study stopped before this run"}


def frames_of(manifest: dict[str, Any], read: Callable[[str], Record | None]) -> dict[str, pd.DataFrame]:
    """runs, curves, problems and unfinished, in the study's order. `read` gives a named run's record."""
    problems = {problem["env"]: problem for problem in manifest["problems"]}
    first, seeds = manifest["settings"]["first_seed"], manifest["settings"]["seeds"]
    finished, unfinished, records = [], [], []
    for cell in manifest["cells"]:
        for seed in range(first, first + seeds):
            record: Record = read(run_name(cell["key"], seed)) or _NOT_RUN
            identity = (cell["env"], cell["agent"], cell["feedback"], cell["horizon"], seed)
            if record["status"] == FINISHED:
                regrets = _three_regrets(record["regrets"][-1], cell["horizon"], problems[cell["env"]])
                finished.append((*identity, *regrets, *(record[name] for name in _STORED)))
                records.append(record)
            else:
                unfinished.append((*identity, record["status"], record["reason"]))
    runs = pd.DataFrame(finished, columns=list(_RUNS)).astype(_RUNS)
    table = pd.DataFrame(manifest["problems"], columns=list(_PROBLEMS))
    unbounded = ["upper_bound", "limit_error"]
    table[unbounded] = table[unbounded].astype("float64").fillna(math.inf)
    return {
        "runs": runs,
        "curves": _curves(runs, records),
        "problems": table,
        "unfinished": pd.DataFrame(unfinished, columns=list(_UNFINISHED)).astype(_UNFINISHED),
    }


def _three_regrets(regret: float, horizon: int, problem: dict[str, Any]) -> tuple[float, float, float]:
    """Against OPT, alpha x OPT and the offline limit: each differs from the first by a constant a round."""
    optimum = problem["optimum"]
    return (
        regret,
        regret - horizon * (1 - problem["alpha"]) * optimum,
        regret - horizon * (optimum - problem["limit"]),
    )


def _curves(runs: pd.DataFrame, records: list[Record]) -> pd.DataFrame:
    rows = np.repeat(np.arange(len(records)), [len(record["rounds"]) for record in records])
    curves = runs[list(_IDENTITY)].iloc[rows].reset_index(drop=True)
    curves["round"] = np.fromiter((n for record in records for n in record["rounds"]), np.int64)
    curves["regret"] = np.fromiter((x for record in records for x in record["regrets"]), np.float64)
    return curves
