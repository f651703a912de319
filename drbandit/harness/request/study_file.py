"""Study files: the flags in TOML, with labels, and with grids of options to play or to tune."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from drbandit.data import read_toml
from drbandit.harness.request.choices import read_choices
from drbandit.harness.request.settings import Settings


def read_study(path: str | PathLike[str]) -> Settings:
    table = read_toml(path)
    try:
        if not table:
            raise ValueError("the study file has no settings; for the default study, give no file")
        if "objective" in table:
            raise ValueError(f"this is a problem file; run it with --env {path}")
        return settings_in(table, Path(path).parent)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def settings_in(table: Mapping[str, Any], base: Path = Path()) -> Settings:
    given = {key.replace("-", "_"): value for key, value in table.items()}
    for role in given.keys() & {"env", "agent"}:
        # Here a dict with a name is always a table, and never a dict of labels.
        is_table = isinstance(given[role], Mapping) and "name" in given[role]
        items = [given[role]] if is_table else given[role]
        given[role] = read_choices(role, items, base)
    return Settings().changed(given)
