"""The past periods: what was spent, what it earned, and when."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drbandit.compiled import Matrix, Vector

# The recent split is the mean of this many rows: a quarter, if they are weeks.
RECENT_ROWS = 13
_MOST_OPEN_ROWS = 3
_PERIOD_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4}


class History:
    """A row a period. An open row has the reward NaN. `dates` is None if the rows have none."""

    def __init__(self, names: Sequence[str], reward: str, controls: Sequence[str]) -> None:
        self.names = list(names)
        self.reward = reward
        self.controls = list(controls)
        self.spends = np.zeros((0, len(names)))
        self.rewards = np.zeros(0)
        self.dates: pd.DatetimeIndex | None = None
        # The user's columns in their order, and the one that dates or numbers the rows.
        self.columns: list[Any] = [*names, reward, *controls]
        self.period_column: Any = None
        # What each row has in the other columns, which are the controls and notes.
        self.other_cells: list[dict[Any, Any]] = []

    def __len__(self) -> int:
        return self.rewards.size

    @property
    def period(self) -> str:
        """What a row without a date stands for: a day, unless its column is named for something longer."""
        return next((name for name in _PERIOD_DAYS if name in str(self.period_column).casefold()), "day")

    @property
    def days(self) -> Vector:
        """Each row's time, in days before or after the first row's."""
        if self.dates is None:
            return _PERIOD_DAYS[self.period] * np.arange(len(self), dtype=np.float64)
        return np.array((self.dates - self.dates[0]).days, dtype=float)

    @property
    def order(self) -> np.ndarray:
        """The rows' numbers, oldest first."""
        return np.argsort(self.days, kind="stable")

    @property
    def unused_columns(self) -> list[Any]:
        used = {*self.names, self.reward, *self.controls, self.period_column}
        return [column for column in self.columns if column not in used]

    def cells(self, column: Any) -> list[Any]:
        """One of the other columns."""
        blank = np.nan if column in self.controls else ""
        return [row.get(column, blank) for row in self.other_cells]

    def label(self, row: int) -> str:
        """A row, as messages name it."""
        return f"{self.period} {row + 1}" if self.dates is None else f"{self.dates[row]:%Y-%m-%d}"

    def settled_spends(self) -> Matrix:
        """Oldest first, less those planned far past the last reward, which would let the cap creep."""
        closed = np.flatnonzero(~np.isnan(self.rewards[self.order]))
        end = closed[-1] + 1 + _MOST_OPEN_ROWS if closed.size else len(self)
        return self.spends[self.order[:end]]

    def recent_spend(self) -> Vector:
        """The mean of the last rows. If those spent nothing, it is of the last that did, or else all 0."""
        spends = self.settled_spends()
        if not spends[-RECENT_ROWS:].any():
            spends = spends[spends.any(axis=1)]
        return spends[-RECENT_ROWS:].mean(axis=0) if len(spends) else np.zeros(len(self.names))

    def next_date(self) -> pd.Timestamp | None:
        """The last date plus the usual gap between rows."""
        if self.dates is None:
            return None
        gaps = np.sort(np.diff(np.unique(self.days)))
        gap = gaps[(gaps.size - 1) // 2] if gaps.size else 1
        return self.dates.max() + (pd.DateOffset(months=1) if 28 <= gap <= 31 else pd.Timedelta(days=gap))

    def on(self, date: pd.Timestamp) -> np.ndarray:
        """Whether each row has this date."""
        if self.dates is None and len(self):
            raise ValueError(
                "a date was given, but the history's rows have none; add a column of dates to it"
            )
        return np.zeros(0, bool) if self.dates is None else np.asarray(self.dates == date)

    def record(
        self, spend: Vector, reward: float, date: pd.Timestamp | None, controls: Mapping[str, Any]
    ) -> None:
        """Fill the row of `date`, or else an open row: of several, the nearest in spend, then the first."""
        rows = np.flatnonzero(np.isnan(self.rewards) if date is None else self.on(date))
        if rows.size:
            row = rows[np.abs(self.spends[rows] - spend).sum(axis=1).argmin()]
        else:
            row = len(self)
            self.append(spend, date)
        self.spends[row] = spend
        self.rewards[row] = reward
        self.other_cells[row] = self.other_cells[row] | dict(controls)

    def append(self, spend: Vector, date: pd.Timestamp | None) -> None:
        """Add an open row."""
        date = date or self.next_date()
        if date is not None and self.dates is not None:
            self.dates = self.dates.insert(len(self), date)
        elif date is not None:
            self.dates = pd.DatetimeIndex([date])
            if self.period_column is None:
                is_taken = "date" in [*self.names, self.reward, *self.controls]
                self.period_column = "date of day" if is_taken else "date"
                self.columns = list(dict.fromkeys([self.period_column, *self.columns]))
        self.spends = np.vstack([self.spends, spend])
        self.rewards = np.append(self.rewards, np.nan)
        self.other_cells = [*self.other_cells, {}]

    def drop(self, rows: np.ndarray) -> None:
        """Take out the rows that are marked."""
        self.spends = self.spends[~rows]
        self.rewards = self.rewards[~rows]
        self.dates = self.dates[~rows] if self.dates is not None and len(self) else None
        self.other_cells = list(itertools.compress(self.other_cells, ~rows))

    def frame(self) -> pd.DataFrame:
        known: dict[Any, Any] = dict(zip(self.names, self.spends.T, strict=True))
        known[self.reward] = self.rewards
        if self.dates is not None:
            known[self.period_column] = self.dates
        return pd.DataFrame(
            {name: known[name] if name in known else self.cells(name) for name in self.columns}
        )
