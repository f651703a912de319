"""Study files: the flags in TOML, with grids over options."""

import itertools
import math
from os import PathLike
from pathlib import Path
from typing import Any

from drbandit.data import read_toml
from drbandit.harness.request.option_syntax import format_spec, parse_spec
from drbandit.harness.request.settings import Choice, Settings, read_feedback, read_horizons
from drbandit.options import unknown

_TABLE_KEYS = ("name", "grid", "horizons", "feedback")
_MAX_GRID = 100_000


def read_study(path: str | PathLike[str]) -> Settings:
    table = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    try:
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
        return [Choice(item, item, base)]
    if not isinstance(item, dict) or not isinstance(item.get("name"), str):
        raise ValueError(f"an {what} is a text, or a table with a name, got {item!r}")
    for key in item:
        if key not in _TABLE_KEYS:
            advice = f"Options go in the name, as {item['name']}[{key}=...], or under grid"
            raise ValueError(f"{unknown(f'key of an {what}', key, _TABLE_KEYS)}. {advice}")
    horizons = read_horizons(item["horizons"]) if "horizons" in item else None
    feedback = read_feedback(item["feedback"]) if "feedback" in item else None
    texts = _grid(item["name"], item["grid"]) if "grid" in item else [item["name"]]
    return [Choice(text, text, base, horizons, feedback) for text in texts]


def _grid(text: str, grid: Any) -> list[str]:
    if not isinstance(grid, dict) or not all(isinstance(axis, list) and axis for axis in grid.values()):
        raise ValueError(f"the grid of {text} must give a list for each option, as in {{ dim = [10, 20] }}")
    if math.prod(map(len, grid.values())) > _MAX_GRID:
        raise ValueError(f"the grid of {text} has more than {_MAX_GRID:,} points")
    name, fixed = parse_spec(text)
    if twice := fixed.keys() & grid.keys():
        raise ValueError(f"{min(twice)} is both in the name {text} and in its grid")
    points = itertools.product(*grid.values())
    return [format_spec(name, fixed | dict(zip(grid, point, strict=True))) for point in points]
