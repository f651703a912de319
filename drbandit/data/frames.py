"""A user's pandas frame as a sheet. Its ids keep their types, and its numbers every digit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drbandit.data.columns import Columns
from drbandit.data.document import NO_LINE
from drbandit.data.pairs import Pairs
from drbandit.data.sheet import Row, Sheet

# What needs no finding out about a table that pandas has read. Its header is line 0, so lines count rows.
FRAME_LAYOUT: dict[str, Any] = {"delimiter": "\t", "comment": "", "header": True, "skip": 0, "first_line": 0}


def index_holds_data(frame: Any) -> bool:
    """Whether the index is more than row numbers."""
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        return True
    is_square_matrix = set(map(str, frame)) == set(map(str, frame.index))
    return is_square_matrix


@dataclass(kw_only=True)
class FrameSheet(Sheet):
    """Rows are spelled out only for the rules that choose a layout. `read_pairs` takes the columns whole."""

    frame: Any
    # The user's own object for the spelling of each id.
    _originals: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        import pandas as pd

        frame = pd.DataFrame(self.frame)
        index = frame.index
        levels = range(index.nlevels) if index_holds_data(frame) else ()
        self._header = [_spelled(index.names[level]) for level in levels]
        self._header += map(self._spelled_id, frame.columns)
        self._series = [pd.Series(index.get_level_values(level)) for level in levels]
        self._series += [series for _, series in frame.reset_index(drop=True).items()]
        super().__post_init__()

    def rows(self, start: int = 0) -> Iterator[Row]:
        if start == 0 and any(self._header):
            yield _row(0, self._header)
        first = max(start, 1)
        records = zip(*(series.iloc[first - 1 :] for series in self._series), strict=True)
        for line, record in enumerate(records, first):
            cells = list(map(_spelled, record))
            if any(cells):
                yield _row(line, cells)

    def as_given(self, labels: list[Any], spellings: list[str], places: Any) -> list[Any]:
        labels = list(labels)
        for spelling, place in zip(spellings, places, strict=True):
            original = self._originals.get(spelling, labels[place])
            if isinstance(original, str):
                labels[place] = str(labels[place])
            elif original != labels[place]:
                labels[place] = original
        return labels

    def read_pairs(self, columns: Columns, advice: str) -> Pairs:
        import pandas as pd

        is_filled = np.any([_is_filled(series) for series in self._series], axis=0)
        lines = np.flatnonzero(is_filled) + 1
        for role, column in zip(self.roles, columns, strict=True):
            may_be_blank = role.option == self.value_option and "" in self.missing
            if column is not None and not may_be_blank:
                self._refuse_blanks(role.option, column, lines)
        ends = [self._series[column].to_numpy(object)[is_filled] for column in columns.ids]
        try:
            places, distinct = pd.factorize(np.column_stack(ends).ravel())
        except TypeError as error:
            raise self.error(NO_LINE, f"an id cannot be a list or a set ({error}); use a tuple") from None
        ids = list(map(self._spelled_id, distinct))
        values = np.ones(lines.size)
        if columns.value is not None:
            values = self._values(self._series[columns.value][is_filled], lines, advice)
        return Pairs(ids, places[::2], places[1::2], values, lines, columns.value is not None)

    def _spelled_id(self, label: Any) -> str:
        spelling = _spelled(label)
        known = self._originals.setdefault(spelling, label)
        if spelling and known != label and not (isinstance(known, str) or isinstance(label, str)):
            raise self.error(NO_LINE, f"two different ids are both written {spelling!r}; give them names")
        return spelling

    def _refuse_blanks(self, role: str, column: int, lines: np.ndarray) -> None:
        if column >= len(self._series):
            raise self.error(NO_LINE, f"there is no column {column + 1} for the {role}")
        blank_lines = lines[~_is_filled(self._series[column])[lines - 1]]
        if blank_lines.size:
            row = next(self.rows(blank_lines[0]))
            fix = f", or set {role}=false to read none" if role == self.value_option else ""
            raise self.error(row.line, f"no {role} in {row}; complete or remove it{fix}")

    def _values(self, series: Any, lines: np.ndarray, advice: str) -> np.ndarray:
        if series.dtype.kind in "iuf":
            values = series.to_numpy(float, na_value=np.nan)
            if not (np.isinf(values).any() or self.missing):
                return values
        cells = ["" if cell in self.missing else cell for cell in map(_spelled, series)]
        first_lines: dict[str, int] = {}
        for cell, line in zip(cells, lines, strict=True):
            first_lines.setdefault(cell, line)
        numbers = self.numbers(first_lines, self.value_option, f"is not a number; {advice}")
        value_of = dict(zip(first_lines, numbers, strict=True))
        return np.array([value_of[cell] for cell in cells])


def _is_filled(series: Any) -> np.ndarray:
    if series.dtype.kind == "O":
        return np.array([bool(_spelled(cell)) for cell in series], dtype=bool)
    return series.notna().to_numpy()


def _spelled(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    import pandas as pd

    return "" if pd.isna(cell) is True else str(cell)


def _row(line: int, cells: list[str]) -> Row:
    last_filled = max(column for column, cell in enumerate(cells) if cell)
    return Row(line, cells[: last_filled + 1])
