"""Logarithmic axes that keep every value in view, zero and negative ones too."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from drbandit.plot.notation import tick_formatter

SCALES = ("log", "linear")
# On each side of zero. Smaller values fall in the linear part around it.
_MOST_DECADES = 7
# Values of both signs whose sizes lie within this factor read best on a linear axis.
_NARROW = 10
_MOST_TICKS = 7
# An interval stretches a logarithmic axis by at most this factor, and then runs off it.
_STRETCH = 3


def set_value_axis(ax: Axes, axis: str, scale: str, values: ArrayLike, ends: ArrayLike) -> None:
    """Fit the "x" or "y" axis to the values and, within reason, to the `ends` of their intervals."""
    values = _finite(values)
    ends = _finite(ends)
    drawn = getattr(ax, f"{axis}axis")
    sizes = np.abs(values[values != 0])
    set_scale = getattr(ax, f"set_{axis}scale")
    if scale == "linear" or not sizes.size or (values.min() <= 0 and sizes.max() < _NARROW * sizes.min()):
        set_scale("linear")
        _space_evenly(drawn)
    elif values.min() > 0:
        set_scale("log")
        ends = ends.clip(values.min() / _STRETCH, values.max() * _STRETCH)
        _tick_short_range(drawn, np.append(values, ends))
    else:
        _set_symmetric(ax, axis, values, sizes)
        ends = ends.clip(values.min() * _STRETCH, max(values.max(), 0) * _STRETCH)
    _write_numbers(drawn)
    ax.update_datalim(np.column_stack([ends, ends]), updatex=axis == "x", updatey=axis == "y")
    ax.autoscale_view()


def set_x_axis(ax: Axes, scale: str, values: ArrayLike, marked: bool = False) -> None:
    """`marked` puts the ticks at the values, as does a range too short for three powers of ten.

    A logarithmic axis that starts at zero, as one of delays does, is logarithmic in 1 + x.
    """
    values = np.unique(values)
    if scale == "linear":
        ax.set_xscale("linear")
        _space_evenly(ax.xaxis)
        places = values
    elif values[0] == 0:
        ax.set_xscale("function", functions=(_signed_log1p, _signed_expm1))
        places = np.log1p(values)
        ax.autoscale_view(scaley=False)
    else:
        ax.set_xscale("log")
        places = np.log(values)
    if marked or (scale == "log" and values[-1] < 100 * values[0]):
        ax.xaxis.set_major_locator(FixedLocator(values[_well_apart(places)].tolist()))
        ax.xaxis.set_minor_locator(NullLocator())
    _write_numbers(ax.xaxis)


def _signed_log1p(x: ArrayLike) -> np.ndarray:
    """Matplotlib also passes points beyond the Axes, where 1 + x may be negative."""
    return np.sign(x) * np.log1p(np.abs(x))


def _signed_expm1(x: ArrayLike) -> np.ndarray:
    return np.sign(x) * np.expm1(np.abs(x))


def _well_apart(places: np.ndarray) -> list[int]:
    """The indices of ascending places whose labels will not touch, the last among them."""
    kept = [len(places) - 1]
    for index in reversed(range(len(places) - 1)):
        if places[kept[-1]] - places[index] >= np.ptp(places) / _MOST_TICKS:
            kept.append(index)
    return kept[::-1]


def _write_numbers(axis: Axis) -> None:
    """Matplotlib would put a factor such as 1e6 in a corner, where it is easily missed."""
    axis.set_major_formatter(tick_formatter())
    axis.set_minor_formatter(NullFormatter())


def _space_evenly(axis: Axis) -> None:
    # Labels with powers of ten are wide, so few fit side by side.
    axis.set_major_locator(MaxNLocator(4 if axis is axis.axes.xaxis else "auto", steps=[1, 2, 5, 10]))


def _tick_short_range(axis: Axis, values: np.ndarray) -> None:
    """Under two decades hold too few powers of ten."""
    decades = np.log10(values.max() / values.min())
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    elif decades < 2 and axis is axis.axes.yaxis:
        axis.set_major_locator(LogLocator(subs=(1, 3) if decades > 1.3 else (1, 2, 5)))
    elif np.floor(np.log10(values.max())) <= np.ceil(np.log10(values.min())):
        # Side by side there is room for more only where there are not two powers.
        axis.set_major_locator(LogLocator(subs=(1, 3)))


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
