"""The Axes, the legend and the handling of names that all figures share."""

import functools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation

from drbandit.analysis.formatting import printable, shortened, tex_escaped

# Inches: one column of a two-column page.
COLUMN_WIDTH = 3.4
COLUMN_HEIGHT = 2.5
# The opacity of the agents that are not highlighted.
FADED = 0.6
# Inches: about the width of the Axes in such a column, and so of a legend under them.
_AXES_WIDTH = 0.775 * COLUMN_WIDTH
# In font sizes: a legend entry's handle and gaps, and the room for the x axis's labels.
_HANDLE = 3.9
_X_LABELS = 2.6
# In points: the ticks, and the gaps around those labels.
_X_PADS = 12


def axes_for(ax: Axes | None, height: float) -> Axes:
    """The given Axes; else the current one if it is empty; else a new figure's."""
    if ax is not None:
        return ax
    if plt.get_fignums() and not (plt.gcf().axes and plt.gca().has_data()):
        return plt.gca()
    unset = list(rcParams["figure.figsize"]) == list(rcParamsDefault["figure.figsize"])
    layout = None if rcParams["figure.autolayout"] else "constrained"
    return plt.figure(figsize=(COLUMN_WIDTH, height) if unset else None, layout=layout).add_subplot()


def legend_height(names: Sequence[str]) -> float:
    """In inches, under a figure one column wide."""
    lines = sum(1 + _wrapped(name, _AXES_WIDTH).count("\n") for name in names)
    rows = math.ceil(lines / legend_columns(names, _AXES_WIDTH))
    return rows * 1.4 * points("legend.fontsize") / 72


def add_legend(ax: Axes, title: str, under: bool = False) -> None:
    """No wider than the Axes. It goes under them if the layout makes room, so that it covers no line."""
    figure: Any = ax.figure
    inches = ax.bbox.width / figure.dpi
    handles = [line for line in ax.lines if line.get_gid() == "agent"]
    names = [str(line.get_label()) for line in handles]
    place = {}
    if under or (figure.get_layout_engine() is not None and _is_unset("legend.loc")):
        drop = (_X_PADS + _X_LABELS * points("axes.labelsize")) / 72
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": ax.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans),
            "ncols": legend_columns(names, inches),
            "borderaxespad": 0,
            "borderpad": 0,
            "frameon": False,
        }
    wrapped = [_wrapped(name, inches) for name in names]
    heading = as_typed(_wrapped(short(title), inches))
    legend = named_legend(ax, handles, wrapped, title=heading or None, **place)
    legend.get_title().set_parse_math(False)


def named_legend(
    parent: Axes | Figure, handles: Sequence[Line2D], names: Sequence[str], **place: Any
) -> Legend:
    spacing = {"handlelength": 2.4, "handletextpad": 0.5, "columnspacing": 1.0, "labelspacing": 0.3}
    own: dict[str, Any] = {name: value for name, value in spacing.items() if _is_unset(f"legend.{name}")}
    # Matplotlib hides a label that starts with an underscore, so the names go in afterwards.
    legend = parent.legend(handles, [" "] * len(names), **(own | place))
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=as_typed(name), parse_math=False)
    return legend


def legend_columns(names: Sequence[str], inches: float) -> int:
    """The most that fit the width."""
    size = points("legend.fontsize")
    widths = [(_HANDLE * size + text_width(name, size)) / 72 for name in names]
    for rows in range(1, len(names)):
        columns = math.ceil(len(names) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= inches:
            return columns
    return 1


def text_width(text: str, size: float) -> float:
    """In points, in the style's font."""
    return _width_in(FontProperties(size=size), text)


def as_typed(name: str) -> str:
    """For a Text with `parse_math=False`: a name is not a formula, nor TeX."""
    return "\n".join(map(tex_escaped, name.split("\n"))) if rcParams["text.usetex"] else name


def marked(name: str, overspends: bool) -> str:
    """Overspending lowers regret, so no figure shows an overspender without saying so."""
    return f"{name} (overspends)" if overspends else name


def short(name: str, most: int = 60) -> str:
    return shortened(printable(name), most)


def points(setting: str) -> float:
    return FontProperties(size=rcParams[setting]).get_size_in_points()  # type: ignore[index]


def _is_unset(setting: Any) -> bool:
    return rcParams[setting] == rcParamsDefault[setting]


@functools.lru_cache(maxsize=256)
def _width_in(font: FontProperties, text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def _wrapped(name: str, inches: float) -> str:
    """A legend's entry, on as many lines as it needs to fit the width."""
    size = points("legend.fontsize")
    room = max(72 * inches - _HANDLE * size, 4 * size)
    lines = [name]
    letters = len(name)
    while max(text_width(line, size) for line in lines) > room:
        letters -= 1
        lines = textwrap.wrap(name, letters) or [""]
    return "\n".join(lines)
