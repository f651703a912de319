"""Amounts and lists as messages give them."""

import math
from collections.abc import Iterable


def money(amount: float) -> str:
    return f"{amount + 0.0:,.12g}"


def about(amount: float, digits: int = 3) -> str:
    """
    >>> about(1234567.8), about(0.012345)
    ('1,230,000', '0.0123')
    """
    return money(round(amount, decimals_for(amount, digits)))


def decimals_for(size: float, digits: int) -> int:
    """The decimals, negative for tens and above, that show this many digits of `size`."""
    return digits - 1 - math.floor(math.log10(abs(size) or 1))


def listed(words: Iterable[str]) -> str:
    """
    >>> listed(["tv", "radio", "print"])
    'tv, radio and print'
    """
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
