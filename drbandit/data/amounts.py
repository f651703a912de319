"""Amounts as a spreadsheet shows them: with a currency, in brackets, as a dash, or in thousands."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from drbandit.data.cells import readings

# Dinars and rials are left out, because they do have three decimals.
_CODES = (
    "AED ARS AUD BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW MXN MYR NGN "
    "NOK NZD PEN PHP PKR PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_SIGNS = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫₱₦₴฿]|[Kk]r\.?|zł|Kč|Ft|lei|Rs\.?|Rp|Fr\."
_CURRENCY = rf"(?:{_SIGNS}|{_CODES.replace(' ', '|')})"
_CURRENCY_AT_AN_END = re.compile(
    rf"^(?P<sign>[-+\u2212(]?)\s*(?P<before>{_CURRENCY})|(?P<after>{_CURRENCY})(?=\)?$)"
)
_DASHES = ("-", "\u2013", "\u2014")
_NOT_YET_KNOWN = {"na", "n/a", "#n/a", "nan", "null", "none", "tbd", "pending"}
_INDIAN_GROUPING = re.compile(r"\d\d?(,\d\d)+,\d{3}(\.\d+)?")

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
# As powers of ten.
_MULTIPLES = {
    "(x|in)?1?000s?|k|(in)?thousands?|tsd|t": 3,
    "(in)?lakhs?": 5,
    "m|mm|mn|mio|(in)?millions?": 6,
    "(in)?crores?": 7,
    "bn|(in)?billions?": 9,
}


class Amount(NamedTuple):
    # What is left for the rules of a plain number. It is empty if the amount is not known.
    number: str
    currency: str = ""


def as_amount(cell: str) -> Amount:
    """A cell that holds no amount comes back as it is."""
    if cell.casefold() in _NOT_YET_KNOWN:
        return Amount("")
    number = cell
    currency = ""
    if found := _CURRENCY_AT_AN_END.search(cell):
        currency = found["before"] or found["after"]
        number = cell[: found.start()].rstrip() + (found["sign"] or "") + cell[found.end() :].lstrip()
    if number in _DASHES:
        return Amount("0", currency)
    if number.startswith("(") and number.endswith(")"):
        number = "-" + number[1:-1].strip()
    if _INDIAN_GROUPING.fullmatch(number):
        number = number.replace(",", "")
    return Amount(number, currency) if readings(number) else Amount(cell)


def mark_of_money(amounts: Iterable[Amount]) -> str | None:
    """Money has no three decimals, so the mark in `$7,080` groups thousands, and the other is decimal."""
    for amount in amounts:
        if amount.currency and len(readings(amount.number)) == 2:
            if "," in amount.number:
                return "."
            if "." in amount.number:
                return ","
    return None


def power_of_unit(name: str) -> int:
    """The power of ten that a column's name puts on its cells: 3 for `tv (000s)` or `tv (k€)`."""
    unit = _UNIT.search(name)
    if unit is None:
        return 0
    without_currency = re.sub(rf"\b{_CURRENCY}|\$|{_CURRENCY}$|[\W_]", "", unit[1].strip())
    for pattern, power in _MULTIPLES.items():
        # A bare t is a thousand only before a currency, as in TEUR. Alone it may be tonnes.
        if re.fullmatch(pattern, without_currency.casefold()) and unit[1].strip().casefold() != "t":
            return power
    return 0


def read_numbers(cells: Iterable[str], decimal: str | None = None) -> np.ndarray | None:
    """A column of amounts or percentages, with NaN for a blank; None if any cell is neither.

    This never asks: where nothing settles the decimal mark, it is the point.
    """
    amounts = [as_amount(cell.strip().removesuffix("%").rstrip()) for cell in cells]
    all_readings = [readings(amount.number) for amount in amounts if amount.number]
    for mark in (decimal or mark_of_money(amounts) or ".", ".", ","):
        if all(mark in values for values in all_readings):
            return np.array([readings(amount.number).get(mark, math.nan) for amount in amounts])
    return None
