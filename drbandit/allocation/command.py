"""`drbandit suggest`: one `ask`, from a plan file and a spreadsheet. It changes neither."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from drbandit.allocation.allocator import Allocator, Best, TooFewRewards
from drbandit.allocation.history import READ_OPTIONS
from drbandit.allocation.linear_limits import money
from drbandit.analysis.formatting import printable
from drbandit.data import read_toml
from drbandit.options import check_options, options_of

FilePath = str | os.PathLike


def suggest(
    plan: FilePath,
    history: FilePath | None = None,
    *,
    budget: float | None = None,
    date: str | None = None,
    figure: FilePath | None = None,
) -> str:
    """The text to print. With `figure`, the channels' curves are saved there."""
    keys = _read_plan(Path(plan), history, budget)
    allocator, reward = Allocator(**keys), keys.get("reward", "reward")
    past = allocator.history
    try:
        best = allocator.best()
    except TooFewRewards:
        if figure is not None:
            raise
        best = None
    if figure is not None:
        from drbandit.allocation.curve_plot import save_curves

        save_curves(allocator.curves(), reward, figure)
    outliers, spend = allocator.outliers(), allocator.ask(date=date)
    dates = allocator.history.select_dtypes("datetime")
    day = "the next day" if dates.empty else f"{dates.iat[-1, 0]:%A %Y-%m-%d}"
    lines = [f"Split for {day}:", "", *_table(spend, best), ""]
    unspent = allocator.budget - sum(spend.values())
    if keys.get("monotone", True) and unspent > 1e-6 * allocator.budget:
        lines.append(f"The limits leave {money(round(unspent, 6))} of the budget unspent.")
    if best is not None:
        decimals = 1 - math.floor(math.log10(best.high - best.low))
        mean, low, high = (money(round(value, decimals)) for value in best[1:])
        lines.append(f"Mean {reward} at the best guess: {mean} (95% interval: {low} to {high}).")
    still_open = past[reward].isna().sum()
    lines.append(f"History: {len(past) - still_open} with a result, {still_open} open.")
    if len(past) >= allocator.horizon:
        lines.append(f"The history has reached the horizon of {allocator.horizon}; raise it to explore more.")
    lines += [f"Left out as absurd: {line}." for line in _outlier_lines(outliers, reward)]
    return "\n".join(map(printable, lines))


def _read_plan(path: Path, history: FilePath | None, budget: float | None) -> dict[str, Any]:
    keys = read_toml(path) | ({} if budget is None else {"budget": budget})
    # The reader's messages say `set decimal=","`, which must work as it stands.
    reading = {key: keys.pop(key) for key in READ_OPTIONS if key in keys}
    try:
        check_options("plan", Allocator, keys)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    channels = keys.get("channels")
    for key, value in channels.items() if isinstance(channels, Mapping) else ():
        is_range = isinstance(value, list) and len(value) == 2 and not isinstance(value[0], str)
        if key in options_of(Allocator) and not is_range:
            raise ValueError(f"{path}: the key {key!r} belongs at the top of the file, above [channels]")
    for key, example in (
        ("channels", "a table [channels] of lines like tv = [0, 5000]"),
        ("budget", "budget = 10000"),
    ):
        if key not in keys:
            raise ValueError(f"{path}: the key {key!r} is missing; add {example}")
    given = keys.pop("history", {})
    source = reading | (dict(given) if isinstance(given, Mapping) else {"path": given})
    if history is not None:
        source["path"] = history
    elif "path" in source:
        source["path"] = path.parent / str(source["path"])
    return keys | {"history": source if "path" in source else None}


def _table(spend: dict[str, float], best: Best | None) -> list[str]:
    columns = [["", *map(printable, spend), "total"]]
    for title, split in {"spend": spend, "best guess": best and best.spend}.items():
        if split:
            amounts = [*split.values(), sum(split.values())]
            decimals = next((n for n in range(7) if all(abs(round(a, n) - a) < 1e-9 for a in amounts)), 4)
            columns.append([title, *(f"{amount:,.{decimals}f}" for amount in amounts)])
    widths = [max(map(len, column)) for column in columns]
    return [
        f"  {name:<{widths[0]}}"
        + "".join(f"{cell:>{width + 3}}" for cell, width in zip(cells, widths[1:], strict=True))
        for name, *cells in zip(*columns, strict=True)
    ]


def _outlier_lines(outliers: pd.DataFrame, reward: str) -> list[str]:
    dates = outliers.select_dtypes("datetime")
    days = (
        [f"day {row + 1}" for row in outliers.index]
        if dates.empty
        else dates.iloc[:, 0].dt.strftime("%Y-%m-%d")
    )
    return [f"{reward} {money(value)} on {day}" for value, day in zip(outliers[reward], days, strict=True)]
