"""Tables as people keep them, brought to one row a period and one column a channel.

A frame's index says where each row is in the file. Whatever the user should check joins `doubts`.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drbandit.allocation.controls import as_numbers
from drbandit.allocation.dates import text_cells
from drbandit.allocation.periods import is_named_for_period
from drbandit.allocation.wording import listed
from drbandit.data.cells import is_average, is_summary, is_total, plain

_SPEND_COLUMN = re.compile(r"(media|ad|total)?(spend|spent|costs?|investment)(usd|eur|gbp)?|amount(spent)?")
# Fewer rows than this could add up to the next by chance.
_FEWEST_SUMMED = 3


class LongLayout(NamedTuple):
    """The columns of a table that has a row for each period and channel."""

    channel: Any
    spend: Any


def find_long_layout(frame: pd.DataFrame, names: Sequence[str], reward: str, label: str) -> LongLayout | None:
    if any(name in frame for name in names):
        return None
    sought = set(map(plain, names))
    channel = next((c for c in frame if not sought.isdisjoint(map(plain, text_cells(frame[c])))), None)
    if channel is None:
        return None
    spends = [column for column in frame if column != reward and _SPEND_COLUMN.fullmatch(plain(str(column)))]
    if len(spends) != 1:
        raise ValueError(
            f"{label} has a row for each channel, named in {channel!r}; "
            "call the column of what was spent 'spend', and no other column 'cost' or 'amount'"
        )
    return LongLayout(channel, spends[0])


def from_long(
    frame: pd.DataFrame, layout: LongLayout, names: Sequence[str], reward: str, period: Any, doubts: list[str]
) -> pd.DataFrame:
    """A channel that has no row in a period spent nothing."""
    if period is None:
        raise ValueError(f"{frame.index[0]}: a table with a row for each channel needs a column of dates")
    by_plain_name = {plain(name): name for name in names}
    labels = text_cells(frame[layout.channel])
    channels = np.array([by_plain_name.get(plain(label), label) for label in labels], dtype=object)
    if absent := [repr(name) for name in names if name not in channels]:
        doubts.append(f"no row's {layout.channel!r} is {listed(absent)}, so nothing was spent there")
    if unplanned := [repr(channel) for channel in dict.fromkeys(channels) if channel not in names]:
        doubts.append(f"the plan has no channel {listed(unplanned)}, so that spend is ignored")

    periods = np.array(text_cells(frame[period]))
    others = frame.drop(columns=[*layout, reward])
    # A column that differs between the channels of one period, such as clicks, is not about the period.
    shared = others.loc[:, (others.groupby(periods).nunique() <= 1).all()]
    wide = shared.groupby(periods, sort=False).first()

    def by_channel(column: Any) -> pd.DataFrame:
        groups = frame[column].groupby([periods, channels])
        return groups.agg(_sum_if_known).unstack(fill_value=0.0).loc[wide.index]

    wide[list(names)] = by_channel(layout.spend).reindex(columns=names, fill_value=0.0)
    rewards = by_channel(reward).replace(0.0, np.nan)
    if (rewards.nunique(axis=1) > 1).any():
        doubts.append(f"{reward!r} differs between the channels of one period, so those rows are summed")
        wide[reward] = by_channel(reward).sum(axis=1, skipna=False)
    else:
        # It is repeated in each channel's row, or given in one of them.
        wide[reward] = rewards.max(axis=1).fillna(frame[reward].groupby(periods).max())
    return wide.set_axis(frame.index[~pd.Index(periods).duplicated()])


def without_summaries(frame: pd.DataFrame, numeric: Sequence[Any], period: Any) -> pd.DataFrame:
    """Leave out totals, averages, and rows without numbers, such as dates typed ahead."""
    frame = frame[frame[list(numeric)].notna().any(axis=1).to_numpy()]
    periods = [""] * len(frame) if period is None else text_cells(frame[period])
    others = frame.drop(columns=list(numeric)).to_numpy()
    values = frame[list(numeric)].to_numpy()
    is_period = np.ones(len(frame), bool)
    for row, label in enumerate(periods):
        cells = text_cells(others[row])
        # Beside a date, "average" is a note. Where no row has a date, its numbers must bear it out.
        is_mean = not label and any(map(is_average, cells))
        if is_mean and period is None:
            above = values[:row][is_period[:row]]
            is_mean = len(above) >= _FEWEST_SUMMED and np.allclose(values[row], _mean(above), rtol=0.01)
        is_period[row] = not (is_summary(label) or is_mean or any(map(is_total, cells)))
    rows = np.flatnonzero(is_period)
    if rows.size > _FEWEST_SUMMED:
        # A last row of totals need not say so.
        sums = np.nansum(values[rows[:-1]], axis=0)
        last = rows[-1]
        if sums.any() and np.allclose(values[last], sums, rtol=1e-4, atol=0):
            is_period[last] = False
    return frame[is_period]


def one_row_a_date(
    frame: pd.DataFrame, numeric: Sequence[Any], period: Any, decimal: str | None, doubts: list[str]
) -> pd.DataFrame:
    """Sum the rows of one date if a column such as `region` tells them apart."""
    is_copy = frame.duplicated([period, *numeric]).to_numpy()
    is_later = frame.duplicated(period).to_numpy()
    if not is_later.any():
        return frame
    part = _column_of_parts(frame, numeric, period)
    if part is None:
        if is_copy.any():
            doubts.append(f"{frame.index[is_copy][0]} repeats an earlier row, and counts again")
        if (is_later & ~is_copy).any():
            doubts.append(
                f"{frame.index[is_later & ~is_copy][0]} has the date of an earlier row, and counts as a "
                "period of its own; add such rows up, or name their parts in a column such as 'region'"
            )
        return frame
    groups = frame.groupby(frame[period].to_numpy(), sort=False)
    doubt = f"the rows of one date, which differ in {part!r}, are summed; the budget must be for them all"
    if groups.size().nunique() > 1:
        doubt += f", and {groups.size().idxmin():%Y-%m-%d} has fewer rows than other dates"
    doubts.append(doubt)
    merged = {period: groups[period].first()}
    for column in frame.columns.drop(period):
        if column in numeric:
            merged[column] = groups[column].agg(_sum_if_known)
        else:
            merged[column] = pd.Series({date: _merged(cells, decimal) for date, cells in groups[column]})
    in_order = pd.DataFrame(merged).loc[merged[period].index, frame.columns]
    return in_order.set_axis(frame.index[~is_later])


def unsummed_parts(frame: pd.DataFrame, numeric: Sequence[Any], period: Any) -> list[str]:
    """Numbered periods recur from year to year too, so without dates their rows are never summed."""
    part = _column_of_parts(frame, numeric, period) if frame.duplicated(period).any() else None
    if part is None or "year" in str(part).casefold():
        return []
    return [
        f"rows with one {period!r} differ in {part!r}, and each counts as a period of its own; "
        "if they are parts of one period, add them up or write dates"
    ]


def without_empty_end(
    frame: pd.DataFrame, numeric: Sequence[Any], order: np.ndarray, doubts: list[str]
) -> pd.DataFrame:
    """Leave out the newest rows if they hold only zeros, as formulas leave them in weeks still to come."""
    values = frame[list(numeric)].to_numpy()[order]
    filled = np.flatnonzero(np.nan_to_num(values).any(axis=1))
    empty = order[filled[-1] + 1 :] if filled.size else order[:0]
    if empty.size:
        doubts.append(
            f"{frame.index[empty[0]]}: from here on there are only zeros, so these {empty.size} periods are "
            "taken to be still to come; delete them to confirm"
        )
    return frame[~np.isin(np.arange(len(frame)), empty)]


def _column_of_parts(frame: pd.DataFrame, numeric: Sequence[Any], period: Any) -> Any:
    """A column with a few values that recur, and that no two rows of one date share; or None."""
    most_parts = frame[period].value_counts().max()
    for column in frame.columns.drop([period, *numeric]):
        cells = text_cells(frame[column])
        is_key = not pd.MultiIndex.from_arrays([frame[period], cells]).has_duplicates
        if (
            is_key
            and "" not in cells
            and len(set(cells)) <= 2 * most_parts
            and not is_named_for_period(column)
        ):
            return column
    return None


def _sum_if_known(parts: pd.Series) -> float:
    return parts.to_numpy().sum()


def _mean(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).mean().to_numpy()


def _merged(cells: pd.Series, decimal: str | None) -> Any:
    """One cell for several: the mean of numbers, or else the distinct texts."""
    texts = sorted(set(text_cells(cells)) - {""})
    numbers = as_numbers(list(cells), decimal)
    return ", ".join(texts) if numbers is None or len(texts) < 2 else float(np.nanmean(numbers))
