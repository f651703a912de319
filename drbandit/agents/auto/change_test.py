"""A sequential test of whether the mean of a stream has shifted, in O(1) time a sample on average.

After n samples, for each window w = 8, 16, ... that divides n, it compares the last w with the n - w before:
|difference| > 6 s sqrt(1/w + 1/(n - w)), where s^2 is the larger of the two parts' variances.
The window's own variance keeps an outlier or a run of rare events from passing for a shift.
"""

import math

import numpy as np

from drbandit.compiled import Struct, Vector, kernel

# The fewest samples that give a usable variance.
SHORTEST_WINDOW = 8
# A normal mean strays this far twice in 10^9 tests, and there is one test for every four samples.
_STANDARD_ERRORS = 6.0
# One sample in twenty is this far out by chance, so following each one up costs little.
_SUSPICIOUS = 2.0


class ChangeTest(Struct):
    samples: int
    # Sums are taken from the first sample, so that a large level costs no digits.
    first: float
    last: float
    total: float
    # Of successive samples: half their mean is a variance that one jump hardly enters.
    squared_differences: float
    # Those two sums when each current window began.
    totals_before: Vector
    squares_before: Vector
    suspicious: bool


def new_change_test() -> ChangeTest:
    return ChangeTest(totals_before=np.zeros(64), squares_before=np.zeros(64))


@kernel
def has_shifted(s: ChangeTest, sample: float, tolerance: float) -> bool:
    """Take a sample. True if the mean has shifted significantly, and by more than `tolerance`."""
    if s.samples == 0:
        s.first = s.last = sample
    elif s.samples > 1:
        deviation = math.sqrt(s.squared_differences / (2 * (s.samples - 1)))
        s.suspicious = abs(sample - s.first - s.total / s.samples) > max(_SUSPICIOUS * deviation, tolerance)
    s.samples += 1
    s.total += sample - s.first
    s.squared_differences += (sample - s.last) ** 2
    s.last = sample
    level = 0
    window = SHORTEST_WINDOW
    shifted = False
    while s.samples % window == 0:
        before = s.samples - window
        if before:
            total = s.totals_before[level]
            squares = s.squares_before[level]
            variance = max(squares / (before - 1), (s.squared_differences - squares) / window) / 2
            error = math.sqrt(variance * (1 / window + 1 / before))
            shifted |= abs((s.total - total) / window - total / before) > max(
                _STANDARD_ERRORS * error, tolerance
            )
        s.totals_before[level] = s.total
        s.squares_before[level] = s.squared_differences
        level = level + 1
        window = 2 * window
    return shifted
