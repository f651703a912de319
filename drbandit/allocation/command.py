"""`drbandit suggest`: advice from a plan file and a spreadsheet. It changes neither."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from drbandit.allocation.advice import Advice
from drbandit.allocation.allocator import Allocator
from drbandit.allocation.baseline import has_season
from drbandit.allocation.controls import as_numbers
from drbandit.allocation.dates import as_date, text_cells
from drbandit.allocation.estimate import Interval
from drbandit.allocation.exploration import opening_rows
from drbandit.allocation.history import History
from drbandit.allocation.plan_file import read_plan
from drbandit.allocation.results import TooFewRewards
from drbandit.allocation.wording import about, decimals_for, listed, money
from drbandit.analysis.formatting import printable
from drbandit.compiled import Vector

FilePath = str | os.PathLike
_MOST_DECIMALS = 6


def suggest(
    plan: FilePath,
    history: FilePath | None = None,
    *,
    budget: float | None = None,
    date: str | None = None,
    figure: FilePath | None = None,
) -> str:
    """The text to print. With `figure`, the channels' curves are saved there."""
    allocator = Allocator(**read_plan(Path(plan), history, budget))
    day = None if date is None else as_date(date)
    advice = allocator._advice(replacing=day)
    spend = advice.suggestion(allocator.seed)
    if figure is not None:
        from drbandit.allocation.curve_plot import save_curves

        if not advice.is_informed:
            raise TooFewRewards
        save_curves(advice, figure)
    if not advice.is_opening:
        advised = [spend, advice.best] if advice.is_informed else [spend]
        for message in advice.cautions_about(*advised):
            warnings.warn(message, stacklevel=2)

    day = day or advice.history.next_date()
    when = f"the next {advice.history.period}" if day is None else f"{day:%A %Y-%m-%d}"
    lines = [f"Split for {when}:", ""]
    lines += [*_table(advice, spend), ""]
    if advice.is_informed:
        lines += [*_lift_lines(advice, spend), *_return_lines(advice)]
    else:
        lines.append("This split is an experiment. An estimate needs two results that differ.")
    lines += _limit_lines(allocator, advice, spend)
    lines += _history_lines(advice, allocator.horizon)
    return "\n".join(map(printable, lines))


def _table(advice: Advice, spend: Vector) -> list[str]:
    splits = {"spend": spend}
    if advice.is_informed:
        splits["best guess"] = advice.best
    finest = min(max(advice.plan.decimals + 2, 0), _MOST_DECIMALS)
    decimals = _fewest_decimals(np.concatenate(list(splits.values())), finest)
    if advice.history.spends.any():
        splits["recent"] = advice.recent
    columns = [["", *map(printable, advice.history.names), "total"]]
    for title, split in splits.items():
        # Adding zero turns -0 into 0.
        amounts = np.append(split, split.sum()) + 0.0
        columns.append([title, *_written(amounts, decimals)])
    if advice.is_informed:
        returns = advice.estimate.marginal_returns(advice.recent)
        places = max(decimals_for(np.median(np.abs(returns.value)), 2), 0)
        lows = _written(returns.low, places)
        highs = _written(returns.high, places)
        intervals = [f"{low} to {high}" for low, high in zip(lows, highs, strict=True)]
        columns.append(["marginal return", *_written(returns.value, places), ""])
        columns.append(["95% interval", *intervals, ""])
    return _aligned(columns)


def _fewest_decimals(amounts: Vector, most: int) -> int:
    """Enough to write each amount exactly, if `most` are."""
    for decimals in range(most):
        if np.allclose(amounts.round(decimals), amounts, rtol=1e-12):
            return decimals
    return most


def _written(numbers: Vector, decimals: int) -> list[str]:
    return [f"{number:,.{decimals}f}" for number in numbers]


