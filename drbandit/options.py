"""Errors for mistyped names that say what was probably meant."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any


def unknown(what: str, name: Any, known: Iterable[str]) -> ValueError:
    choices = list({choice.lower(): choice for choice in known}.values())
    hint = spelling_hint(name, choices)
    return ValueError(f"unknown {what} {name!r}{hint} Known: {', '.join(choices) or 'none'}")


def spelling_hint(name: Any, known: Iterable[str]) -> str:
    """The end of a sentence about a wrong name: the nearest known one, or else a full stop."""
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    return f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else "."


def options_of(function: Callable[..., Any], skip: int = 0) -> dict[str, Any]:
    """The keyword parameters after the first `skip`, with their defaults."""
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    return {p.name: p.default for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def check_options(
    owner: str,
    function: Callable[..., Any],
    given: Mapping[str, Any],
    skip: int = 0,
    also: Iterable[str] = (),
) -> None:
    """Refuse a keyword that `function` does not take. `also` are names the caller handles itself."""
    if not given:
        return
    if any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values()):
        return
    known = options_of(function, skip)
    for name in given:
        if name not in known:
            raise unknown(f"{owner} option", name, [*known, *also])
