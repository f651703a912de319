"""The one way in which figures write numbers: plain below 1,000, and from there with a power of ten."""

import math

from matplotlib import rcParams
from matplotlib.ticker import Formatter, FuncFormatter

from drbandit.analysis.formatting import number

# The report's font. It has superscript digits, which are far quicker to set than a formula.
REPORT_FONT = "DejaVu Sans"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEAST_PLAIN = 0.01
_LEAST_POWER = 1000


def figure_number(value: float) -> str:
    return _written(value, _has_superscripts())


def tick_formatter() -> Formatter:
    has_superscripts = _has_superscripts()
    return FuncFormatter(lambda value, _: _written(value, has_superscripts))


def _has_superscripts() -> bool:
    return rcParams["font.family"] == [REPORT_FONT] and not rcParams["text.usetex"]


def _written(value: float, has_superscripts: bool) -> str:
    """
    >>> [_written(value, True) for value in (0, 0.25, 300, 1000, 3000, 1.5e7, 1e-4)]
    ['0', '0.25', '300', '10³', '3×10³', '1.5×10⁷', '10⁻⁴']
    """  # noqa: RUF002
    size = float(f"{abs(value):.6g}")
    if size == 0 or _LEAST_PLAIN <= size < _LEAST_POWER or not math.isfinite(size):
        return Formatter.fix_minus(number(value, 6))
    digits, _, power = f"{size:.5e}".partition("e")
    factor = f"{float(digits):g}"
    if has_superscripts:
        sign = "\N{MINUS SIGN}" if value < 0 else ""
        times = "" if factor == "1" else f"{factor}\N{MULTIPLICATION SIGN}"
        return f"{sign}{times}10{str(int(power)).translate(_SUPERSCRIPTS)}"
    sign = "-" if value < 0 else ""
    times = "" if factor == "1" else rf"{factor}{{\times}}"
    return rf"$\mathdefault{{{sign}{times}10^{{{int(power)}}}}}$"
