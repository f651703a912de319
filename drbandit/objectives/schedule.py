"""Which weights each round has. A schedule keeps its distinct weights as the rows of a sparse matrix."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from drbandit.compiled import Indices, Struct, Vector, kernel, per_thread
from drbandit.limits import whole_number
from drbandit.objectives.inputs import as_sparse
from drbandit.options import unknown

SCHEDULES = ("switch", "drift", "random", "cycle")
DRIFT_STEPS = 64
MAX_PHASES = 10**6
# Random rounds that are counted in one compiled call, so that Ctrl-C is heard.
_COUNTED_AT_ONCE = 10**8


class Clock(Struct):
    """A run's place in its schedule. Part p of the horizon has row p mod `rows`."""

    horizon: int
    # Zero if each round is a part.
    parts: int
    rows: int
    # If so, each round's row is a hash of `key` and the round.
    random: bool
    key: int
    rounds: int
    row: int
    row_until: int


@kernel
def _first_round(clock: Clock, part: int) -> int:
    """ceil(part x horizon / parts), without that product, which can overflow."""
    length, rest = divmod(clock.horizon, clock.parts)
    return part * length + (part * rest + clock.parts - 1) // clock.parts


@kernel
def _drawn_row(key: int, round: int, rows: int) -> int:
    """SplitMix64 (Steele, Lea and Flood 2014), whose n-th draw needs none of the earlier ones."""
    z: Any = np.uint64(key) + np.uint64(round) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return int(np.int64(z >> np.uint64(11)) * 2.0**-53 * rows)


@kernel
def _look_up(clock: Clock) -> None:
    """Set the row of the next round, and the round at which it may change."""
    if clock.parts == 0:
        clock.row = (
            _drawn_row(clock.key, clock.rounds, clock.rows) if clock.random else clock.rounds % clock.rows
        )
        clock.row_until = clock.rounds + 1
        return
    # Rounding can put this estimate one part off.
    part = int(clock.rounds * (clock.parts / clock.horizon)) + 1
    while _first_round(clock, part) > clock.rounds:
        part -= 1
    clock.row = part % clock.rows
    clock.row_until = _first_round(clock, part + 1)


@kernel
def tick(clock: Clock) -> int:
    """Begin the next round, and give its row."""
    if clock.rounds >= clock.row_until:
        _look_up(clock)
    clock.rounds += 1
    return clock.row


@kernel
def _row_at(clock: Clock, round: int, horizon: int) -> int:
    clock.rounds = round
    clock.horizon = horizon
    _look_up(clock)
    return clock.row


@kernel
def _count(clock: Clock, until: int, counts: Indices) -> None:
    """Add up the rounds that each row has, on the way to round `until`."""
    if clock.random:
        key = clock.key
        start = clock.rounds
        stop = min(until, clock.rounds + _COUNTED_AT_ONCE)
        for round in range(start, stop):
            counts[np.uint64(_drawn_row(key, round, counts.size))] += 1
        clock.rounds = stop
        return
    while clock.rounds < until:
        _look_up(clock)
        stop = min(clock.row_until, until)
        counts[clock.row] += stop - clock.rounds
        clock.rounds = stop


class Schedule:
    """The weights of `count` functions over any horizon. The arguments are those of `Changing`."""

    def __init__(self, count: int, schedule: Any, phases: int | None, seed: int) -> None:
        self.name = schedule if isinstance(schedule, str) else "weights"
        if isinstance(schedule, str) and schedule not in SCHEDULES:
            raise unknown("schedule", schedule, SCHEDULES)
        if phases is not None and self.name in ("random", "cycle"):
            raise ValueError(
                f"the schedule {schedule!r} has a function for each round, so it takes no phases"
            )
        if phases is not None:
            phases = whole_number("phases", phases, high=MAX_PHASES)
        entropy = np.random.SeedSequence(whole_number("seed", seed, low=0), spawn_key=(0x5C4ED,))
        self._key = int(entropy.generate_state(1, np.uint64)[0]) // 2
        self.weights = sparse.eye_array(count, format="csr")
        self._parts = 0
        if self.name == "weights":
            self.weights = _checked_weights(schedule, count, phases)
            self._parts = self.weights.shape[0]
        elif self.name == "switch":
            self._parts = phases or count
        elif self.name == "drift":
            self.weights = _fades(count)
            self._parts = (phases or count) * DRIFT_STEPS
        # Zero if each round has a function of its own.
        self.phases = self._parts // DRIFT_STEPS if self.name == "drift" else self._parts
        if 0 < self._parts < self.weights.shape[0]:
            self.weights = self.weights[: self._parts]
        self.rows: int = self.weights.shape[0]

    def clock(self, horizon: int, rounds: int = 0) -> Clock:
        """A clock that has `rounds` of `horizon` rounds behind it."""
        random = self.name == "random"
        return Clock(
            horizon=horizon, parts=self._parts, rows=self.rows, random=random, key=self._key, rounds=rounds
        )

    def row_at(self, round: int, horizon: int) -> int:
        return _row_at(self._probe, round, horizon)

    @per_thread
    def _probe(self) -> Clock:
        return self.clock(1)

    def counts(self, horizon: int, start: int, stops: Iterable[int]) -> Iterator[Indices]:
        """For each of the ascending `stops`, how many rounds from `start` up to it have each row."""
        clock = self.clock(horizon, start)
        counts = np.zeros(self.rows, np.int64)
        for stop in stops:
            if not clock.rounds <= stop <= horizon:
                raise ValueError(f"rounds must ascend from {start} to the horizon, {horizon}; got {stop}")
            if self.name == "cycle":
                laps = (stop - clock.rounds) // self.rows
                counts += laps
                clock.rounds += laps * self.rows
            while clock.rounds < stop:
                _count(clock, stop, counts)
            yield counts.copy()

    def mean_weights(self, horizon: int | None) -> Vector:
        """Each function's mean weight over `horizon` rounds, or with None in the long run."""
        if horizon is not None:
            (counts,) = self.counts(horizon, 0, [horizon])
        else:
            laps, rest = divmod(self._parts or self.rows, self.rows)
            counts = laps + (np.arange(self.rows) < rest)
        return (counts / counts.sum()) @ self.weights

    def row_weights(self, row: int) -> Vector:
        return self.weights[[row]].toarray()[0]


def _fades(count: int) -> sparse.csr_array:
    """Each function fades into the next, and the last into the first."""
    rows = np.arange(count * DRIFT_STEPS)
    fading = rows // DRIFT_STEPS
    share = rows % DRIFT_STEPS / DRIFT_STEPS
    places = np.tile(rows, 2), np.append(fading, (fading + 1) % count)
    weights = sparse.csr_array((np.append(1 - share, share), places), shape=(rows.size, count))
    weights.eliminate_zeros()
    return weights


def _checked_weights(schedule: Any, count: int, phases: int | None) -> sparse.csr_array:
    wanted = (
        f"schedule must be one of {', '.join(SCHEDULES)}, or rows of {count} weights, one for each function"
    )
    try:
        weights = as_sparse("schedule", schedule)
    except ValueError as error:
        raise ValueError(f"{wanted}: {error}") from None
    if weights.shape[1] != count:
        raise ValueError(f"{wanted}; got shape {weights.shape}")
    if weights.min() < 0:
        raise ValueError(f"schedule has the negative weight {weights.min():g}, which breaks DR-submodularity")
    if weights.max() == 0:
        raise ValueError("every weight in schedule is 0")
    if phases not in (None, weights.shape[0]):
        raise ValueError(f"schedule has {weights.shape[0]} rows, one for each phase, but phases is {phases}")
    return weights
