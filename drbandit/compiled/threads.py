"""Scratch space and warm starts for objects that threads share."""

import copy
import functools
import threading
import weakref
from typing import Any, TypeVar

Value = TypeVar("Value")


class per_thread(functools.cached_property[Value]):
    """Like `functools.cached_property`, but each thread builds its own value, and so does each copy."""

    copied = False

    def __get__(self, owner: Any, _: type | None = None) -> Value:  # type: ignore[override]
        if owner is None:
            return self  # type: ignore[return-value]
        values = owner.__dict__.get(self.attrname)
        # A shallow copy finds the original's values here.
        if values is None or values.owner() is not owner:
            values = owner.__dict__[self.attrname] = _ByThread(weakref.ref(owner), self.copied)
        if values.value is None:
            values.value = self.func(owner)
        return values.value

    def __set__(self, owner: Any, value: Any) -> None:
        raise AttributeError(f"{self.attrname} is built by each thread, and cannot be set")


class per_thread_state(per_thread[Value]):
    """A `per_thread` value that later answers depend on: a pickle or deep copy keeps its thread's."""

    copied = True


def cold_copy(owner: Value) -> Value:
    """A deep copy with no `per_thread_state` in it, so that no answer depends on earlier calls."""
    return copy.deepcopy(owner, {id(cold_copy): True})


class _ByThread(threading.local):
    value: Any = None

    def __init__(self, owner: weakref.ref, copied: bool) -> None:
        self.owner = owner
        self.copied = copied

    def __reduce__(self) -> tuple[Any, ...]:
        kept = self.copied and self.value is not None
        return _restore, (self.owner(), self.value) if kept else (None, None)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return None if id(cold_copy) in memo else _restore(*copy.deepcopy(self.__reduce__()[1], memo))


def _restore(owner: Any, value: Any) -> _ByThread | None:
    if owner is None:
        return None
    values = _ByThread(weakref.ref(owner), copied=True)
    values.value = value
    return values
