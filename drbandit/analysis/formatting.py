"""Numbers and lists as people read them."""

import math
import re
from collections.abc import Callable, Iterable
from fractions import Fraction

MISSING = "-"
_TEX_ESCAPES = str.maketrans(
    {
        **{symbol: f"\\{symbol}" for symbol in "&%$#_{}"},
        # After a line break, LaTeX would read these as its options.
        **{symbol: f"{{{symbol}}}" for symbol in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
    }
)


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits.

    >>> [number(x) for x in (0, 0.01234, -98765, 999.9, 1.234e7, 2e-9)]
    ['0', '0.0123', '-98,800', '1,000', '1.23e7', '2e-9']
    """
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else str(value)
    rounded = float(f"{value:.{digits}g}") + 0.0
    if rounded == 0 or 1e-4 <= abs(rounded) < max(1e6, 10**digits):
        return f"{rounded:,.12g}"
    mantissa, _, power = f"{rounded:.{digits - 1}e}".partition("e")
    return f"{float(mantissa):.12g}e{int(power)}"


def fixed(value: float) -> str:
    return MISSING if math.isnan(value) else f"{round(value, 2) + 0.0:.2f}"


def rounds(horizon: float) -> str:
    """A horizon, exactly, as `--horizons` takes it.

    >>> [rounds(x) for x in (500, 10**6, 30000, 31623)]
    ['500', '1e6', '3e4', '31623']
    """
    digits = str(int(horizon))
    return f"{digits[0]}e{len(digits) - 1}" if len(digits) > 3 and not digits[1:].strip("0") else digits


def exponent(value: float) -> str:
    """A fraction where the value is one.

    >>> exponent(5 / 6), exponent(0.7071)
    ('5/6', '0.71')
    """
    if math.isnan(value):
        return MISSING
    fraction = Fraction(value).limit_denominator(20)
    return str(fraction) if abs(fraction - value) < 1e-9 else fixed(value)


def with_interval(value: float, low: float, high: float, show: Callable[[float], str] = number) -> str:
    """
    >>> with_interval(1234, 1100, 1400), with_interval(0.5, math.nan, math.nan, fixed)
    ('1,230 [1100, 1400]', '0.50')
    """
    ends = ", ".join(show(end).replace(",", "") for end in (low, high))
    return show(value) if math.isnan(low) else f"{show(value)} [{ends}]"


def plus_or_minus(value: float, high: float) -> str:
    """For an interval centred on its value, which gets enough digits that rounding does not move it.

    >>> plus_or_minus(44021.3, 44144), plus_or_minus(111234.56, 111237.4), plus_or_minus(2 / 3, 2 / 3)
    ('44,020 ± 120', '111,234.6 ± 2.8', '0.667 ± 0')
    """
    if math.isnan(high):
        return number(value)
    half_width = high - value
    digits = 3
    if half_width < 1e-7 * abs(value):
        half_width = 0.0
    elif value and math.isfinite(half_width):
        digits = max(2, 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(half_width)))
    return f"{number(value, digits)} ± {number(half_width, 2)}"


def duration(seconds: float) -> str:
    """
    >>> duration(2.345e-7), duration(0.0123), duration(75)
    ('0.23 us', '12 ms', '75 s')
    """
    if math.isnan(seconds):
        return MISSING
    if seconds >= 1:
        return f"{number(seconds, 2)} s"
    if seconds >= 1e-3:
        return f"{number(seconds / 1e-3, 2)} ms"
    return f"{number(seconds / 1e-6, 2)} us"


def option_value(value: object) -> str:
    """As it was typed, though a column with gaps holds whole numbers as floats.

    >>> option_value(10.0), option_value(0.25), option_value("B")
    ('10', '0.25', 'B')
    """
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], most: int = 6) -> str:
    """
    >>> listed("abc"), listed("abcde", most=2)
    ('a, b and c', 'a, b and 3 more')
    """
    words = list(items)
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def at_horizons(horizons: Iterable[float]) -> str:
    return "at T = " + listed(map(rounds, horizons))


def printable(text: str) -> str:
    """Control characters are spelled out, so that a name cannot steer a terminal or break a label."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def encodable(text: str, stream: object) -> str:
    r"""With an escape for each character that the stream cannot write, as Windows' cp1252 cannot write eta.

    >>> from types import SimpleNamespace
    >>> encodable("step \N{GREEK SMALL LETTER ETA}", SimpleNamespace(encoding="cp1252"))
    'step \\u03b7'
    """
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def tex_escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", printable(text).translate(_TEX_ESCAPES))


def shortened(text: str, most: int) -> str:
    """Cut in the middle, because names that differ often do so in their last option.

    >>> shortened("etc[explorer=boosted,step=0.1]", 15)
    'etc[ex...p=0.1]'
    """
    keep = (most - 3) // 2
    return text if len(text) <= most else f"{text[:keep]}...{text[-keep:]}"
