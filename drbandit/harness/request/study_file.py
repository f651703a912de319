"""Study files: the flags in TOML, with labels, and with grids of options to play or to tune."""

import itertools
import math
from os import PathLike
from pathlib import Path
from typing import Any

from drbandit.data import read_toml
from drbandit.harness.request.option_syntax import format_spec, format_value, parse_spec
from drbandit.harness.request.settings import (
    Choice,
    Settings,
    label_in,
    read_feedback,
    read_horizons,
    read_label,
)
from drbandit.options import unknown

_TABLE_KEYS = ("name", "label", "grid", "horizons", "feedback")
_MAX_GRID = 100_000


def read_study(path: str | PathLike[str]) -> Settings:
    table = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    try:
        if not table:
            raise ValueError("the study file has no settings; for the default study, give no file")
        if "objective" in table:
            raise ValueError(f"this is a problem file; run it with --env {path}")
        for name in {"env", "agent"} & table.keys():
            items = table[name] if isinstance(table[name], list) else [table[name]]
            table[name] = [choice for item in items for choice in _expand(name, item, Path(path).parent)]
        return Settings().changed(table)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _expand(what: str, item: Any, base: Path) -> list[Choice]:
    if isinstance(item, str):
        item = {"name": item}
    if not isinstance(item, dict) or not isinstance(item.get("name"), str):
        raise ValueError(f"an {what} is a text, or a table with a name, got {item!r}")
    known = (*_TABLE_KEYS, "tune") if what == "agent" else _TABLE_KEYS
    for key in item:
        if key not in known:
            advice = f"Options go in the name, as {item['name']}[{key}=...], or under grid"
            raise ValueError(f"{unknown(f'key of an {what}', key, known)}. {advice}")
    horizons = read_horizons(item["horizons"]) if "horizons" in item else None
    feedback = read_feedback(item["feedback"]) if "feedback" in item else None
    label = read_label(item["label"]) if "label" in item else label_in(item["name"])
    choices = []
    for text, point in _grid(item["name"], "grid", item.get("grid", {})):
        candidates = [text for text, _ in _grid(text, "tune", item["tune"])] if "tune" in item else []
        shown = text if label is None else _filled(label, point)
        choices.append(Choice(shown, text, base, horizons, feedback, tuple(dict.fromkeys(candidates))))
    return choices


def _grid(text: str, key: str, grid: Any) -> list[tuple[str, dict[str, Any]]]:
    """Each combination of the lists, as a whole text and as the options that it adds."""
    if not isinstance(grid, dict) or not all(isinstance(axis, list) and axis for axis in grid.values()):
        raise ValueError(f"the {key} of {text} must give a list for each option, as in {{ dim = [10, 20] }}")
    if math.prod(map(len, grid.values())) > _MAX_GRID:
        raise ValueError(f"the {key} of {text} has more than {_MAX_GRID:,} points")
    name, fixed = parse_spec(text)
    if twice := fixed.keys() & grid.keys():
        raise ValueError(f"{min(twice)} is both in the name {text} and in its {key}")
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    return [(format_spec(name, fixed | point) if point else text, point) for point in points]


def _filled(label: str, point: dict[str, Any]) -> str:
    """The label with each {option} replaced. The options that it leaves out follow it, in brackets."""
    rest = {name: value for name, value in point.items() if f"{{{name}}}" not in label}
    for name, value in point.items():
        label = label.replace(f"{{{name}}}", value if isinstance(value, str) else format_value(value))
    return format_spec(label, rest)
