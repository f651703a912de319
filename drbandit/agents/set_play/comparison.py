"""Greedy exploration: each step of an offline greedy algorithm plays a few sets, and compares their means."""

import math

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import fill
from drbandit.offline.schedule import Schedule


class Comparison(Struct):
    """Plays each of `count` sets `repeats` times. With no set left to compare, exploration is over."""

    repeats: int
    # Whether the sets take turns. Otherwise each has its rounds in a row.
    rotates: bool
    count: int
    played: int
    means: Vector


def repeats_for(scale: float) -> int:
    """Exploring for m rounds costs m, and an error of m^(-1/2) costs `scale` times that."""
    return max(1, math.ceil(scale ** (2 / 3)))


def remark_if_unfinished(schedule: Schedule, rounds: int, horizon: int) -> None:
    if rounds >= horizon:
        schedule.remark(f"exploration takes up to {rounds:,} rounds, so the horizon can end before it does")


@kernel
def begin(c: Comparison, count: int) -> None:
    c.count = count
    c.played = 0
    fill(c.means, 0.0)


@kernel
def turn(c: Comparison) -> int:
    """Which of the sets this round plays."""
    return c.played % c.count if c.rotates else c.played // c.repeats


@kernel
def record(c: Comparison, reward: float) -> bool:
    """Whether this reward completes the means."""
    if c.count == 0:
        return False
    c.means[turn(c)] += reward / c.repeats
    c.played += 1
    return c.played == c.count * c.repeats
