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
from matplotlib.ticker import NullLocator
from PIL import Image

from drbandit.plot.looks import Look
from drbandit.plot.style import legend_columns, named_legend, points, short, text_width
from drbandit.report.house_style import FAINT_INK

_DOTS_PER_INCH = 150
_LETTERS_PER_INCH = 12
# Inches: the sheet's margin, the height of a row's title and of a line of text, and the room around a plot.
_EDGE = 0.15
_TITLE = 0.28
_LINE = 0.19
_ABOVE = 0.08
_BELOW = 0.55
# Inches from a plot to the label of its x axis, and to that of its y axis besides the ticks' labels.
_X_LABEL = 0.3
_Y_LABEL = 0.18


class Chart(NamedTuple):
    heading: str
    # What it shows, for a reader who does not know the theory.
    caption: str
    draw: Callable[[Axes], object]
    # Inches: the plot's height, the room for labels on its left and right, and for a legend under it.
    height: float = 2.35
    left: float = 0.9
    right: float = 0.25
    legend: float = 0.0


class Row(NamedTuple):
    title: str
    # Each under the (env, feedback) whose tables it stands beside on the page, or under its section's key.
    charts: list[tuple[Hashable, Chart]]


class Window(NamedTuple):
    """Where a chart is in the PNG, in pixels."""

    title: str
    chart: Chart
    x: int
    y: int
    width: int
    height: int


class _Text(NamedTuple):
    """In inches from the top left corner."""

    x: float
    y: float
    text: str
    style: dict[str, Any]


class Sheet:
    def __init__(
        self,
        rows: list[Row],
        legend: dict[str, Look],
        footnote: str,
        chart_width: float = 4.0,
        most_across: int = 3,
    ) -> None:
        self._chart_width = chart_width
        self._across = min(most_across, max((len(row.charts) for row in rows), default=2))
        self._width = 2 * _EDGE + self._across * chart_width
        self._texts: list[_Text] = []
        self._places: list[tuple[Chart, float, float]] = []
        self.windows: dict[Hashable, list[Window]] = {}
        columns = legend_columns(list(legend), self._width - 2 * _EDGE)
        bottom = _EDGE
        if legend:
            bottom += _LINE * math.ceil(len(legend) / columns) + _EDGE
        for row in rows:
            bottom = self._lay_out(row, bottom)
        self._height = self._lay_out_notes(footnote, bottom) + _EDGE
        self.figure = Figure(figsize=(self._width, self._height), dpi=_DOTS_PER_INCH)
        self._draw(legend, columns)

    @property
    def size(self) -> tuple[int, int]:
        return int(self.figure.bbox.width), int(self.figure.bbox.height)

    @cached_property
    def png(self) -> bytes:
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        # savefig would also compress an alpha channel, and harder: that takes as long as the drawing.
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        file = io.BytesIO()
        image.save(file, "png", compress_level=3, dpi=(_DOTS_PER_INCH,) * 2)
        return file.getvalue()

    @property
    def pdf(self) -> bytes:
        file = io.BytesIO()
        FigureCanvasPdf(self.figure).print_pdf(file, metadata={"CreationDate": None})
        # The PDF backend leaves the figure at its own resolution.
        self.figure.set_dpi(_DOTS_PER_INCH)
        return file.getvalue()

    def _lay_out(self, row: Row, top: float) -> float:
        """Each of these returns where what it laid out ends."""
        title = self._wrapped(short(row.title, 120), 11)
        self._texts.append(_Text(_EDGE, top, "\n".join(title), {"size": 12}))
        top += _TITLE + _LINE * (len(title) - 1)
        for start in range(0, len(row.charts), self._across):
            line = row.charts[start : start + self._across]
            bottoms = [
                self._lay_out_chart(row.title, key, chart, _EDGE + column * self._chart_width, top)
                for column, (key, chart) in enumerate(line)
            ]
            top = max(bottoms) + _EDGE
        return top

    def _lay_out_chart(self, title: str, key: Hashable, chart: Chart, x: float, top: float) -> float:
        heading = short(chart.heading, int((self._chart_width - chart.left) * _LETTERS_PER_INCH))
        centre = x + chart.left + self._plot_width(chart) / 2
        self._texts.append(_Text(centre, top, heading, {"ha": "center"}))
        top += _LINE
        self._places.append((chart, x, top))
        height = _ABOVE + chart.height + _BELOW + chart.legend
        pixels = (round(inches * _DOTS_PER_INCH) for inches in (x, top, self._chart_width, height))
        self.windows.setdefault(key, []).append(Window(title, chart, *pixels))
        return top + height

    def _lay_out_notes(self, footnote: str, top: float) -> float:
        captions = dict.fromkeys(
            f"{chart.heading}: {chart.caption}" for chart, *_ in self._places if chart.caption
        )
        lines = [line for note in (*captions, footnote) for line in self._wrapped(note, 15)]
        style = {"color": FAINT_INK, "size": 9, "linespacing": 1.4}
        self._texts.append(_Text(_EDGE, top, "\n".join(lines), style))
        return top + _LINE * len(lines)

    def _plot_width(self, chart: Chart) -> float:
        return self._chart_width - chart.left - chart.right

    def _draw(self, legend: dict[str, Look], columns: int) -> None:
        if legend:
            handles = [Line2D([], [], **look._asdict()) for look in legend.values()]
            place = {"loc": "upper left", "bbox_to_anchor": self._point(_EDGE, _EDGE), "ncols": columns}
            named_legend(self.figure, handles, list(legend), borderpad=0, borderaxespad=0, **place)
        for x, y, text, style in self._texts:
            self.figure.text(*self._point(x, y), text, va="top", parse_math=False, **style)
        for chart, x, y in self._places:
            size = (self._plot_width(chart) / self._width, chart.height / self._height)
            ax = self.figure.add_axes((*self._point(x + chart.left, y + _ABOVE + chart.height), *size))
            chart.draw(ax)
            _simplify(ax, self._plot_width(chart), chart.height)

    def _point(self, x: float, y: float) -> tuple[float, float]:
        return x / self._width, 1 - y / self._height

    def _wrapped(self, text: str, letters_per_inch: int) -> list[str]:
        return textwrap.wrap(text, int(letters_per_inch * (self._width - 2 * _EDGE)))


def _simplify(ax: Axes, width: float, height: float) -> None:
    """Minor ticks, and Matplotlib's way of placing the axes' labels, would double the time."""
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_label_coords(0.5, -_X_LABEL / height)
    low, high = sorted(ax.get_ylim())
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    labels = ax.yaxis.get_major_formatter().format_ticks(ticks)
    widest = max((text_width(label, points("ytick.labelsize")) for label in labels), default=0) / 72
    ax.yaxis.set_label_coords(-(_Y_LABEL + widest) / width, 0.5)
