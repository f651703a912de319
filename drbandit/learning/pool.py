"""Any agent under a delay of at most k: k + 1 copies take turns, and each rests until its feedback is in.

A copy plays an ordinary game of T / (k + 1) rounds, so a bound of T^s becomes (k + 1)^(1 - s) T^s.
"""

import functools
import gc
import numbers
import sys
from collections.abc import Callable, Mapping, Sequence
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Indices, Matrix, Struct, Vector, kernel, vectors
from drbandit.learning.assumptions import Guarantee
from drbandit.learning.batches import OneAtATime
from drbandit.learning.feedback import Feedback
from drbandit.learning.protocol import NO_QUERY, CompiledAgent, Learner, compiled_learner, round_of
from drbandit.learning.task import Task, own_copy
from drbandit.limits import MAX_COPIED_BYTES

_NOBODY = -1


def pooled(build: Callable[[Task, Generator], Any], task: Task, rng: Generator, kind: Any = None) -> Any:
    """The agent that `build` makes, or a pool of them if the task needs one. `kind` is its class."""
    if not task.delay:
        return build(task, rng)
    while isinstance(kind, functools.partial):
        kind = kind.func
    declared = getattr(kind, "handles_delay", False)
    if declared and getattr(agent := build(task, rng), "handles_delay", False):
        return agent
    # Worked out now, so that it is copied and not worked out again for each copy.
    _ = task.action_set.diameter
    copies = [build(task_of_copy(task), rng)]
    if not declared and getattr(copies[0], "handles_delay", False):
        # Only its constructor says so.
        return build(task, rng)
    count = _pool_size(task)
    while len(copies) < count:
        copies.append(build(task_of_copy(task), rng))
        if len(copies) == 2:
            _check_memory(task.delay, count, *copies)
    is_compiled = all(compiled_learner(copy) for copy in copies)
    return (CompiledPool if is_compiled else PythonPool)(task, copies)


def task_of_copy(task: Task) -> Task:
    return own_copy(task, horizon=_rounds_of_copy(task), delay=0)


def _pool_size(task: Task) -> int:
    return min(task.delay + 1, task.horizon)


def _rounds_of_copy(task: Task) -> int:
    return -(-task.horizon // _pool_size(task))


def _check_memory(delay: int, count: int, first: Any, second: Any) -> None:
    seen: set[int] = set()
    # What the second copy shares with the first is paid for once.
    _bytes_reached(first, seen)
    size = count * _bytes_reached(second, seen)
    if size > MAX_COPIED_BYTES:
        raise ValueError(
            f"a delay of {delay:,} needs a pool of {count:,} copies of {type(first).__name__}, which is too "
            f"large for memory: about {size / 2**30:,.1f} GiB, where the limit is "
            f"{MAX_COPIED_BYTES // 2**30} GiB. Shorten the delay, or use an agent with handles_delay = True"
        )


def _bytes_reached(root: Any, seen: set[int]) -> int:
    """An estimate of the data that `root` holds, without what is in `seen`. A plug-in need not pickle."""
    total = 0
    waiting = [root]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType | BuiltinFunctionType):
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)
        waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total


class _Copies:
    """What a pool says of itself, which follows from what its copies say."""

    handles_delay = True
    copies: Sequence[Any]

    def _take_traits(self, copies: Sequence[Any]) -> None:
        self.copies = copies
        self.queries_outside = getattr(copies[0], "queries_outside", False)
        self.queries_per_round = getattr(copies[0], "queries_per_round", 0.0)
        self.round_work = getattr(copies[0], "round_work", 0.0)

    @property
    def guarantees(self) -> list[Guarantee]:
        """Those that every copy still has."""
        first, *others = (tuple(getattr(copy, "guarantees", ())) for copy in self.copies)
        return [each._replace(delayed=True) for each in first if all(each in other for other in others)]

    @property
    def note(self) -> str:
        own = getattr(self.copies[0], "note", None)
        return f"a pool of {len(self.copies):,} copies" + (f"; {own}" if own else "")

    @property
    def metrics(self) -> dict[str, Any]:
        """The mean of each over the copies that have it."""
        gathered: dict[str, list[Any]] = {}
        for copy in self.copies:
            reported = getattr(copy, "metrics", None)
            for name, value in reported.items() if isinstance(reported, Mapping) else ():
                gathered.setdefault(name, []).append(value)
        return {name: _mean(values) for name, values in gathered.items()}


