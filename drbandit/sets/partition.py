"""Kernels for a budget on each group: the group's coordinates are gathered and handed to the knapsack's."""

import math

from numpy.random import Generator

from drbandit.compiled import Indices, Struct, Vector, kernel
from drbandit.sets.knapsack import Knapsack
from drbandit.sets.knapsack import contains as group_contains
from drbandit.sets.knapsack import maximize_linear as group_maximize_linear
from drbandit.sets.knapsack import project as group_project
from drbandit.sets.knapsack import wander as group_wander


class Partition(Struct):
    # Group g is members[starts[g]:starts[g + 1]].
    members: Indices
    starts: Indices
    lower: Vector
    upper: Vector
    knapsack: Knapsack
    given: Vector
    cap: Vector
    answer: Vector


@kernel
def _enter(s: Partition, group: int, point: Vector) -> int:
    """Set the knapsack to this group and gather its part of `point`; give the group's size."""
    first = s.starts[group]
    size = s.starts[group + 1] - s.starts[group]
    s.knapsack.lower = s.lower[group]
    s.knapsack.upper = s.upper[group]
    s.knapsack.length = math.sqrt(size)
    for k in range(size):
        s.given[k] = point[s.members[first + k]]
    return size


@kernel
def _scatter(s: Partition, group: int, part: Vector, out: Vector) -> None:
    for k in range(part.size):
        out[s.members[s.starts[group] + k]] = part[k]


@kernel
def maximize_linear(s: Partition, direction: Vector, cap: Vector, out: Vector) -> None:
    for group in range(s.lower.size):
        size = _enter(s, group, direction)
        caps = s.cap[: size if cap.size else 0]
        for k in range(caps.size):
            caps[k] = cap[s.members[s.starts[group] + k]]
        group_maximize_linear(s.knapsack, s.given[:size], caps, s.answer[:size])
        _scatter(s, group, s.answer[:size], out)


@kernel
def project(s: Partition, point: Vector, out: Vector) -> None:
    for group in range(s.lower.size):
        size = _enter(s, group, point)
        group_project(s.knapsack, s.given[:size], s.answer[:size])
        _scatter(s, group, s.answer[:size], out)


@kernel
def contains(s: Partition, point: Vector) -> bool:
    inside = True
    for group in range(s.lower.size):
        inside &= group_contains(s.knapsack, s.given[: _enter(s, group, point)])
    return inside


@kernel
def wander(s: Partition, rng: Generator, point: Vector) -> None:
    for group in range(s.lower.size):
        part = s.given[: _enter(s, group, point)]
        group_wander(s.knapsack, rng, part)
        _scatter(s, group, part, point)
