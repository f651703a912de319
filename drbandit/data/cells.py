"""What a cell holds: the usual name of a column, or a number as people write it."""

import re
from functools import lru_cache
from typing import NamedTuple


class Role(NamedTuple):
    """A column that a reader needs. `option` is the keyword that picks it, and its foremost name."""

    option: str
    pattern: str

    def matches(self, name: str) -> bool:
        return re.fullmatch(self.pattern, plain(name)) is not None


Roles = tuple[Role, ...]

_NODE = "(node|vertex|id|name|label)*"
_END = "(node|vertex|id|user|name|person|character|protein|gene|author|v|n)_?"
EDGE_ROLES = (
    Role("source", f"{_NODE}(source|src|from|origin|sender){_NODE}|{_END}[1a]|startnode|u|i"),
    Role("target", f"{_NODE}(target|tgt|dst|dest|destination|to|receiver){_NODE}|{_END}[2b]|endnode|v|j"),
    Role("weight", "(edge|link)?(weights?|value|strength)|w|wt|wij"),
)
RATING_ROLES = (
    Role("user", "(user|customer|reviewer|member)s?(id|name)?|uid"),
    Role("item", "(item|movie|film|product|book|song|business)s?(id|name)?|iid|isbn|asin"),
    Role("rating", "(user|item|movie|book)?(ratings?|score|stars)|overall|value|weight"),
)

_BOOKKEEPING = re.compile(
    r"|unnamed\d+|index|row|edgeid|(unix)?(time|ts|timestamp)|timeset|date|datetime|year"
    r"|type|label|notes?|comments?|key"
)
TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|mean|average):?")
_BLANKS = " '\u2019\xa0\u202f"  # that group thousands
_FORM = r"(?a)[-+\u2212]?((\d+|[1-9]\d?\d?([%s]\d{3})+)([%s]\d*)?|[%s]\d+)([eE][-+]?\d+)?"
_NUMBER = {mark: re.compile(_FORM % (other + _BLANKS, mark, mark)) for mark, other in (".,", ",.")}
_TO_PYTHON = {mark: str.maketrans(mark + "\u2212", ".-", other + _BLANKS) for mark, other in (".,", ",.")}


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it fits."""
    return {mark: float(cell.translate(_TO_PYTHON[mark])) for mark in ".," if _NUMBER[mark].fullmatch(cell)}


@lru_cache(4096)
def plain(name: str) -> str:
    """A column name without case, punctuation, a bracketed unit or a type such as `:token`."""
    return re.sub(r"(?<=.)[(\[].*[)\]]$|:(token|float)$|[\W_]", "", name.casefold())


def is_bookkeeping(name: str) -> bool:
    """Whether a column so named holds row numbers, times or remarks."""
    return _BOOKKEEPING.fullmatch(plain(name)) is not None


def names_roles(cells: list[str], roles: Roles) -> bool:
    """Whether a row has the usual names of at least two roles."""
    return sum(any(role.matches(cell) for cell in cells) for role in roles) >= 2
