"""Which column says when a row was, and what it says: dates, weeks, months or running numbers."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from drbandit.allocation.dates import bare_date, find_date_column, parsed_date, read_dates, text_cells

_PERIOD_NAME = re.compile(
    r"(?i)(iso|fiscal|calendar)?[\W_]*(date|day|week|wk|month|quarter|period|year[\W_]*(week|month)"
    r"|kw|woche|monat|datum|fecha|semana|semaine)([\W_]*(no|nr|num|number|id|of|start\w*|end\w*|comm\w*))?\W*"
)
_WEEK_OF = re.compile(r"(?i)^(w/?[ceb]|week (of|commencing|beginning|starting|ending))\b\W*")
_WEEK = r"(?:w|wk|week|cw|kw) ?(?P<week>\d\d?)"
_ISO_WEEKS = [rf"(?P<year>\d{{4}}) ?{_WEEK}", rf"{_WEEK} (?P<year>\d{{4}})"]
_BARE_WEEK = r"(?P<year>\d{4}) (?P<week>\d\d?)"
_MONTHS = ["%Y %m", "%m %Y", "%b %y", "%B %y", "%Y %b", "%Y %B"]
# Months further apart than this many days are a misreading, as of Jan-05, Jan-12 and Jan-19.
_LONGEST_GAP = 92
_RUNNING_NUMBER = re.compile(r"[^\W\d]*\W*(\d+)(\.0)?")
# Running numbers may start again, as weeks do each year. This share of their steps must go one way.
_MOST_STEPS = 0.8


def find_period_column(frame: pd.DataFrame, candidates: Sequence[Any]) -> Any:
    """The column of dates; else one that is mostly weeks or months; else one named for a period; or None."""
    dated = find_date_column(frame, candidates)
    if dated is not None:
        return dated
    for column in candidates:
        cells = text_cells(frame[column])
        if 2 * len(list(filter(_looks_like_period, cells))) > len(cells):
            return column
    return next((column for column in candidates if is_named_for_period(column)), None)


def is_named_for_period(column: Any) -> bool:
    return _PERIOD_NAME.fullmatch(str(column)) is not None


def read_periods(column: pd.Series, date_format: str | None) -> pd.DatetimeIndex | None:
    """The day on which each row starts, or None if the column does not say."""
    cells = text_cells(column)
    if "" not in cells and (dates := _iso_weeks(cells, _ISO_WEEKS)) is not None:
        return dates
    fits_format = date_format and any(parsed_date(cell, date_format) for cell in cells)
    if fits_format or find_date_column(column.to_frame(), [column.name]) is not None:
        return read_dates(column, date_format)
    if "" in cells:
        return None
    if all(map(_WEEK_OF.match, cells)):
        return read_dates(column.str.strip().str.replace(_WEEK_OF, "", regex=True), None)
    months = _months(cells)
    # 2025-01 is a month, unless later cells go past 12 or a column of weeks stays within one year.
    if months is None or ("week" in str(column.name).casefold() and months.year.nunique() == 1):
        weeks = _iso_weeks(cells, [_BARE_WEEK])
        return months if weeks is None else weeks
    return months


def direction(column: pd.Series) -> int | None:
    """1 if running numbers such as `Week 7` rise down the column, -1 if they fall, and else None."""
    cells = text_cells(column)
    matches = [_RUNNING_NUMBER.fullmatch(cell) for cell in cells if cell]
    numbers = [int(match[1]) for match in matches if match]
    if len(numbers) < len(matches):
        return None
    steps = np.diff(numbers)
    if np.count_nonzero(steps > 0) >= _MOST_STEPS * steps.size:
        return 1
    # Rows without a number were added at the end, so they are the newest and the order is mixed.
    if np.count_nonzero(steps < 0) >= _MOST_STEPS * steps.size and "" not in cells:
        return -1
    return None


def _looks_like_period(cell: str) -> bool:
    is_month = (
        re.fullmatch(r"(19|20)\d\d[-/]\d\d|[A-Za-z]{3,9}[- ']+\d\d", cell) and _months([cell]) is not None
    )
    is_week = _iso_weeks([cell], _ISO_WEEKS) is not None
    return bool(is_month or is_week or _WEEK_OF.match(cell))


def _iso_weeks(cells: list[str], patterns: list[str]) -> pd.DatetimeIndex | None:
    """The Monday of each week, if one of the patterns fits every cell."""
    for pattern in patterns:
        matches = [re.fullmatch(pattern, bare_date(cell), re.IGNORECASE) for cell in cells]
        weeks = [(int(match["year"]), int(match["week"])) for match in matches if match]
        if len(weeks) == len(cells):
            try:
                return pd.DatetimeIndex([datetime.fromisocalendar(year, week, 1) for year, week in weeks])
            except ValueError:  # no such week
                return None
    return None


def _months(cells: list[str]) -> pd.DatetimeIndex | None:
    for spelling in _MONTHS:
        firsts = [parsed_date(bare_date(cell), spelling) for cell in cells]
        if all(firsts):
            months = pd.DatetimeIndex(firsts)
            gaps = np.diff(months.unique().sort_values()) / np.timedelta64(1, "D")
            return months if not gaps.size or np.median(gaps) <= _LONGEST_GAP else None
    return None
