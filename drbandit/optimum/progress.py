"""How far the work on a problem's reference values has come, for whoever listens in this thread."""

import contextlib
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Listener = Callable[[float], None]

# `problem.optimum` works out the limit first, which counts as this much of the whole.
LIMIT_SHARE = 0.25
_CALLS = 32

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextlib.contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Within this block, `listener` is told the share of the work that is done, from 0 to 1."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(share: float) -> None:
    if listener := _listener.get():
        listener(share)


@contextlib.contextmanager
def part(start: float, end: float) -> Iterator[None]:
    """Shares reported within this block run from `start` to `end` of the work around it."""
    outer = _listener.get()
    with listening(outer and (lambda share: outer(min(start + share * (end - start), end)))):
        yield
    report(end)


def steps(total: int, effort: float = 1.0) -> Iterator[int]:
    """Rising counts that end at `total`. Short compiled calls let progress be shown and Ctrl-C be heard."""
    calls = math.ceil(_CALLS * effort)
    for call in range(1, calls + 1):
        yield total * call // calls
        report(call / calls)
