"""The record of play: a sparse row for each distinct action, with its rewards' count and mean."""

import numpy as np

from drbandit.compiled import Indices, PythonCall, Struct, Vector, kernel
from drbandit.compiled.vectors import dot

# 64 MB of entries. Past that, the older half of the rows is forgotten.
MOST_ENTRIES = 4_000_000
_ROW_FIELDS = ("keys", "counts", "means", "scatters", "weights")


class Rows(Struct):
    """Row j is items[starts[j]:starts[j + 1]], with those amounts.

    Each row ends with the item `dim`, whose amount is the action's sum less `usual_size`.
    """

    size: int
    starts: Indices
    items: Indices
    amounts: Vector
    usual_size: float
    # An action's key is its product with this random vector.
    fingerprint: Vector
    keys: Vector
    counts: Vector
    means: Vector
    # The sum of squared deviations from the row's mean.
    scatters: Vector
    # The count, less what has faded with age.
    weights: Vector
    make_room: PythonCall

    def __init__(self, dim: int) -> None:
        super().__init__(
            starts=np.zeros(65, np.int64),
            items=np.zeros(2 * (dim + 1), np.int64),
            amounts=np.zeros(2 * (dim + 1)),
            fingerprint=np.random.default_rng(0).random(dim),
            make_room=self._make_room,
            **{name: np.zeros(64) for name in _ROW_FIELDS},
        )

    def mean_action(self) -> Vector:
        end = self.starts[self.size]
        shares = np.repeat(self.counts[: self.size], np.diff(self.starts[: self.size + 1]))
        totals = np.bincount(self.items[:end], shares * self.amounts[:end])
        return totals[:-1] / self.counts[: self.size].sum()

    def _make_room(self) -> None:
        if self.starts[self.size] > MOST_ENTRIES:
            self._forget((self.size + 1) // 2)
        entries = min(2 * self.starts[self.size], MOST_ENTRIES) + self.fingerprint.size + 1
        self.items = np.resize(self.items, entries)
        self.amounts = np.resize(self.amounts, entries)
        self.starts = np.resize(self.starts, 2 * self.size + 2)
        for name in _ROW_FIELDS:
            setattr(self, name, np.resize(getattr(self, name), 2 * self.size + 1))

    def _forget(self, oldest: int) -> None:
        first = self.starts[oldest]
        self.items = self.items[first:]
        self.amounts = self.amounts[first:]
        self.starts = self.starts[oldest:] - first
        for name in _ROW_FIELDS:
            setattr(self, name, getattr(self, name)[oldest:])
        self.size -= oldest


@kernel
def row_of(s: Rows, action: Vector) -> int:
    """The action's row, which is added if it is new."""
    key = dot(action, s.fingerprint)
    for row in range(s.size - 1, -1, -1):
        if s.keys[row] == key:
            return row
    if s.size == s.keys.size or s.starts[s.size] + action.size >= s.items.size:
        s.make_room()
    row = s.size
    items = s.items
    amounts = s.amounts
    entry = s.starts[row]
    total = 0.0
    for i in range(action.size):
        if action[i] != 0:
            items[entry] = i
            amounts[entry] = action[i]
            total += action[i]
            entry += 1
    items[entry] = action.size
    amounts[entry] = total - s.usual_size
    s.starts[row + 1] = entry + 1
    s.keys[row] = key
    s.weights[row] = s.counts[row] = s.means[row] = s.scatters[row] = 0.0
    s.size += 1
    return row


@kernel
def record(s: Rows, row: int, reward: float) -> None:
    s.counts[row] += 1
    s.weights[row] += 1
    deviation = reward - s.means[row]
    s.means[row] += deviation / s.counts[row]
    s.scatters[row] += deviation * (reward - s.means[row])


@kernel(reorder=True)
def row_dot(s: Rows, row: int, vector: Vector) -> float:
    total = 0.0
    items = s.items
    amounts = s.amounts
    # Unsigned indices spare the test for a negative one.
    for entry in range(np.uint64(s.starts[row]), np.uint64(s.starts[row + 1])):
        total += amounts[entry] * vector[np.uint64(items[entry])]
    return total


@kernel
def add_row(s: Rows, row: int, factor: float, out: Vector) -> None:
    items = s.items
    amounts = s.amounts
    for entry in range(np.uint64(s.starts[row]), np.uint64(s.starts[row + 1])):
        out[np.uint64(items[entry])] += factor * amounts[entry]
