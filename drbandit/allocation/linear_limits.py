"""Limits on spending, as people write them: "tv + radio <= 20000", "search >= 0.2 * budget"."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from drbandit.allocation.wording import money
from drbandit.compiled import Vector
from drbandit.limits import real_number
from drbandit.options import unknown

_NUMBER = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SIGNS = {"<=": 1.0, "≤": 1.0, ">=": -1.0, "≥": -1.0, "==": 1.0, "=": 1.0}
_EXAMPLE = 'write it like "tv + 2 * radio <= 20000" or "tv >= 0.2 * budget", with no thousands separators'


class Limit(NamedTuple):
    """weights . spend <= amount + share x budget, or = if `exact`."""

    text: str
    weights: Vector
    amount: float
    share: float = 0.0
    exact: bool = False


def channel_range(name: Any, given: Any) -> tuple[float, float]:
    """A channel's lowest and highest spend. The highest may be infinite."""
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"a channel's name must be text, got {name!r}")
    if isinstance(given, str | Mapping) or not hasattr(given, "__len__") or len(given) != 2:
        raise ValueError(
            f"the channel {name!r} needs its lowest and highest spend, such as [0, 5000]; got {given!r}"
        )
    low, high = given
    low = real_number(f"the lowest spend of {name!r}", low, low=0)
    unlimited = high is None or high == np.inf
    high = np.inf if unlimited else real_number(f"the highest spend of {name!r}", high)
    if low > high:
        raise ValueError(f"the lowest spend of {name!r}, {money(low)}, is above its highest, {money(high)}")
    return low, high


def parse_limit(text: Any, names: Sequence[str]) -> Limit:
    """The limit with every channel moved to the left of <= or =.

    >>> limit = parse_limit("tv >= 0.5 * paid search + 100", ["tv", "paid search"])
    >>> limit.weights, limit.amount
    (array([-1. ,  0.5]), -100.0)
    """
    if not isinstance(text, str):
        raise ValueError(f"a limit must be text, got {text!r}; {_EXAMPLE}")
    if grouped := re.search(r"(?<![\w.])[1-9]\d?\d?\.\d{3}(?!\d)", text):
        whole = grouped[0].replace(".", "")
        raise ValueError(f"{grouped[0]} in the limit {text!r} is ambiguous; write {whole} or {grouped[0]}0")
    # After the channels come the budget and the constant.
    places = {"budget": len(names)} | {name: place for place, name in enumerate(names)}
    name = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    term = re.compile(
        rf"\s*(?P<sign>[+-]?)\s*(?:(?:(?P<factor>{_NUMBER})\s*\*?\s*)??(?P<name>{name})(?!\w)"
        rf"(?:\s*\*\s*(?P<after>{_NUMBER}))?|(?P<constant>{_NUMBER}))\s*"
    )
    total = np.zeros(len(names) + 2)
    relation = ""
    position = 0
    opens_side = True
    while position < len(text) or opens_side:
        if not (opens_side or relation) and (found := re.compile("|".join(_SIGNS)).match(text, position)):
            relation = found[0]
            opens_side = True
        elif (found := term.match(text, position)) and (opens_side or found["sign"]):
            size = float(found["factor"] or found["constant"] or 1) * float(found["after"] or 1)
            signed = -size if found["sign"] == "-" else size
            # A term on the right changes its sign as it moves to the left.
            total[places.get(found["name"], -1)] += -signed if relation else signed
            opens_side = False
        else:
            word = re.match(r"[\s+*-]*([^\W\d][\w ]*)", text[position:])
            if word and word[1].strip() not in places:
                raise ValueError(f"in the limit {text!r}: {unknown('channel', word[1].strip(), places)}")
            raise ValueError(f"cannot read the limit {text!r}; {_EXAMPLE}")
        position = found.end()
    if not relation or not total[:-2].any() or not np.isfinite(total).all():
        raise ValueError(f"the limit {text!r} needs a channel and one of <=, >= and =; {_EXAMPLE}")
    total *= _SIGNS[relation]
    return Limit(text, total[:-2], -float(total[-1]), -float(total[-2]), exact=relation in ("=", "=="))
