"""Dates as spreadsheets write them. One spelling must fit the whole column."""

import itertools
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

_DATE_COLUMN = re.compile(r"(?i)\b(date|day|week|month|period|time|timestamp|datum|fecha|ds)\b")
_DATE_SHAPE = re.compile(r"\d+ \w+ \d+|\w+ \d+ \d+|[^\W\d]{3,} \d{4}")
# A weekday before the date, an ordinal's ending, and a time after it.
_EXTRAS = re.compile(
    r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|[T ]\s*\d{1,2}:\d{2}.*$"
)
_FORMATS = ["%Y %m %d", "%Y %b %d", "%b %Y", "%B %Y"] + [
    f"{order} {year}"
    for order, year in itertools.product(["%d %m", "%m %d", "%d %b", "%b %d", "%d %B", "%B %d"], ["%Y", "%y"])
]
# Excel counts days from here, and shows the count in a cell that has lost its format.
_EXCEL_EPOCH = datetime(1899, 12, 30)


def as_date(value: Any) -> pd.Timestamp:
    """One date: an object, or text in the order year, month, day."""
    if (date := parsed_date(bare_date(str(value)), _FORMATS[0])) is None:
        raise ValueError(f"date must be a date, or text such as '2026-03-31'; got {value!r}")
    return pd.Timestamp(date)


def find_date_column(frame: pd.DataFrame, candidates: Sequence[Any]) -> Any:
    """The one of `candidates` that is mostly dates, or None. Those named for a date are tried first."""
    named = {column: bool(_DATE_COLUMN.search(str(column).replace("_", " "))) for column in candidates}
    for column in sorted(candidates, key=lambda column: not named[column]):
        cells = [bare_date(cell) for cell in text_cells(frame[column]) if cell]
        sample = cells[:: len(cells) // 10 + 1]
        if named[column]:
            # By shape, so that dates in an unknown spelling are refused and not taken for notes.
            dated = [bool(_DATE_SHAPE.fullmatch(cell)) for cell in sample]
        else:
            dated = [any(parsed_date(cell, spelling) for spelling in _FORMATS) for cell in sample]
        if sample and 2 * sum(dated) >= len(sample):
            return column
    return None


def read_dates(column: pd.Series, date_format: str | None) -> pd.DatetimeIndex:
    """The column's index says where each cell is, for errors."""
    places = column.index
    cells = text_cells(column)
    bare = [bare_date(cell) for cell in cells]
    # The first format also reads what `Allocator.history` wrote, whatever the user's own spelling.
    readings = [_leading_dates(bare, spelling) for spelling in (_FORMATS[:1] if date_format else _FORMATS)]
    if date_format:
        readings.insert(0, _leading_dates(cells, date_format))
    first = max(readings, key=len)
    if (row := len(first)) < len(cells):
        problem = f"cannot read {cells[row]!r} as a date" if cells[row] else "the date is missing"
        fix = (
            f"date_format is {date_format!r}" if date_format else "write every date alike, or set date_format"
        )
        raise ValueError(f"{places[row]}: {problem}; {fix}")
    for rival in readings:
        if not date_format and len(rival) == len(first) and rival != first:
            row = next(row for row, date in enumerate(first) if date != rival[row])
            raise ValueError(
                f"{places[row]}: {cells[row]!r} could be {first[row]:%d %B} or {rival[row]:%d %B}; "
                'set date_format, such as "%d/%m/%Y" or "%m/%d/%Y"'
            )
    return pd.DatetimeIndex(first).normalize()


def text_cells(column: Iterable[Any]) -> list[str]:
    return ["" if pd.isna(cell) else str(cell).strip() for cell in column]


def bare_date(cell: str) -> str:
    """The day, month and year alone, with one space between them."""
    if re.fullmatch(r"[345]\d{4}(\.\d*)?", cell):
        return f"{_EXCEL_EPOCH + timedelta(float(cell)):%Y %m %d}"
    cell = re.sub(r"^(20\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", _EXTRAS.sub("", cell))
    return " ".join(re.findall(r"[^\W_]+", cell)).replace("Sept ", "Sep ")


def parsed_date(text: str, spelling: str) -> datetime | None:
    try:
        return datetime.strptime(text, spelling).replace(tzinfo=None)
    except ValueError:
        return None


def _leading_dates(cells: list[str], spelling: str) -> list[Any]:
    """The dates up to the first cell that is not spelt so."""
    return list(itertools.takewhile(bool, (parsed_date(cell, spelling) for cell in cells)))
