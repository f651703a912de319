"""A plan file: the arguments of `Allocator`, in TOML."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drbandit.allocation.allocator import Allocator
from drbandit.allocation.history_reader import READ_OPTIONS
from drbandit.data import read_toml
from drbandit.options import check_options, options_of

_REQUIRED = {"channels": "a table [channels] of lines like tv = [0, 5000]", "budget": "budget = 10000"}


def read_plan(path: Path, history: str | os.PathLike | None, budget: float | None) -> dict[str, Any]:
    """The arguments. `history` and `budget`, if given, take the place of the file's."""
    keys = read_toml(path)
    if budget is not None:
        keys["budget"] = budget
    # The reader's messages say `set decimal=","`, which must work as it stands.
    source = {key: keys.pop(key) for key in READ_OPTIONS if key in keys}
    _check_keys(path, keys)
    given = keys.pop("history", {})
    source |= given if isinstance(given, Mapping) else {"path": given}
    if history is not None:
        source["path"] = history
    elif "path" in source:
        source["path"] = path.parent / str(source["path"])
    return keys | {"history": source if "path" in source else None}


def _check_keys(path: Path, keys: dict[str, Any]) -> None:
    try:
        check_options("plan", Allocator, keys)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    channels = keys.get("channels")
    for key, value in channels.items() if isinstance(channels, Mapping) else ():
        is_range = isinstance(value, list) and len(value) == 2 and not isinstance(value[0], str)
        if key in options_of(Allocator) and not is_range:
            raise ValueError(f"{path}: the key {key!r} belongs at the top of the file, above [channels]")
    for key, example in _REQUIRED.items():
        if key not in keys:
            raise ValueError(f"{path}: the key {key!r} is missing; add {example}")
