"""Late feedback: how a delay is read and drawn, and where feedback waits. Rounds are counted from 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, fill
from drbandit.limits import MAX_DENSE_ENTRIES, MAX_HORIZON, whole_number

Delay = int | tuple[int, int]
NO_ROUND = 0
# A waiting round's reward and its three links.
_NUMBERS_PER_ROUND = 4


class Queue(Struct):
    """Every array is a ring: round t has the place t mod its length."""

    shortest: int
    longest: int
    horizon: int
    rng: Generator
    rewards: Vector
    gradients: Matrix
    prices: Matrix
    # The rounds that are due at the end of one round form a list. These are its ends, by the round when due.
    first_due: Indices
    last_due: Indices
    # The next round in the same list.
    following: Indices
    # Of the last step: the first round that arrived, and how many did.
    first_arrival: int
    arrived: int
    # The round whose feedback arrived last.
    last_arrival: int


def read_delay(delay: Any) -> Delay:
    """A number of rounds, or the shortest and the longest."""
    if not isinstance(delay, list | tuple | np.ndarray):
        return whole_number("delay", delay, low=0, high=MAX_HORIZON)
    if np.shape(np.array(delay, object)) != (2,):
        raise ValueError(f"delay must be a number of rounds, or (shortest, longest); got {delay!r}")
    shortest, longest = (whole_number("delay", end, low=0, high=MAX_HORIZON) for end in delay)
    if shortest > longest:
        raise ValueError(f"delay is (shortest, longest), but {shortest} is above {longest}")
    return shortest if shortest == longest else (shortest, longest)


def check_queue(longest: int, horizon: int, width: int) -> None:
    """`width` is the number of entries in a round's gradient and prices."""
    waiting = _places(longest, horizon)
    if waiting * (width + _NUMBERS_PER_ROUND) > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"a delay of {longest:,} is too large for memory: the feedback of {waiting:,} rounds would wait "
            f"at once, and the limit is {MAX_DENSE_ENTRIES:,} numbers"
        )


def new_queue(
    shortest: int, longest: int, horizon: int, rng: Generator, gradient_size: int, prices_size: int
) -> Queue:
    places = _places(longest, horizon)
    return Queue(
        shortest=shortest,
        longest=longest,
        horizon=horizon,
        rng=rng,
        rewards=np.zeros(places),
        gradients=np.zeros((places, gradient_size)),
        prices=np.zeros((places, prices_size)),
        first_due=np.zeros(places, np.int64),
        last_due=np.zeros(places, np.int64),
        following=np.zeros(places, np.int64),
    )


def _places(longest: int, horizon: int) -> int:
    return min(longest + 1, horizon)


NO_QUEUE = new_queue(0, 0, 1, np.random.default_rng(0), 0, 0)


def empty_queue(queue: Queue) -> None:
    queue.first_due[:] = NO_ROUND
    queue.first_arrival = queue.last_arrival = NO_ROUND
    queue.arrived = 0


def arrivals(queue: Queue) -> Iterator[tuple[int, int]]:
    """The rounds that arrived in the last step, each with its place."""
    round = queue.first_arrival
    while round != NO_ROUND:
        place = round % queue.rewards.size
        yield round, place
        round = int(queue.following[place])


@kernel
def hold_back(queue: Queue, round: int, reward: float, gradient: Vector, prices: Vector) -> None:
    """Keep a round's feedback until it is due. What is due after the horizon is dropped."""
    due = round + queue.shortest + int(queue.rng.random() * (queue.longest - queue.shortest + 1))
    if due > queue.horizon:
        return
    places = queue.rewards.size
    place = round % places
    queue.rewards[place] = reward
    copy(queue.gradients[place], gradient)
    copy(queue.prices[place], prices)
    queue.following[place] = NO_ROUND
    due_place = due % places
    if queue.first_due[due_place] == NO_ROUND:
        queue.first_due[due_place] = round
    else:
        queue.following[queue.last_due[due_place] % places] = round
    queue.last_due[due_place] = round


@kernel
def release(queue: Queue, now: int, gradient: Vector, prices: Vector) -> float:
    """Let out what is due at the end of round `now`. Writes its sums, and gives the sum of its rewards."""
    places = queue.rewards.size
    queue.first_arrival = queue.first_due[now % places]
    queue.first_due[now % places] = NO_ROUND
    queue.arrived = 0
    fill(gradient, 0.0)
    fill(prices, 0.0)
    reward = 0.0
    round = queue.first_arrival
    while round != NO_ROUND:
        place = round % places
        reward += queue.rewards[place]
        combine(gradient, 1.0, gradient, 1.0, queue.gradients[place])
        combine(prices, 1.0, prices, 1.0, queue.prices[place])
        queue.arrived += 1
        queue.last_arrival = round
        round = queue.following[place]
    return reward
