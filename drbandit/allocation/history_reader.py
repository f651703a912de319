"""From a frame or a file to a `History`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drbandit.allocation import layouts
from drbandit.allocation.controls import as_numbers, check_control
from drbandit.allocation.history import History
from drbandit.allocation.periods import direction, find_period_column, read_periods
from drbandit.data import read_table
from drbandit.data.cells import plain
from drbandit.options import spelling_hint, unknown

READ_OPTIONS = ("path", "skip", "delimiter", "decimal", "comment", "encoding", "sheet")


def read_history(
    source: Any, names: Sequence[str], reward: str, controls: Sequence[str], date_format: str | None
) -> tuple[History, list[str]]:
    """The history, and what the user should check about how it was read.

    `source` is a frame, a file, a table of `path` and the reader's options, or None.
    """
    history = History(names, reward, controls)
    doubts: list[str] = []
    if source is None:
        return history, doubts
    numeric = [*names, reward]
    frame, label = _open(source, numeric)
    if frame.columns.empty:
        return history, doubts
    long_layout = layouts.find_long_layout(frame, names, reward, label)
    amounts = numeric if long_layout is None else [long_layout.spend, reward]
    if long_layout is not None:
        frame, label = _open(source, amounts)
    decimal = frame.attrs.get("decimal")
    frame = _with_columns(frame, amounts, controls, label)

    period = find_period_column(frame, [column for column in frame if column not in [*amounts, *controls]])
    frame = layouts.without_summaries(frame, amounts, period)
    if long_layout is not None:
        frame = layouts.from_long(frame, long_layout, names, reward, period, doubts)
        frame = _with_columns(frame, numeric, controls, f"{label}, with one row a period,")
    dates = None if period is None or frame.empty else read_periods(frame[period], date_format)
    if dates is not None:
        frame[period] = dates
    elif period is not None:
        doubts += layouts.unsummed_parts(frame, numeric, period)
        frame = _oldest_first(frame, period, label, doubts)
    order = np.arange(len(frame)) if dates is None else np.argsort(dates, kind="stable")
    frame = layouts.without_empty_end(frame, numeric, order, doubts)
    _check_spends(frame[list(names)])
    for name in controls:
        check_control(name, list(frame[name]), frame.index)
        # As numbers they no longer depend on this file's decimal mark.
        if (numbers := as_numbers(list(frame[name]), decimal)) is not None:
            frame[name] = numbers
    if dates is not None:
        frame = layouts.one_row_a_date(frame, numeric, period, decimal, doubts)
        history.dates = pd.DatetimeIndex(frame[period]).rename(None)

    history.spends = frame[list(names)].to_numpy(float, copy=True)
    history.rewards = frame[reward].to_numpy(float, copy=True)
    history.columns = list(frame.columns)
    history.period_column = period
    others = frame.drop(columns=numeric)
    history.other_cells = [dict(zip(others, row, strict=True)) for row in others.to_numpy(object)]
    return history, doubts


def _open(source: Any, numeric: list[Any]) -> tuple[pd.DataFrame, str]:
    """The table, with an index that says where each row is, and its name."""
    if isinstance(source, pd.DataFrame):
        if twice := [name for name in numeric if list(source.columns).count(name) > 1]:
            raise ValueError(f"the history has more than one column {twice[0]!r}")
        label = "the history"
        places = [f"the history, row {row}" for row in source.index]
        frame = source
        if source.index.dtype.kind not in "iu":
            frame = source.rename_axis(source.index.name or "date").reset_index(allow_duplicates=True)
    else:
        options = dict(source) if isinstance(source, Mapping) else {"path": source}
        for key in options:
            if key not in READ_OPTIONS:
                raise unknown("history option", key, READ_OPTIONS)
        path = options.pop("path", None)
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"history must be a DataFrame or the path of a file, got {source!r:.80}")
        label = str(path)
        frame = read_table(path, numeric, **options)
        places = [f"{label}, line {line}" for line in frame.index]
    return frame.loc[:, ~frame.columns.duplicated()].set_axis(pd.Index(places, dtype=object)), label


def _with_columns(
    frame: pd.DataFrame, amounts: list[Any], controls: Sequence[str], label: str
) -> pd.DataFrame:
    """A copy in which the controls have their names, and `amounts`, which end with the reward, are floats."""
    by_plain_name = {plain(str(column)): column for column in frame if column not in amounts}
    headers = {by_plain_name.get(plain(name)): name for name in controls if name not in frame}
    frame = frame.rename(columns=headers)
    for name in [*amounts, *controls]:
        if name not in frame:
            others = [str(column) for column in frame if column not in amounts]
            hint = spelling_hint(name, others)
            message = f"{label} has no column {name!r}{hint} Its columns: {', '.join(map(str, frame))}."
            if name == amounts[-1]:
                message += ' Set reward = "..." to the name of the column to maximize.'
            raise ValueError(message)
    table = frame[amounts]
    values = np.array(table.apply(pd.to_numeric, errors="coerce").astype(float))
    for row, column in np.argwhere(~np.isfinite(values) & table.notna().to_numpy(bool)):
        if cell := str(table.iat[row, column]).strip():
            raise ValueError(f"{frame.index[row]}: {amounts[column]!r} must be a finite number, got {cell!r}")
    frame[amounts] = values
    return frame


def _oldest_first(frame: pd.DataFrame, period: Any, label: str, doubts: list[str]) -> pd.DataFrame:
    """The rows in order of time, where the period column gives no dates."""
    way = direction(frame[period])
    if way is None:
        doubts.append(
            f"{label}: the column {period!r}, with {str(frame[period].iloc[0])!r}, is not understood, "
            "so the rows are taken as oldest first; write dates such as 2026-03-31, or set date_format"
        )
    return frame.iloc[::way].copy()


def _check_spends(spends: pd.DataFrame) -> None:
    is_valid = spends.to_numpy() >= 0
    if not is_valid.all():
        row, column = np.argwhere(~is_valid)[0]
        is_blank = np.isnan(spends.iat[row, column])
        problem = "is blank; write 0 if nothing was spent" if is_blank else "is negative"
        raise ValueError(f"{spends.index[row]}: the spend on {spends.columns[column]!r} {problem}")
