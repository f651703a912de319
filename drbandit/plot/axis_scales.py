"""The range, scale and ticks of an axis, chosen so that every value stays in view."""

import dataclasses
import math

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from drbandit.analysis.formatting import number

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MINUS = "\N{MINUS SIGN}"
# Shares of an axis's length: the margin at each end, the least room for a tick, and at most what negative
# values get beside positive ones, whose slopes are what a reader came for.
_MARGIN, _TICK_ROOM, _NEGATIVE_ROOM = 0.05, 0.07, 0.25
# On each side of a mirrored axis. Smaller values are drawn between the last decade and zero.
_MOST_DECADES = 8


@dataclasses.dataclass(frozen=True)
class Axis:
    # "linear", "log", or "mirrored": logarithmic on each side of zero, at a pace of its own.
    scale: str
    # Ascending values, from one end to the other, and where they fall between 0 and 1.
    knots: tuple[float, ...]
    places: tuple[float, ...]
    ticks: list[float]

    @property
    def low(self) -> float:
        return self.knots[0]

    @property
    def high(self) -> float:
        return self.knots[-1]

    def position(self, values: ArrayLike) -> np.ndarray:
        """From 0 to 1 along the axis. Values beyond its ends stop there."""
        inside = np.clip(np.asarray(values, float), self.low, self.high)
        return np.interp(self._warp(inside), self._warp(np.array(self.knots)), self.places)

    def value_at(self, positions: ArrayLike) -> np.ndarray:
        warped = np.interp(np.asarray(positions, float), self.places, self._warp(np.array(self.knots)))
        if self.scale == "mirrored":
            return np.sinh(warped) * self._unit
        return np.exp(warped) if self.scale == "log" else warped

    @property
    def labels(self) -> list[str]:
        if self.scale != "linear" and all(tick == 0 or _is_power(tick) for tick in self.ticks):
            return [power_label(tick) for tick in self.ticks]
        return [number(tick, 4).replace("-", _MINUS) for tick in self.ticks]

    def _warp(self, values: np.ndarray) -> np.ndarray:
        if self.scale == "mirrored":
            return np.arcsinh(values / self._unit)
        return np.log(values) if self.scale == "log" else values

    @property
    def _unit(self) -> float:
        # So far below every knot that arcsinh is a logarithm from there on.
        return min(abs(knot) for knot in self.knots if knot) / 100


def power_label(value: float) -> str:
    """
    >>> power_label(1e8), power_label(1), power_label(3000)
    ('10⁸', '1', '3,000')
    """
    sign, size = _MINUS if value < 0 else "", abs(value)
    if size in (0, 1, 10) or not _is_power(size):
        return f"{sign}{size:,.0f}"
    return f"{sign}10{str(round(math.log10(size))).translate(_SUPERSCRIPTS)}"


def linear_axis(values: ArrayLike) -> Axis:
    """Always holds zero."""
    finite = np.append(_finite(values), 0.0)
    margin = 2 * _MARGIN * (np.ptp(finite) or 10.0)
    low, high = finite.min() - margin, finite.max() + margin
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    return Axis("linear", (low, high), (0, 1), [tick for tick in ticks if low <= tick <= high])


def log_axis(values: ArrayLike, spare: float = 0.0) -> Axis:
    """Mirrored below zero if some value is not positive. `spare` is a share to add at the high end."""
    finite = _finite(values)
    if not finite.any():
        return linear_axis(finite)
    if finite.min() <= 0:
        return _mirrored_axis(finite)
    first, last = np.log10([finite.min(), finite.max()])
    margin = max(_MARGIN * (last - first), (1.05 - (last - first)) / 2)
    first, last = first - margin, last + margin
    ticks = _powers(first, last, 1.0)
    if len(ticks) == 1:
        ticks = [tick for step in (0.2, 0.5, 1, 2, 5) if 10**first <= (tick := step * ticks[0]) <= 10**last]
    return Axis("log", (10**first, 10 ** (last + spare * (last - first))), (0, 1), ticks)


def _mirrored_axis(values: np.ndarray) -> Axis:
    above, below = values[values > 0], -values[values < 0]
    zero = 1 - _MARGIN if not above.size else _NEGATIVE_ROOM if below.size else _MARGIN
    knots, ticks = {zero: 0.0}, [0.0]
    for sizes, sign, end in ((above, 1, 1.0), (below, -1, 0.0)):
        if not sizes.size:
            knots[end] = sign * np.abs(values).max()
            continue
        start, largest = zero + sign * _TICK_ROOM, math.log10(sizes.max())
        first = max(math.floor(math.log10(sizes.min())), math.ceil(largest) - _MOST_DECADES)
        room = abs(end - start)
        last = first + max(largest - first, 1) * room / (room - _MARGIN)
        knots |= {start: sign * 10.0**first, end: sign * 10**last}
        ticks += [sign * tick for tick in _powers(first, last, room)]
    places = tuple(sorted(knots))
    return Axis("mirrored", tuple(knots[place] for place in places), places, sorted(ticks))


def _powers(first: float, last: float, room: float) -> list[float]:
    """The powers of ten between 10^first and 10^last, thinned to fit a share `room` of the axis."""
    stride = math.ceil(_TICK_ROOM * (last - first) / room)
    return [10.0**power for power in range(math.ceil(first), math.floor(last) + 1, stride)]


def _is_power(value: float) -> bool:
    return math.isclose(abs(value), 10.0 ** round(math.log10(abs(value))))


def _finite(values: ArrayLike) -> np.ndarray:
    flat = np.ravel(np.asarray(values, float))
    return flat[np.isfinite(flat)]
