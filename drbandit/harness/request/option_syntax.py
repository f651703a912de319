"""The text `name[key=value,...]` that names an env or an agent."""

import math
import re
from collections.abc import Mapping
from typing import Any

_TOKEN = re.compile(r"""\s*("[^"]*"|'[^']*'|[\[\],=]|[^\[\],="'\s](?:[^\[\],=]*[^\[\],=\s])?)\s*""")
_INTEGER = re.compile(r"[+-]?\d+(_\d+)*")
_REAL = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf)")
_CONSTANTS = {"true": True, "false": False, "none": None}
_MARKS = ("[", "]", ",", "=", "")
MAX_NESTING = 32
_TOO_DEEP = f"lists are nested more than {MAX_NESTING} deep"
_LONGEST_QUOTE = 200


def parse_spec(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the options.

    >>> parse_spec("my.py:Mine[step=0.1, rounds=1e4, start=[0, 1], fast=true, note='a,b']")
    ('my.py:Mine', {'step': 0.1, 'rounds': 10000, 'start': [0, 1], 'fast': True, 'note': 'a,b'})
    """
    # A bracket that a slash or a file's suffix follows, with no "=" inside, is part of a path.
    opening = re.search(r"\[(?![^\]=]*\][^\[=]*[/\\.])", text)
    name = text[: opening.start()] if opening else text
    try:
        if not name.strip():
            raise ValueError("the name is missing")
        return name.strip(), _options(_tokens(text[len(name) :])) if opening else {}
    except ValueError as error:
        shown = text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."
        raise ValueError(f"cannot read {shown!r}: {error}. The form is name[key=value,key=value]") from None


def format_spec(name: str, options: Mapping[str, Any]) -> str:
    """The text that `parse_spec` reads back."""
    inside = ",".join(f"{key}={format_value(value)}" for key, value in options.items())
    return f"{name}[{inside}]" if options else name


def parse_word(word: str) -> Any:
    """A number, true, false or none; otherwise the word itself. 1e4 is an int, so that it can count."""
    lower = word.lower()
    if _INTEGER.fullmatch(lower):
        return int(lower)
    if _REAL.fullmatch(lower):
        number = float(lower)
        return int(number) if "e" in lower and number.is_integer() and abs(number) < 2**53 else number
    return _CONSTANTS.get(lower, word)


def _tokens(text: str) -> list[str]:
    """The tokens as a stack, the first on top, over an empty one that marks the end."""
    tokens = []
    position = 0
    while position < len(text):
        if not (match := _TOKEN.match(text, position)):
            raise ValueError("a quote is not closed")
        tokens.append(match[1])
        position = match.end()
    return ["", *reversed(tokens)]


def _options(tokens: list[str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    tokens.pop()
    while not _closes(tokens):
        key = tokens.pop().replace("-", "_")
        if not key.isidentifier() or tokens.pop() != "=":
            raise ValueError(f"expected key=value at {key!r}")
        if key in options:
            raise ValueError(f"{key} is given twice")
        options[key] = _item(tokens)
    if tokens[-1]:
        raise ValueError(f"{tokens[-1]!r} follows the closing bracket")
    return options


def _item(tokens: list[str], depth: int = 0) -> Any:
    """A value and the comma after it."""
    token = tokens.pop()
    value: Any
    if token == "[":
        if depth == MAX_NESTING:
            raise ValueError(_TOO_DEEP)
        value = []
        while not _closes(tokens):
            value.append(_item(tokens, depth + 1))
    elif token in _MARKS:
        raise ValueError("a value is missing")
    else:
        value = token[1:-1] if token[0] in "\"'" else parse_word(token)
    if tokens[-1] == ",":
        tokens.pop()
    elif tokens[-1] not in ("]", ""):
        raise ValueError(f"expected a comma before {tokens[-1]!r}")
    return value


def _closes(tokens: list[str]) -> bool:
    if not tokens[-1]:
        raise ValueError("a bracket is not closed")
    return tokens[-1] == "]" and bool(tokens.pop())


def format_value(value: Any, depth: int = 0) -> str:
    if isinstance(value, list | tuple):
        if depth == MAX_NESTING:
            raise ValueError(_TOO_DEEP)
        return f"[{','.join(format_value(item, depth + 1) for item in value)}]"
    if isinstance(value, str):
        if re.fullmatch(r"[\w./:\\-]+", value) and parse_word(value) == value:
            return value
        return f"'{value}'" if '"' in value else f'"{value}"'
    if value is None or (isinstance(value, int | float) and not math.isnan(value)):
        return str(value).lower()
    raise ValueError(f"an option is a number, a boolean, text or a list of those, got {value!r}")
