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
# What a total or an average may be over: Q1, 2025, Jan, a week.
_SPAN = (
    r"[qh]\d|fy\d*|\d+|grand|sub|overall|running|to|date|of|all|per|(day|week|month|quarter|year)(ly|s)?"
    r"|daily|annual|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)
_TOTAL = r"(grand|sub)?totals?|sum|(zwischen|gesamt)?summe|gesamt|totaal|ytd"
_AVERAGE = r"average|avg|mean|durchschnitt|mittelwert"

DECIMAL_MARKS = (".", ",")
_MINUS_SIGN = "\u2212"
_GROUPING_BLANKS = " '\u2019\xa0\u202f"


class _Notation:
    """Numbers with one decimal mark. The other mark, blanks and apostrophes may group thousands."""

    def __init__(self, decimal: str, grouping: str) -> None:
        grouping += _GROUPING_BLANKS
        whole = rf"\d+|[1-9]\d?\d?([{grouping}]\d{{3}})+"
        digits = rf"({whole})([{decimal}]\d*)?|[{decimal}]\d+"
        self.fits = re.compile(rf"[-+{_MINUS_SIGN}]?({digits})([eE][-+]?\d+)?", re.ASCII).fullmatch
        self._to_python = str.maketrans(decimal + _MINUS_SIGN, ".-", grouping)

    def value(self, cell: str) -> float:
        return float(cell.translate(self._to_python))


_NOTATIONS = {".": _Notation(decimal=".", grouping=","), ",": _Notation(decimal=",", grouping=".")}


def is_number(cell: str) -> bool:
    return bool(_NOTATIONS["."].fits(cell) or _NOTATIONS[","].fits(cell))


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it fits."""
    return {mark: notation.value(cell) for mark, notation in _NOTATIONS.items() if notation.fits(cell)}


def has_mark(cell: str) -> bool:
    return "." in cell or "," in cell


@lru_cache(4096)
def plain(name: str) -> str:
    """A column name without case, punctuation, a bracketed unit or a type such as `:token`."""
    return re.sub(r"(?<=.)[(\[].*[)\]]$|:(token|float)$|[\W_]", "", name.casefold())


def is_bookkeeping(name: str) -> bool:
    """Whether a column so named holds row numbers, times or remarks."""
    return _BOOKKEEPING.fullmatch(plain(name)) is not None


def is_total(cell: str) -> bool:
    """Whether a cell heads a row or a column of totals, as `Q1 total` does and `total washout` does not."""
    return _names_summary(cell, _TOTAL)


def is_average(cell: str) -> bool:
    return _names_summary(cell, _AVERAGE)


def is_summary(cell: str) -> bool:
    return is_total(cell) or is_average(cell)


def _names_summary(cell: str, summary: str) -> bool:
    words = re.findall(r"[^\W_]+", cell.casefold())
    others = [word for word in words if not re.fullmatch(summary, word)]
    return len(others) < len(words) and all(re.fullmatch(_SPAN, word) for word in others)


def count_roles(cells: list[str], roles: Roles) -> int:
    """How many of the roles have one of their usual names in a row."""
    return len([role for role in roles if any(map(role.matches, cells))])


def names_roles(cells: list[str], roles: Roles) -> bool:
    """Whether a row has the usual names of at least two roles."""
    return count_roles(cells, roles) >= 2