def _aligned(columns: Sequence[list[str]]) -> list[str]:
    """The first column is set to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in columns]
    lines = []
    for name, *cells in zip(*columns, strict=True):
        padded = [cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True)]
        lines.append("  " + "   ".join([name.ljust(widths[0]), *padded]).rstrip())
    return lines


def _lift_lines(advice: Advice, spend: Vector) -> list[str]:
    estimate = advice.estimate
    reward = advice.history.reward
    lift = estimate.lift(advice.recent, advice.best)
    lines = [f"Expected lift of the best guess over the recent split: {_with_interval(lift)}."]
    # A move that is only rounding can have an interval that misses 0.
    is_rounding = np.allclose(advice.best, advice.recent, rtol=0, atol=1e-3 * advice.plan.budget)
    if lift.low <= 0 or is_rounding:
        lines.append(
            "That lift is not clearly positive: the history does not show that the best guess is better."
        )
    if (spend != advice.best).any():
        lift = estimate.lift(advice.recent, spend)
        lines.append(f"Expected lift of the spend, which also explores: {_with_interval(lift)}.")
    lines.append(f"Mean {reward} at the best guess: {_with_interval(estimate.reward(advice.best))}.")
    season = ["a yearly season"] if has_season(advice.history.days) else []
    allowed_for = listed(["a trend", *season, *advice.history.controls])
    lines.append(f"The intervals assume that nothing but {allowed_for} moved both spend and {reward}.")
    return lines


def _return_lines(advice: Advice) -> list[str]:
    reward = advice.history.reward
    lines = [f"A marginal return is what one more unit of spend adds to {reward}, at the recent split."]
    lows = advice.estimate.marginal_returns(advice.recent).low
    unproven = np.array(advice.history.names)[lows == 0]
    if unproven.size:
        lines.append(f"The history does not rule out a return of 0 for {listed(unproven)}.")
    return lines


def _with_interval(interval: Interval) -> str:
    decimals = decimals_for(float(interval.high - interval.low) / 2, 2)
    value, low, high = (money(round(float(number), decimals)) for number in interval)
    return f"{value} (95% interval: {low} to {high})"


def _limit_lines(allocator: Allocator, advice: Advice, spend: Vector) -> list[str]:
    lines = []
    names = np.array(advice.history.names)
    if advice.cap is not None and allocator.max_change is not None:
        split = advice.best if advice.is_informed else spend
        cap = f"cap of {100 * allocator.max_change:g}% on change (max_change)"
        if (held := advice.cap.holds_back(split)).any():
            lines.append(f"The {cap} binds for {listed(names[held])}.")
        if (tried := advice.cap.is_on_trial(split) | advice.cap.is_on_trial(spend)).any():
            lines.append(f"Mostly closed of late, and so tried beyond the {cap}: {listed(names[tried])}.")
        if (forced := advice.cap.is_overruled(split)).any():
            lines.append(f"The plan's limits take {listed(names[forced])} beyond the {cap}.")
    if advice.is_opening:
        rows = opening_rows(allocator.horizon)
        lines.append(f"This is a cold start: its first {rows} rows are experiments, with no cap on change.")
    unspent = advice.plan.budget - advice.plan.total
    if advice.plan.in_full and unspent > 0:
        lines.append(f"The limits leave {money(round(unspent, _MOST_DECIMALS))} of the budget unspent.")
    return lines


def _history_lines(advice: Advice, horizon: int) -> list[str]:
    history = advice.history
    still_open = np.isnan(history.rewards).sum()
    lines = [f"History: {len(history) - still_open} with a result, {still_open} open."]
    if len(history) >= horizon:
        lines.append(f"The history has reached the horizon of {horizon}; raise it to explore more.")
    for row in advice.absurd_rows:
        reading = f"{history.reward} {about(float(history.rewards[row]), 7)}"
        lines.append(f"Left out as absurd: {reading} on {history.label(row)}{_notes(history, row)}.")
    if history.rewards[advice.absurd_rows].any():
        lines.append(
            "If such a result was real, as on a holiday, mark its row in a column and add that to controls."
        )
    return lines


def _notes(history: History, row: int) -> str:
    """The row's words in unused columns, which may say what happened."""
    texts = text_cells(history.cells(column)[row] for column in history.unused_columns)
    cells = zip(history.unused_columns, texts, strict=True)
    notes = [f"{column}: {text}" for column, text in cells if as_numbers([text]) is None]
    return f" ({'; '.join(notes)})" if notes else ""
