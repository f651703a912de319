"""Controls: columns of numbers, flags or text for what else moves the reward."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from drbandit.allocation.dates import text_cells
from drbandit.allocation.history import RECENT_ROWS, History
from drbandit.compiled import Matrix, Vector
from drbandit.data.amounts import as_amount, read_numbers

_FLAGS = {"true": "1", "yes": "1", "y": "1", "x": "1", "false": "0", "no": "0", "n": "0"}


def as_numbers(cells: Sequence[Any], decimal: str | None = None) -> Vector | None:
    """Numbers or flags, with NaN for a blank; None for text. Among flags, a blank is 0."""
    numbers = read_numbers([_FLAGS.get(cell.casefold(), cell) for cell in text_cells(cells)], decimal)
    if numbers is not None and set(numbers[~np.isnan(numbers)]) in ({1}, {0, 1}):
        return np.nan_to_num(numbers)
    return numbers


def check_control(name: str, cells: Sequence[Any], places: Sequence[str]) -> None:
    """Refuse a word among numbers, which would make each number a kind of its own."""
    texts = text_cells(cells)
    words = [row for row, text in enumerate(texts) if as_numbers([text]) is None]
    numbers = set(texts) - {texts[row] for row in words} - {""}
    if words and len(numbers) > max(len(words), 2):
        raise ValueError(
            f"{places[words[0]]}: the control {name!r} holds numbers, but here it is {texts[words[0]]!r}; "
            "correct it or leave it blank"
        )


def column_features(cells: Sequence[Any]) -> Matrix:
    """Standardized regressors: the numbers and where they are missing, or a flag for each kind of text."""
    numbers = as_numbers(cells)
    if numbers is None:
        kinds = [" ".join(as_amount(text).number.casefold().split()) for text in text_cells(cells)]
        rarer_kinds = [kind for kind, _ in Counter(kinds).most_common()[1:]]
        columns = [np.array(kinds) == kind for kind in rarer_kinds]
    else:
        missing = np.isnan(numbers)
        usual = 0.0 if missing.all() else numbers[~missing].mean()
        columns = [np.where(missing, usual, numbers), missing]
    features = np.array(columns, dtype=float).reshape(-1, len(cells)).T
    varied = features[:, features.std(axis=0) > 1e-12 * np.abs(features).max(axis=0)]
    return (varied - varied.mean(axis=0)) / varied.std(axis=0)


def control_features(history: History) -> Matrix:
    """A row for each of the history's. They are 0 at their mean over the last rows that have a reward."""
    features = np.zeros((len(history), 0))
    closed = [row for row in history.order if not np.isnan(history.rewards[row])]
    for name in history.controls if closed else ():
        cells = history.cells(name)
        known = column_features([cells[row] for row in closed])
        own = np.zeros((len(history), known.shape[1]))
        own[closed] = known - known[-RECENT_ROWS:].mean(axis=0)
        features = np.hstack([features, own])
    return features
