"""Errors in a problem file that name the table and the key."""

import contextlib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from drbandit.options import options_of, unknown
from drbandit.problems.problem import Problem

# With several [[objective]] tables, these keys at the top of the file go to `Changing`.
SCHEDULE_KEYS = ("schedule", "phases", "seed")


@contextlib.contextmanager
def blaming(place: str) -> Iterator[None]:
    try:
        yield
    # A value of the wrong type in a file is bad input like any other.
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{place} {error}") from error


def check_keys(function: Callable[..., Any], given: Mapping[str, Any], also: Iterable[str] = ()) -> None:
    """`also` are keys that the caller has taken out, and that a mistyped one may mean."""
    known = options_of(function)
    for key in given:
        if key not in known:
            if key in options_of(Problem) or key in SCHEDULE_KEYS:
                raise ValueError(f"the key {key!r} belongs at the top of the file, above the first table")
            raise unknown("key", key, [*known, *also])
    for key, default in known.items():
        if default is inspect.Parameter.empty and key not in given:
            raise ValueError(f"the key {key!r} is missing")
