"""Users' Numba functions in a worker, compiled once for many runs.

Numba freezes a function's globals when it compiles it, so compiled code that outlived a run would carry that
run's constants into the next. Here it waits on a shelf, and a function takes it only if its own code and
constants are the same.
"""

import contextlib
import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

from numba.core import caching, registry, sigutils

from drbandit.compiled.fingerprints import fingerprint

# Each entry keeps alive the globals of one loading of a user's file.
_MOST_SHELVED = 256


class _Shelved(NamedTuple):
    function: Any
    compiled: Any

    def serves(self, function: Any) -> bool:
        """Code that points into Python's objects, such as a large array, is for its own function alone."""
        compiled = self.compiled
        has_pointers = compiled.objectmode or compiled.lifted or compiled.library.has_dynamic_globals
        return function is self.function or not has_pointers


_shelf: dict[Any, _Shelved] = {}
users_functions: weakref.WeakSet[Any] = weakref.WeakSet()


def start_shelving() -> None:
    """Give the shelf to each Numba function that is made from now on, but drbandit's and Numba's own."""
    construct = registry.CPUDispatcher.__init__

    def construct_with_shelf(function: Any, py_func: Any, *arguments: Any, **options: Any) -> None:
        package = (py_func.__module__ or "").partition(".")[0]
        if package in ("drbandit", "numba"):
            construct(function, py_func, *arguments, **options)
            return
        # Numba would forget a function's code when it is collected, though another may have taken that code.
        function._make_finalizer = lambda: lambda: None
        construct(function, py_func, *arguments, **options)
        function._cache = _ShelfCache(function)
        users_functions.add(function)

    registry.CPUDispatcher.__init__ = construct_with_shelf


@contextlib.contextmanager
def for_the_shelf_alone() -> Iterator[None]:
    """Afterwards, users' functions are as if what they compiled within this had not been compiled."""
    before = {function: dict(function.overloads) for function in users_functions}
    try:
        yield
    finally:
        for function in list(users_functions):
            _keep_only(function, before.get(function, {}))


def _keep_only(function: Any, overloads: dict[Any, Any]) -> None:
    # A function that was given its signatures may not compile again.
    if function._can_compile and function.overloads.keys() != overloads.keys():
        function._reset_overloads()
        for compiled in overloads.values():
            function.add_overload(compiled)


class _ShelfCache(caching.NullCache):
    def __init__(self, function: Any) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        shelved = _shelf.get(self._key(signature))
        if shelved is None or not shelved.serves(self._function):
            return None
        # Numba refuses to note its timings twice. What it loads from a disk has none either.
        return shelved.compiled._replace(metadata=None)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        _shelf[self._key(signature)] = _Shelved(self._function, compiled)
        if len(_shelf) > _MOST_SHELVED:
            del _shelf[next(iter(_shelf))]

    def _key(self, signature: Any) -> Any:
        arguments, result = sigutils.normalize_signature(signature)
        return fingerprint(self._function), repr(self._function.locals), tuple(arguments), result
