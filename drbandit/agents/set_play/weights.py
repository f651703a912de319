"""Exponential weights over the items, in a tree of sums: a draw or an update takes log n steps."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, kernel

# The weights are scaled afresh when their sum passes this, or its inverse.
_LARGEST_TOTAL = 1e100


class Weights(Struct):
    logs: Vector
    # Of n items, item i's weight is sums[n + i]. Entry j below n is the sum of entries 2j and 2j + 1.
    sums: Vector
    # The weights are exp(logs - shift).
    shift: float


def equal_weights(count: int) -> Weights:
    weights = Weights(logs=np.zeros(count), sums=np.zeros(2 * count))
    _rescale(weights)
    return weights


@kernel
def _rescale(w: Weights) -> None:
    count = w.logs.size
    w.shift = -math.inf
    for item in range(count):
        w.shift = max(w.shift, w.logs[item])
    for item in range(count):
        w.sums[count + item] = math.exp(w.logs[item] - w.shift)
    for node in range(count - 1, 0, -1):
        w.sums[node] = w.sums[2 * node] + w.sums[2 * node + 1]


@kernel
def set_log(w: Weights, item: int, log: float) -> None:
    """Set an item's log weight. At minus infinity it is never drawn."""
    sums = w.sums
    w.logs[item] = log
    node = w.logs.size + item
    total = sums[node] = math.exp(log - w.shift)
    while node > 1:
        total += sums[node ^ 1]
        node >>= 1
        sums[node] = total
    if not 1 / _LARGEST_TOTAL < total < _LARGEST_TOTAL:
        _rescale(w)


@kernel
def reinforce(w: Weights, item: int, amount: float) -> None:
    """Multiply an item's weight by exp(amount)."""
    set_log(w, item, w.logs[item] + amount)


@kernel
def probability(w: Weights, item: int) -> float:
    return w.sums[w.logs.size + item] / w.sums[1]


@kernel
def draw(w: Weights, rng: Generator) -> int:
    sums = w.sums
    left = rng.random() * sums[1]
    node = 1
    while node < w.logs.size:
        node *= 2
        # Rounding must not lead to an item without weight.
        if left >= sums[node] and sums[node + 1] > 0:
            left -= sums[node]
            node += 1
    return node - w.logs.size
