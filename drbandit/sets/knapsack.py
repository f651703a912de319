"""Kernels for lower <= costs.x <= upper on the cube. They use as many costs as the point has coordinates."""

import math

from numpy.random import Generator

from drbandit.compiled import Indices, Struct, Vector, kernel
from drbandit.compiled.vectors import dot
from drbandit.sets.region import TOLERANCE, in_cube


class Knapsack(Struct):
    costs: Vector
    lower: float
    upper: float
    # The length of the cost vector, which turns an excess into a distance.
    length: float
    ratios: Vector
    heap: Indices


@kernel
def _sink(ratios: Vector, heap: Indices, size: int, parent: int) -> None:
    ratio = ratios[parent]
    item = heap[parent]
    child = 2 * parent + 1
    while child < size:
        if child + 1 < size and ratios[child + 1] > ratios[child]:
            child += 1
        if ratios[child] <= ratio:
            break
        ratios[parent] = ratios[child]
        heap[parent] = heap[child]
        parent = child
        child = 2 * child + 1
    ratios[parent] = ratio
    heap[parent] = item


@kernel
def maximize_linear(s: Knapsack, direction: Vector, cap: Vector, out: Vector) -> None:
    """Buy in order of gain per cost; a heap orders only as many as are bought."""
    costs = s.costs
    ratios = s.ratios
    heap = s.heap
    size = 0
    for i in range(out.size):
        out[i] = 0.0
        if costs[i] > 0:
            ratios[size] = direction[i] / costs[i]
            heap[size] = i
            size += 1
        elif direction[i] > 0:
            out[i] = min(cap[i], 1.0) if cap.size else 1.0
    for parent in range(size // 2 - 1, -1, -1):
        _sink(ratios, heap, size, parent)
    spent = 0.0
    while size > 0:
        i = heap[0]
        left = (s.upper if ratios[0] > 0 else s.lower) - spent
        room = min(cap[i], 1.0) if cap.size else 1.0
        if left <= room * costs[i]:
            out[i] = max(min(left / costs[i], room), 0.0)
            break
        out[i] = room
        spent += room * costs[i]
        size -= 1
        ratios[0] = ratios[size]
        heap[0] = heap[size]
        _sink(ratios, heap, size, 0)


@kernel(reorder=True)
def _spend_at(costs: Vector, y: Vector, price: float, out: Vector) -> tuple[float, float]:
    """Set out = clip(y - price costs); give its spend and how fast that falls with the price."""
    spent = slope = 0.0
    for i in range(y.size):
        moved = y[i] - price * costs[i]
        out[i] = clipped = min(max(moved, 0.0), 1.0)
        spent += costs[i] * clipped
        slope += costs[i] * costs[i] if moved == clipped else 0.0
    return spent, slope


@kernel
def project(s: Knapsack, y: Vector, out: Vector) -> None:
    """Find the constraint's multiplier by Newton's method, inside a bracket that bisection falls back on."""
    price = 0.0
    low = -math.inf
    high = math.inf
    spent, slope = _spend_at(s.costs, y, price, out)
    target = min(max(spent, s.lower), s.upper)
    while abs(spent - target) > 1e-13 * (s.length + target):
        low, high = (price, high) if spent > target else (low, price)
        price += (spent - target) / slope
        if not low < price < high:
            if math.isinf(high - low):
                least, most = _price_range(s.costs, y)
                low = max(low, least)
                high = min(high, most)
            price = 0.5 * (low + high)
            if not low < price < high:
                break
        spent, slope = _spend_at(s.costs, y, price, out)


@kernel
def _price_range(costs: Vector, y: Vector) -> tuple[float, float]:
    low = high = 0.0
    for i in range(y.size):
        if costs[i] > 0:
            low = min(low, (y[i] - 2.0) / costs[i])
            high = max(high, (y[i] + 1.0) / costs[i])
    return low, high


@kernel
def contains(s: Knapsack, x: Vector) -> bool:
    # Beside one huge cost, a tiny distance from the constraint can be the whole budget.
    slack = TOLERANCE * min(s.length, s.upper + TOLERANCE * s.length)
    return in_cube(x) and s.lower - slack <= dot(x, s.costs) <= s.upper + slack


@kernel
def wander(s: Knapsack, rng: Generator, x: Vector) -> None:
    """One Gibbs sweep: each coordinate trades with a random other one, then with the unspent budget."""
    costs = s.costs
    spent = dot(x, s.costs)
    for i in range(x.size):
        if costs[i] == 0:
            x[i] = rng.random()
            continue
        j = int(rng.random() * x.size)
        if j != i and costs[j] > 0:
            pooled = costs[i] * x[i] + costs[j] * x[j]
            x[i] = _between(rng, (pooled - costs[j]) / costs[i], pooled / costs[i])
            x[j] = min(max((pooled - costs[i] * x[i]) / costs[j], 0.0), 1.0)
        spent -= costs[i] * x[i]
        x[i] = _between(rng, (s.lower - spent) / costs[i], (s.upper - spent) / costs[i])
        spent += costs[i] * x[i]


@kernel
def _between(rng: Generator, low: float, high: float) -> float:
    low = min(max(low, 0.0), 1.0)
    high = min(max(high, 0.0), 1.0)
    return low + rng.random() * (high - low)