def _mean(values: list[Any]) -> Any:
    """What is no number is passed on, for the run's record to say so."""
    for value in values:
        if not (isinstance(value, numbers.Real) or getattr(value, "ndim", None) == 0):
            return value
    return sum(map(float, values)) / len(values)


class _Turns(Struct):
    copies: list[Learner]
    rounds: int
    # The copy whose feedback is being told, if that copy still listens.
    listener: int
    # For each copy, the round in which it committed or else 0, and its action then.
    commit_rounds: Indices
    commits: Matrix


@kernel
def _propose(s: _Turns, action: Vector) -> bool:
    turn = s.rounds % len(s.copies)
    s.rounds += 1
    if s.commit_rounds[turn]:
        vectors.copy(action, s.commits[turn])
    elif s.copies[turn].propose(action):
        s.commit_rounds[turn] = s.rounds
        vectors.copy(s.commits[turn], action)
    # Copies may commit to different actions.
    return False


@kernel
def _arrive(s: _Turns, round: int, prices: Vector) -> None:
    s.listener = (round - 1) % len(s.copies)
    if 0 < s.commit_rounds[s.listener] < round:
        s.listener = _NOBODY
    else:
        s.copies[s.listener].arrive((round - 1) // len(s.copies) + 1, prices)


@kernel
def _learn(s: _Turns, reward: float, gradient: Vector) -> None:
    if s.listener != _NOBODY:
        s.copies[s.listener].learn(reward, gradient)


@kernel
def _ask(s: _Turns, point: Vector) -> int:
    return NO_QUERY if s.listener == _NOBODY else s.copies[s.listener].ask(point)


@kernel
def _answer(s: _Turns, value: float, gradient: Vector) -> None:
    s.copies[s.listener].answer(value, gradient)


class CompiledPool(_Copies, CompiledAgent):  # type: ignore[override, misc]
    def __init__(self, task: Task, copies: Sequence[CompiledAgent]) -> None:
        self._take_traits(copies)
        state = _Turns(
            copies=[copy.learner for copy in copies],
            commit_rounds=np.zeros(len(copies), np.int64),
            commits=np.zeros((len(copies), task.action_set.dim)),
        )
        queries = {"ask": _ask, "answer": _answer} if copies[0].learner.asks else {}
        super().__init__(task, state, _propose, _learn, arrive=_arrive, **queries)


class PythonPool(_Copies):
    def __init__(self, task: Task, copies: Sequence[Any]) -> None:
        self._take_traits(copies)
        rounds_each = _rounds_of_copy(task)
        self._players = [
            OneAtATime(copy, task, rounds_each) if hasattr(copy, "act_batch") else copy for copy in copies
        ]
        self._rounds = 0
        # A copy that has committed is left alone after that round's feedback, as it is in any run.
        self._commits: dict[int, Any] = {}
        self._last_heard = [task.horizon] * len(copies)

    def act(self) -> Any:
        turn = self._rounds % len(self._players)
        self._rounds += 1
        if turn in self._commits:
            return self._commits[turn]
        action = self._players[turn].act()
        if getattr(self._players[turn], "commit_forever", False):
            self._commits[turn] = action
            self._last_heard[turn] = self._rounds
        return action

    def observe(self, feedback: Feedback) -> None:
        for arrival in feedback.arrivals:
            laps, turn = divmod(round_of(arrival) - 1, len(self._players))
            if arrival.round <= self._last_heard[turn]:
                self._players[turn].observe(arrival._replace(round=laps + 1))
