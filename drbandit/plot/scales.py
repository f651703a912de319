"""Logarithmic axes that keep every value in view, zero and negative ones too."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    FixedLocator,
    Formatter,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)
from numpy.typing import ArrayLike

from drbandit.analysis.formatting import number

SCALES = ("log", "linear")
# On each side of zero. Smaller values fall in the linear part around it.
_MOST_DECADES = 7
# Values of both signs whose sizes lie within this factor read best on a linear axis.
_NARROW = 10
_MOST_TICKS = 7
_PREFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))
# An interval stretches a logarithmic axis by at most this factor, and then runs off it.
_STRETCH = 3


def set_value_axis(ax: Axes, axis: str, scale: str, values: ArrayLike, ends: ArrayLike) -> None:
    """Fit the "x" or "y" axis to the values and, within reason, to the `ends` of their intervals."""
    values, ends = _finite(values), _finite(ends)
    sizes = np.abs(values[values != 0])
    set_scale = getattr(ax, f"set_{axis}scale")
    if scale == "linear" or not sizes.size or (values.min() <= 0 and sizes.max() < _NARROW * sizes.min()):
        set_scale("linear")
        _label_plainly(getattr(ax, f"{axis}axis"))
    elif values.min() > 0:
        set_scale("log")
        ends = ends.clip(values.min() / _STRETCH, values.max() * _STRETCH)
        _label_short_range(ax, axis, np.append(values, ends))
    else:
        _set_symmetric(ax, axis, values, sizes)
        ends = ends.clip(values.min() * _STRETCH, max(values.max(), 0) * _STRETCH)
    ax.update_datalim(np.column_stack([ends, ends]), updatex=axis == "x", updatey=axis == "y")
    ax.autoscale_view()


def set_x_axis(ax: Axes, scale: str, values: ArrayLike, marked: bool = False) -> None:
    """`marked` puts the ticks at the values, as does a range too short for three powers of ten."""
    ax.set_xscale(scale)
    values = np.unique(values)
    if marked or (scale == "log" and values[-1] < 100 * values[0]):
        places, kept = np.log(values) if scale == "log" else values, [len(values) - 1]
        for index in reversed(range(len(values) - 1)):
            if places[kept[-1]] - places[index] >= np.ptp(places) / _MOST_TICKS:
                kept.append(index)
        ax.xaxis.set_major_locator(FixedLocator(values[kept[::-1]].tolist()))
        ax.xaxis.set_major_formatter(FuncFormatter(_plain))
        ax.xaxis.set_minor_locator(NullLocator())
    elif scale == "linear":
        _label_plainly(ax.xaxis)


def _label_plainly(axis: Axis) -> None:
    """Matplotlib would put a factor such as 1e6 in a corner, where it is easily missed."""
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(_plain))


def _plain(value: float, _: int) -> str:
    """
    >>> [_plain(value, 0) for value in (0.25, 2500, 40000, 1.5e7)]
    ['0.25', '2.5k', '40k', '15M']
    """
    size, prefix = next((each for each in _PREFIXES if abs(value) >= each[0]), (1, ""))
    return Formatter.fix_minus(number(value / size, 6)) + prefix


def _label_short_range(ax: Axes, axis: str, values: np.ndarray) -> None:
    """Under two decades hold too few powers of ten, and Matplotlib's labels between them are wide."""
    low, high = np.log10([values.min(), values.max()])
    if high - low >= 2:
        return
    drawn = getattr(ax, f"{axis}axis")
    if high - low < 0.7:
        drawn.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        drawn.set_major_locator(LogLocator(subs=(1, 3) if high - low > 1.3 else (1, 2, 5)))
    drawn.set_major_formatter(FuncFormatter(_plain))
    drawn.set_minor_formatter(NullFormatter())


def _set_symmetric(ax: Axes, axis: str, values: np.ndarray, sizes: np.ndarray) -> None:
    top = math.ceil(math.log10(sizes.max()))
    # Slopes are read off the positive values, so those set where the logarithm starts.
    least = values[values > 0].min() if values.max() > 0 else sizes.min()
    first = max(math.floor(math.log10(least)), top - _MOST_DECADES)
    decades = sum(max(0, math.log10(end) - first) for end in (values.max(), -values.min()) if end > 0)
    stride = max(1, math.ceil(decades / (_MOST_TICKS - 1)))
    # The linear part widens with the step between ticks, so that their labels do not collide at zero.
    getattr(ax, f"set_{axis}scale")("symlog", linthresh=10.0**first, linscale=0.55 * stride)
    powers = 10.0 ** np.arange(first, top + 2, stride)
    drawn = getattr(ax, f"{axis}axis")
    drawn.set_major_locator(FixedLocator([*-powers[::-1], 0, *powers]))
    drawn.set_minor_locator(NullLocator())


def _finite(values: ArrayLike) -> np.ndarray:
    flat = np.ravel(np.asarray(values, float))
    return flat[np.isfinite(flat)]
