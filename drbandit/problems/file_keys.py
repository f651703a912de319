"""Errors in a problem file that name the table and the key."""

import contextlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from drbandit.options import options_of, unknown
from drbandit.problems.problem import Problem


@contextlib.contextmanager
def blaming(place: str) -> Iterator[None]:
    try:
        yield
    # A value of the wrong type in a file is bad input like any other.
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{place} {error}") from error


def check_keys(function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    known = options_of(function)
    for key in given:
        if key not in known:
            if key in options_of(Problem):
                raise ValueError(f"the key {key!r} belongs at the top of the file, above the first table")
            raise unknown("key", key, known)
    for key, default in known.items():
        if default is inspect.Parameter.empty and key not in given:
            raise ValueError(f"the key {key!r} is missing")
