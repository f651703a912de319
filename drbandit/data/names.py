"""What headers call their columns."""

import re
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


def plain(name: str) -> str:
    """A column name without case, punctuation, a bracketed unit or a type such as `:token`."""
    return re.sub(r"(?<=.)[(\[].*[)\]]$|:(token|float)$|[\W_]", "", name.casefold())


def is_bookkeeping(name: str) -> bool:
    """Whether a column so named holds row numbers, times or remarks."""
    return _BOOKKEEPING.fullmatch(plain(name)) is not None


def names_roles(cells: list[str], roles: Roles) -> bool:
    """Whether a row has the usual names of at least two roles."""
    return sum(any(role.matches(cell) for cell in cells) for role in roles) >= 2
