"""Problem files: TOML whose keys are the constructors' argument names. Loading one never runs code."""

import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from drbandit import objectives, sets
from drbandit.data import read_toml
from drbandit.labels import in_label_order
from drbandit.objectives import Objective
from drbandit.objectives.quadratic import NegativeQuadratic
from drbandit.options import options_of, unknown
from drbandit.problems.file_data import with_data_read
from drbandit.problems.file_keys import SCHEDULE_KEYS, blaming, check_keys
from drbandit.problems.problem import Problem

OBJECTIVE_KINDS: dict[str, Callable[..., Objective]] = {
    "quadratic": objectives.Quadratic,
    "influence": objectives.Influence,
    "cascade": objectives.Cascade,
    "profit": objectives.Profit,
    "coverage": objectives.Coverage,
    "facility_location": objectives.FacilityLocation,
    "cut": objectives.Cut,
    "revenue": objectives.Revenue,
    "softmax": objectives.Softmax,
    "optimal_design": objectives.OptimalDesign,
    "saturation": objectives.Saturation,
    "rating_stream": objectives.RatingStream,
    "revenue_stream": objectives.RevenueStream,
    "sum": objectives.Sum,
    "greedy_trap": objectives.GreedyTrap,
    "local_maximum_trap": objectives.LocalMaximumTrap,
    "no_momentum_trap": objectives.NoMomentumTrap,
    "non_monotone_trap": objectives.NonMonotoneTrap,
}
SET_KINDS: dict[str, Callable[..., sets.ConvexSet]] = {
    "cube": sets.Cube,
    "budget": sets.Budget,
    "group_budget": sets.GroupBudget,
    "polytope": sets.Polytope,
    "ball": sets.Ball,
}
# A set's arguments that have one entry for each coordinate.
_PER_COORDINATE = ("costs", "groups", "center")


def load_problem(path: str | PathLike[str]) -> Problem:
    """Read the problem that a TOML file describes.

    Parameters
    ----------
    path : str or path
        The problem file. Its keys are the constructors' argument names, and paths in it are relative to it.

    Returns
    -------
    Problem
        The objective, the action set and the noise.

    Raises
    ------
    ValueError
        If a key or a value is wrong. The message names the file, the table and the cause.

    Examples
    --------
    >>> import tempfile
    >>> text = '''
    ... objective = { kind = "cut", graph = "networkx:karate_club" }
    ... action_set = { kind = "budget", upper = 5 }
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "my.toml")
    ...     _ = path.write_text(text)
    ...     problem = load_problem(path)
    >>> problem.objective, problem.case
    (Cut(dim=34), 'B')
    """
    content = read_toml(path)
    timing = {key: content.pop(key) for key in SCHEDULE_KEYS if key in content}
    with blaming(f"{path}:"):
        check_keys(Problem, content, also=SCHEDULE_KEYS)
    objective = _build_objectives(path, content["objective"], timing)
    with blaming(f"{path}: [action_set]"):
        action_set = _build_set(content["action_set"], objective)
    with blaming(f"{path}:"):
        content.update(objective=objective, action_set=action_set)
        return Problem(**content)


def _choose_kind(table: Any, kinds: Mapping[str, Callable[..., Any]]) -> tuple[Any, dict[str, Any]]:
    if not isinstance(table, Mapping):
        raise ValueError(f"must be a table with a kind, got {table!r}")
    arguments = dict(table)
    if "kind" not in arguments:
        known = {key for constructor in kinds.values() for key in options_of(constructor)}
        for key in arguments.keys() - known:
            raise unknown("key", key, ["kind"])
        raise ValueError(f"the key 'kind' is missing; it is one of {', '.join(kinds)}")
    kind = arguments.pop("kind")
    for name, constructor in kinds.items():
        if _letters(name) == _letters(str(kind)):
            return constructor, arguments
    raise unknown("kind", kind, kinds)


def _letters(name: str) -> str:
    """So that group_budget, group-budget and GroupBudget are one kind."""
    return "".join(filter(str.isalnum, name)).lower()


def _build_objectives(path: str | PathLike[str], tables: Any, timing: dict[str, Any]) -> Objective:
    folder = Path(path).expanduser().parent
    if not isinstance(tables, list):
        if timing:
            raise ValueError(
                f"{path}: the key {next(iter(timing))!r} at the top of the file needs several objectives, "
                "each under [[objective]]"
            )
        with blaming(f"{path}: [objective]"):
            return _build_objective(tables, folder)
    functions = _build_each(tables, folder, f"{path}: [[objective]]")
    with blaming(f"{path}:"):
        return objectives.Changing(functions, **timing)


def _build_objective(table: Any, folder: Path) -> Objective:
    constructor, arguments = _choose_kind(table, OBJECTIVE_KINDS)
    check_keys(constructor, arguments)
    if constructor is objectives.Sum:
        arguments["functions"] = _build_terms(arguments["functions"], folder)
    return constructor(**with_data_read(arguments, folder))


def _build_terms(tables: Any, folder: Path) -> list[Objective]:
    if not isinstance(tables, list):
        raise ValueError("functions must be a list of tables, each under [[objective.functions]]")
    with warnings.catch_warnings():
        # Only the sum must stay non-negative, and it checks that itself.
        warnings.simplefilter("ignore", NegativeQuadratic)
        return _build_each(tables, folder, "[[objective.functions]]")


def _build_each(tables: list[Any], folder: Path, place: str) -> list[Objective]:
    functions = []
    for number, table in enumerate(tables, start=1):
        with blaming(f"{place} number {number}:"):
            functions.append(_build_objective(table, folder))
    return functions


def _build_set(table: Any, objective: Objective) -> sets.ConvexSet:
    constructor, arguments = _choose_kind(table, SET_KINDS)
    if (dim := arguments.pop("dim", objective.dim)) != objective.dim:
        raise ValueError(f"dim is {dim!r}, but the objective has {objective.dim} coordinates; leave dim out")
    if "dim" in options_of(constructor):
        arguments["dim"] = objective.dim
    check_keys(constructor, arguments)
    if constructor is sets.Budget and "upper" not in arguments:
        # The class's default would be a budget that the file does not show.
        raise ValueError("the key 'upper' is missing")
    for key in _PER_COORDINATE:
        if isinstance(arguments.get(key), Mapping):
            arguments[key] = in_label_order(key, arguments[key], objective.labels or range(objective.dim))
        elif key != "groups" and type(arguments.get(key)) in (int, float):
            arguments[key] = [arguments[key]] * objective.dim
    return constructor(**arguments)
