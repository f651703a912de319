"""A figure of many charts under one legend, made to be quick to draw.

It is laid out in inches, since a layout engine would draw it twice over. All its text is in one font, since
each font embedded in a PDF takes as long as several charts.
"""

import io
import math
import textwrap
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogFormatter, NullLocator
from PIL import Image

from drbandit.plot.style import Look, legend_columns, named_legend, short

FAINT_INK = "#57606a"
SWEEP = "sweep"
_DOTS_PER_INCH = 150
# Inches.
_WIDTH, _EDGE, _HEADING, _LINE, _ABOVE, _BELOW, _RIGHT = 3.8, 0.15, 0.28, 0.19, 0.08, 0.55, 0.2
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_ACROSS, _LETTERS_PER_INCH = 3, 12


class Chart(NamedTuple):
    heading: str
    # What it shows, for a reader who does not know the theory.
    caption: str
    draw: Callable[[Axes], object]
    # Inches: the plot's height, the room for labels on its left, and for a legend under it.
    height: float = 2.35
    left: float = 0.75
    legend: float = 0.0


class Row(NamedTuple):
    title: str
    # Each under the (env, feedback) whose tables it stands beside on the page, or under SWEEP.
    charts: list[tuple[Hashable, Chart]]


class Window(NamedTuple):
    """Where a chart is in the PNG, in pixels."""

    title: str
    chart: Chart
    x: int
    y: int
    width: int
    height: int


class Sheet:
    def __init__(self, rows: list[Row], legend: dict[str, Look], footnote: str) -> None:
        across = min(_MOST_ACROSS, max((len(row.charts) for row in rows), default=2))
        self._width = 2 * _EDGE + across * _WIDTH
        self._texts: list[tuple[float, float, str, dict[str, Any]]] = []
        self._places: list[tuple[Chart, float, float]] = []
        self.windows: dict[Hashable, list[Window]] = {}
        columns = legend_columns(list(legend), self._width - 2 * _EDGE)
        bottom = _EDGE + (_LINE * math.ceil(len(legend) / columns) + _EDGE if legend else 0)
        for row in rows:
            bottom = self._lay_out(row, bottom, across)
        captions = dict.fromkeys(f"{c.heading}: {c.caption}" for c, *_ in self._places if c.caption)
        notes = [line for note in (*captions, footnote) for line in self._wrapped(note, 15)]
        self._texts.append(
            (_EDGE, bottom, "\n".join(notes), {"color": FAINT_INK, "size": 9, "linespacing": 1.4})
        )
        self._height = bottom + _LINE * len(notes) + _EDGE
        self.figure = Figure(figsize=(self._width, self._height), dpi=_DOTS_PER_INCH)
        self._draw(legend, columns)

    @property
    def size(self) -> tuple[int, int]:
        return int(self.figure.bbox.width), int(self.figure.bbox.height)

    @cached_property
    def png(self) -> bytes:
        canvas, file = FigureCanvasAgg(self.figure), io.BytesIO()
        canvas.draw()
        # savefig would also compress an alpha channel, and harder: that takes as long as the drawing.
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        image.save(file, "png", compress_level=3, dpi=(_DOTS_PER_INCH,) * 2)
        return file.getvalue()

    @property
    def pdf(self) -> bytes:
        file = io.BytesIO()
        FigureCanvasPdf(self.figure).print_pdf(file, metadata={"CreationDate": None})
        # The PDF backend leaves the figure at its own resolution.
        self.figure.set_dpi(_DOTS_PER_INCH)
        return file.getvalue()

    def _lay_out(self, row: Row, top: float, across: int) -> float:
        title = self._wrapped(short(row.title, 120), 11)
        self._texts.append((_EDGE, top, "\n".join(title), {"size": 12}))
        top += _HEADING + _LINE * (len(title) - 1)
        for start in range(0, len(row.charts), across):
            line = row.charts[start : start + across]
            heights = [_ABOVE + chart.height + _BELOW + chart.legend for _, chart in line]
            for column, (key, chart) in enumerate(line):
                x, heading = (
                    _EDGE + column * _WIDTH,
                    short(chart.heading, int((_WIDTH - chart.left) * _LETTERS_PER_INCH)),
                )
                self._texts.append((x + (_WIDTH + chart.left - _RIGHT) / 2, top, heading, {"ha": "center"}))
                self._places.append((chart, x, top + _LINE))
                box = (round(inches * _DOTS_PER_INCH) for inches in (x, top + _LINE, _WIDTH, heights[column]))
                self.windows.setdefault(key, []).append(Window(row.title, chart, *box))
            top += _LINE + max(heights) + _EDGE
        return top

    def _draw(self, legend: dict[str, Look], columns: int) -> None:
        if legend:
            handles = [Line2D([], [], **look._asdict()) for look in legend.values()]
            place = {"loc": "upper left", "bbox_to_anchor": self._point(_EDGE, _EDGE), "ncols": columns}
            named_legend(self.figure, handles, list(legend), borderpad=0, borderaxespad=0, **place)
        for x, y, text, style in self._texts:
            self.figure.text(*self._point(x, y), text, va="top", parse_math=False, **style)
        for chart, x, y in self._places:
            size = ((_WIDTH - chart.left - _RIGHT) / self._width, chart.height / self._height)
            ax = self.figure.add_axes((*self._point(x + chart.left, y + _ABOVE + chart.height), *size))
            chart.draw(ax)
            _simplify(ax, chart)

    def _point(self, x: float, y: float) -> tuple[float, float]:
        return x / self._width, 1 - y / self._height

    def _wrapped(self, text: str, letters_per_inch: int) -> list[str]:
        return textwrap.wrap(text, int(letters_per_inch * (self._width - 2 * _EDGE)))


def _simplify(ax: Axes, chart: Chart) -> None:
    """Minor ticks, formulas as tick labels, and measuring those to place others would double the time."""
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_minor_locator(NullLocator())
        if isinstance(axis.get_major_formatter(), LogFormatter):
            axis.set_major_formatter(FuncFormatter(_power_of_ten))
    ax.xaxis.set_label_coords(0.5, -0.3 / chart.height)
    ax.yaxis.set_label_coords(-0.55 / (_WIDTH - chart.left - _RIGHT), 0.5)


def _power_of_ten(value: float, _: int) -> str:
    """
    >>> [_power_of_ten(value, 0) for value in (0, 10, 1e8, 0.01)]
    ['0', '10', '10⁸', '10⁻²']
    """
    size = abs(value)
    power = f"{size:g}" if size in (0, 1, 10) else f"10{f'{math.log10(size):.0f}'.translate(_SUPERSCRIPTS)}"
    return "\N{MINUS SIGN}" * bool(value < 0) + power
