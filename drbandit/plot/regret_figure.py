"""regret.png and along_run.png: strips of panels under one legend."""

import math

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from drbandit.analysis.formatting import exponent
from drbandit.plot.captions import GUIDE_MEANINGS, SPLIT
from drbandit.plot.panel_geometry import Line, Panel, Strip
from drbandit.plot.style import FAINT_INK, GUIDE, GUIDE_DASHES, MET, Canvas, Look, label, set_axis

# Inches.
_EDGE, _LEFT, _COLUMN, _PLOT_WIDTH, _PLOT_HEIGHT = 0.2, 0.85, 4.3, 3.45, 2.6
_HEADINGS, _STRIP_TITLE, _BELOW, _LEGEND_ROW, _LETTER = 0.95, 0.35, 0.7, 0.22, 0.08
_DASHES = (3, 1.5)


def strip_figure(strips: list[Strip], looks: dict[str, Look], footnote: str) -> Canvas:
    if not strips:
        canvas = Canvas(5, 1)
        canvas.text(_EDGE, 0.4, "No run finished, so there is nothing to draw.")
        return canvas
    topics = [panel.topic for panel in strips[0].panels]
    width, strip_height = _EDGE + _COLUMN * len(topics), _STRIP_TITLE + _PLOT_HEIGHT + _BELOW
    names = [label(agent) for agent in looks]
    columns = _legend_columns(names, width - 2 * _EDGE)
    top = _EDGE + _LEGEND_ROW * math.ceil(len(names) / columns) + 0.15
    bottom = top + _HEADINGS + strip_height * len(strips)
    guided = any(panel.guides for strip in strips for panel in strip.panels)
    canvas = Canvas(width, bottom + 0.35 + 0.3 * guided)
    _legend(canvas, _EDGE, [_handle(look) for look in looks.values()], names, columns)
    for column, topic in enumerate(topics):
        canvas.text(_LEFT + column * _COLUMN, top, topic.title, size=13, weight="bold")
        canvas.text(_LEFT + column * _COLUMN, top + 0.28, topic.caption, color=FAINT_INK, linespacing=1.4)
    for row, strip in enumerate(strips):
        y = top + _HEADINGS + row * strip_height
        canvas.text(_EDGE, y, label(strip.title, int(width * 10)), weight="bold")
        for column, panel in enumerate(strip.panels):
            axes = canvas.axes(_LEFT + column * _COLUMN, y + _STRIP_TITLE, _PLOT_WIDTH, _PLOT_HEIGHT)
            _draw(axes, panel, looks)
    if guided:
        handles = [Line2D([], [], color=GUIDE, lw=1, dashes=GUIDE_DASHES[power]) for power in GUIDE_MEANINGS]
        meanings = [f"slope {exponent(power)}: {meaning}" for power, meaning in GUIDE_MEANINGS.items()]
        _legend(canvas, bottom, handles, meanings, len(meanings))
    canvas.text(_EDGE, bottom + 0.3 * guided, footnote, color=FAINT_INK, size=9)
    return canvas


def _legend_columns(names: list[str], width: float) -> int:
    lengths = [0.62 + _LETTER * len(name) for name in names]
    counts = (math.ceil(len(names) / rows) for rows in range(1, len(names)))
    return next((n for n in counts if sum(map(max, np.array_split(lengths, n))) <= width), 1)


def _handle(look: Look) -> Line2D:
    return Line2D([], [], color=look.colour, marker=look.marker, lw=1.8, ms=7, mec="white", mew=0.6)


def _legend(canvas: Canvas, y: float, handles: list[Line2D], names: list[str], columns: int) -> None:
    legend = canvas.figure.legend(
        handles,
        # Matplotlib hides a label that starts with an underscore, so the names go in afterwards.
        [" "] * len(names),
        loc="upper left",
        bbox_to_anchor=canvas.point(_EDGE, y),
        ncols=columns,
        borderpad=0,
        borderaxespad=0,
        handlelength=2.2,
        handletextpad=0.5,
        columnspacing=1.5,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def _draw(axes: Axes, panel: Panel, looks: dict[str, Look]) -> None:
    if not panel.lines:
        axes.set_axis_off()
        axes.text(
            0.5,
            0.5,
            "No agent committed." if panel.topic is SPLIT else "No curves were stored.",
            ha="center",
            color=FAINT_INK,
        )
        return
    # The study's first agent is drawn last, on top.
    lines = panel.lines[::-1]
    _draw_means(axes, lines, looks, panel.topic.markers)
    y_axis = panel.y_axis
    set_axis(axes, "x", panel.x_axis, panel.topic.x_label)
    set_axis(axes, "y", y_axis, panel.topic.y_label)
    for line in lines:
        colour = looks[line.agent].colour
        low, high = np.clip([line.low, line.high], y_axis.low, y_axis.high)
        if not panel.topic.markers:
            axes.fill_between(line.x, low, high, color=colour, alpha=0.14, lw=0)
        else:
            axes.vlines(line.x, low, high, color=colour, lw=1)
        if line.commits:
            axes.plot(*line.commit_point, "o", ms=11, mfc="none", mec=colour, mew=1.8, zorder=4)
    if y_axis.scale != "log":
        axes.axhline(0, color=FAINT_INK, lw=0.9, zorder=1.5)
        axes.axhspan(y_axis.low, 0, color=MET, lw=0, zorder=0)
    for guide in panel.guides:
        axes.plot(guide.x, guide.y, color=GUIDE, lw=1, dashes=GUIDE_DASHES[guide.exponent], zorder=1.5)
    for power, height in panel.guide_labels():
        name = "$T$" if power == 1 else f"$T^{{{exponent(power)}}}$"
        place = (panel.x_axis.position(panel.guides[0].x[-1]) + 0.02, height)
        axes.text(*place, name, transform=axes.transAxes, va="center", color=FAINT_INK, parse_math=True)
    for row, (agent, remark) in enumerate(panel.remarks):
        look, y = looks[agent], 0.96 - 0.065 * row
        axes.plot(0.04, y, look.marker, color=look.colour, ms=5, transform=axes.transAxes)
        axes.text(0.07, y, f"{label(agent, 24)}: {remark}", transform=axes.transAxes, va="center", size=8.5)


def _draw_means(axes: Axes, lines: list[Line], looks: dict[str, Look], markers: bool) -> None:
    index = np.concatenate([np.full(len(line.x), place) for place, line in enumerate(lines)]).astype(str)
    styles = {str(place): (line, looks[line.agent]) for place, line in enumerate(lines)}
    sns.lineplot(
        x=np.concatenate([line.x for line in lines]),
        y=np.concatenate([line.y for line in lines]),
        hue=index,
        style=index,
        palette={key: look.colour for key, (_, look) in styles.items()},
        markers={key: look.marker for key, (_, look) in styles.items()},
        dashes={key: _DASHES if line.dashed else "" for key, (line, _) in styles.items()},
        markevery=None if markers else [-1],
        markersize=6.5,
        markeredgewidth=0.6,
        linewidth=1.7,
        estimator=None,
        legend=False,
        ax=axes,
    )
