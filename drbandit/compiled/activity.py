"""What Numba is doing in this process, for the worker that times it and the copies that repeat it."""

import contextlib
import pickle
import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple

from numba.core import event, registry

from drbandit.compiled.cache import LOOKUP
from drbandit.compiled.fingerprints import fingerprint
from drbandit.compiled.shelf import users_functions


class Overload(NamedTuple):
    """A Numba function for one list of argument types, in a form that can be sent to another process."""

    module: str
    name: str
    fingerprint: str
    arguments: bytes

    @property
    def is_built_in(self) -> bool:
        return self.module.startswith("drbandit.")

    def prepare(self) -> None:
        """Load or compile it, if this process has the same function with the same constants."""
        # What fails here is left to whoever calls the function.
        with contextlib.suppress(Exception):
            for function in self._namesakes():
                if fingerprint(function) == self.fingerprint:
                    function.compile(pickle.loads(self.arguments))

    def _namesakes(self) -> list[Any]:
        if self.is_built_in:
            return [pkgutil.resolve_name(f"{self.module}:{self.name}")]
        return [function for function in users_functions if function.py_func.__qualname__ == self.name]


def start_compiler() -> None:
    """Do now what Numba does before its first function is loaded, which takes a fifth of a second."""
    registry.cpu_target.target_context.refresh()


def record_overloads() -> list[Overload]:
    """A list that gains each overload that is loaded or compiled from now on."""
    overloads: list[Overload] = []

    def add(started: Any) -> None:
        function = started.data["dispatcher"]
        module = function.py_func.__module__ or ""
        if module.partition(".")[0] == "numba":
            return
        with contextlib.suppress(Exception):
            arguments = pickle.dumps(tuple(started.data["args"]))
            overloads.append(
                Overload(module, function.py_func.__qualname__, fingerprint(function), arguments)
            )

    event.register(LOOKUP, _Listener(add))
    event.register("numba:compile", _Listener(add))
    return overloads


def on_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, the first time this process compiles instead of loading from the cache."""
    pending = [notify]

    def first_time(_: Any) -> None:
        if pending:
            pending.pop()()

    event.register("numba:compile", _Listener(first_time))


def around_compiler(entered: Callable[[], None], left: Callable[[], None]) -> None:
    """Call these whenever Numba starts and stops compiling or loading. The calls can nest."""
    event.register("numba:compiler_lock", _Listener(lambda _: entered(), lambda _: left()))


class _Listener(event.Listener):
    def __init__(self, started: Callable[[Any], None], ended: Callable[[Any], None] = lambda _: None) -> None:
        self._started = started
        self._ended = ended

    def on_start(self, happening: Any) -> None:
        self._started(happening)

    def on_end(self, happening: Any) -> None:
        self._ended(happening)
