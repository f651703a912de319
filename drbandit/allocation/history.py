"""The past days: what was spent, what it earned, and when."""

import itertools
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drbandit.allocation.dates import find_date_column, read_dates
from drbandit.compiled import Vector
from drbandit.data import read_table
from drbandit.options import unknown

_SUMMARY = re.compile(r"(?i)\W*((grand |sub ?)?totals?|sum|summe|gesamt)\W*")
READ_OPTIONS = ("path", "skip", "delimiter", "decimal", "comment", "encoding", "sheet")


class History:
    """A row a day. An open day has the reward NaN. `dates` is None if the rows have none."""

    def __init__(self, names: Sequence[str], reward: str) -> None:
        self.names, self.reward = list(names), reward
        self.spends, self.rewards = np.zeros((0, len(names))), np.zeros(0)
        self.dates: pd.DatetimeIndex | None = None
        # The user's columns in their order, and what each row has in those that are not read.
        self.columns: list[Any] = [*names, reward]
        self.date_column: Any = None
        self.notes: list[dict[Any, Any]] = []

    def __len__(self) -> int:
        return self.rewards.size

    @property
    def days(self) -> Vector:
        """Each row's time, in days before or after the first row's."""
        if self.dates is None:
            return np.arange(len(self), dtype=float)
        return np.array((self.dates - self.dates[0]).days, dtype=float)

    def next_date(self) -> pd.Timestamp | None:
        """The last date plus the usual gap between rows."""
        if self.dates is None:
            return None
        gaps = np.sort(np.diff(np.unique(self.days)))
        gap = gaps[(gaps.size - 1) // 2] if gaps.size else 1
        return self.dates.max() + (pd.DateOffset(months=1) if 28 <= gap <= 31 else pd.Timedelta(days=gap))

    def record(self, spend: Vector, reward: float, date: pd.Timestamp | None) -> None:
        """Fill the row of `date`, or else an open row: of several, the nearest in spend, then the first."""
        rows = np.flatnonzero(np.isnan(self.rewards) if date is None else self.on(date))
        if rows.size:
            row = rows[np.abs(self.spends[rows] - spend).sum(axis=1).argmin()]
            self.spends[row], self.rewards[row] = spend, reward
        else:
            self.append(spend, reward, date)

    def drop(self, rows: np.ndarray) -> None:
        self.spends, self.rewards = self.spends[~rows], self.rewards[~rows]
        self.dates = self.dates[~rows] if self.dates is not None and len(self) else None
        self.notes = list(itertools.compress(self.notes, ~rows))

    def on(self, date: pd.Timestamp) -> np.ndarray:
        """Whether each row has this date."""
        if self.dates is None and len(self):
            raise ValueError(
                "a date was given, but the history's rows have none; add a column of dates to it"
            )
        return np.zeros(0, bool) if self.dates is None else np.asarray(self.dates == date)

    def append(self, spend: Vector, reward: float, date: pd.Timestamp | None) -> None:
        if (date := date or self.next_date()) is not None:
            self.dates = (
                pd.DatetimeIndex([date]) if self.dates is None else self.dates.insert(len(self), date)
            )
            if self.date_column is None:
                self.date_column = "date" if "date" not in [*self.names, self.reward] else "date of day"
                self.columns = list(dict.fromkeys([self.date_column, *self.columns]))
        self.spends, self.rewards = np.vstack([self.spends, spend]), np.append(self.rewards, reward)
        self.notes = [*self.notes, {}]

    def frame(self) -> pd.DataFrame:
        known: dict[Any, Any] = dict(zip(self.names, self.spends.T, strict=True)) | {
            self.reward: self.rewards
        }
        if self.dates is not None:
            known[self.date_column] = self.dates
        return pd.DataFrame(
            {
                name: known[name] if name in known else [row.get(name, "") for row in self.notes]
                for name in self.columns
            }
        )


def read_history(source: Any, names: Sequence[str], reward: str, date_format: str | None) -> History:
    """`source` is a frame, a file, a table of `path` and the reader's options, or None."""
    history, numeric = History(names, reward), [*names, reward]
    if source is None:
        return history
    frame, label, places = _open(source, numeric)
    if frame.columns.empty:
        return history
    others = [column for column in frame.columns if column not in numeric]
    for name in numeric:
        if name not in frame.columns:
            hint = str(unknown("", name, map(str, others))).partition(repr(name))[2].partition(" Known:")[0]
            found = ", ".join(map(str, frame.columns))
            fix = ' Set reward = "..." to the name of the column to maximize.' * (name == reward)
            raise ValueError(f"{label} has no column {name!r}{hint} Its columns: {found}.{fix}")
    values = _numbers(frame[numeric], places)
    keep = _is_a_day(values, frame[others])
    frame, values, places = frame[keep], values[keep], places[keep]
    for row, column in np.argwhere(~(values[:, :-1] >= 0))[:1]:
        problem = "is blank; write 0 if nothing was spent" if np.isnan(values[row, column]) else "is negative"
        raise ValueError(f"{places[row]}: the spend on {names[column]!r} {problem}")
    history.spends, history.rewards, history.columns = values[:, :-1], values[:, -1], list(frame.columns)
    if (column := find_date_column(frame, others)) is not None:
        history.date_column, history.dates = column, read_dates(frame[column], places, date_format)
        for row in np.flatnonzero(frame.duplicated([column, *numeric]))[:1]:
            warnings.warn(f"{places[row]} repeats an earlier row, and counts again", stacklevel=3)
    history.notes = frame[others].to_dict("records") if others else [{} for _ in places]
    return history


def _open(source: Any, numeric: list[str]) -> tuple[pd.DataFrame, str, Any]:
    """The table, its name, and where each of its rows is."""
    if isinstance(source, pd.DataFrame):
        if twice := [name for name in numeric if list(source.columns).count(name) > 1]:
            raise ValueError(f"the history has more than one column {twice[0]!r}")
        label, places = "the history", [f"the history, row {row}" for row in source.index]
        frame = (
            source
            if source.index.dtype.kind in "iu"
            else source.rename_axis(source.index.name or "date").reset_index(allow_duplicates=True)
        )
    else:
        options = dict(source) if isinstance(source, Mapping) else {"path": source}
        for key in options.keys() - set(READ_OPTIONS):
            raise unknown("history option", key, READ_OPTIONS)
        if not isinstance(path := options.pop("path", None), str | os.PathLike):
            raise ValueError(f"history must be a DataFrame or the path of a file, got {source!r:.80}")
        frame, label = read_table(path, numeric, **options), str(path)
        places = [f"{label}, line {line}" for line in frame.index]
    return frame.loc[:, ~frame.columns.duplicated()], label, np.array(places, dtype=object)


def _numbers(table: pd.DataFrame, places: Sequence[str]) -> np.ndarray:
    values = np.array(table.apply(pd.to_numeric, errors="coerce").astype(float))
    for row, column in np.argwhere(~np.isfinite(values) & table.notna().to_numpy(bool)):
        if cell := str(table.iat[row, column]).strip():
            raise ValueError(
                f"{places[row]}: {table.columns[column]!r} must be a finite number, got {cell!r}"
            )
    return values


def _is_a_day(values: np.ndarray, others: pd.DataFrame) -> np.ndarray:
    """False for rows without numbers, such as dates typed ahead, and for rows of totals."""
    keep = ~np.isnan(values).all(axis=1)
    for _, cells in others.items():
        keep &= np.array([not _SUMMARY.fullmatch(str(cell)) for cell in cells], dtype=bool)
    days = np.flatnonzero(keep)
    if days.size > 3:
        # A row of totals need not say so.
        sums = np.nansum(values[days[:-1]], axis=0)
        keep[days[-1]] = not (sums.any() and np.allclose(values[days[-1]], sums, rtol=1e-4, atol=0))
    return keep
