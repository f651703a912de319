"""Each agent's colour, marker and dashes, and the Axes and legend that all figures share."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from drbandit.analysis.formatting import printable, shortened, tex_escaped

# Further agents are drawn in grey, under one name.
MOST_NAMED = 20
# Markers and dashes tell lines apart without colour. Their counts share no factor with ten colours.
_MARKERS = "os^DvPX<>p*"
_DASHES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1)),
    (0, (5, 1.5, 1, 1.5)),
    (0, (2, 1)),
    (0, (7, 1.5)),
    (0, (3, 1, 1, 1, 1, 1)),
)
# Inches: one column of a two-column page.
COLUMN_WIDTH, COLUMN_HEIGHT = 3.4, 2.5
# The share of that width that a legend under the Axes may take.
_LEGEND_SHARE = 0.85
# In font sizes: a letter's width, a legend entry's handle and gap, and the room for the x axis's labels.
_LETTER, _HANDLE, _X_LABELS = 0.56, 3.9, 2.6
# In points: the ticks, and the gaps around those labels.
_X_PADS = 12
_LUMA = (0.299, 0.587, 0.114)


class Look(NamedTuple):
    color: Any
    marker: Any
    linestyle: Any


OTHERS = Look("#b8b8b8", "", "-")


def agent_looks(standing: Sequence[str]) -> dict[str, Look]:
    """From the style's property cycle. `standing` is best first, and its last gets the faintest colour."""
    named = standing[:MOST_NAMED]
    cycle = list(rcParams["axes.prop_cycle"])[: len(named)]
    colours = [entry.get("color", rcParams["text.color"]) for entry in cycle]
    if colours:
        colours.append(colours.pop(int(np.argmin([_contrast(colour) for colour in colours]))))
    return {
        agent: Look(
            colours[place % len(cycle)],
            cycle[place % len(cycle)].get("marker", _MARKERS[place % len(_MARKERS)]),
            cycle[place % len(cycle)].get("linestyle", _DASHES[place % len(_DASHES)]),
        )
        for place, agent in enumerate(named)
    }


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
    rows = math.ceil(len(names) / legend_columns(names, _LEGEND_SHARE * COLUMN_WIDTH))
    return rows * 1.4 * points("legend.fontsize") / 72


def add_legend(ax: Axes, title: str, under: bool = False) -> None:
    """Under the Axes if the figure's layout makes room there, since inside it could cover a line."""
    handles = [line for line in ax.lines if line.get_gid() == "agent"]
    names, place = [str(line.get_label()) for line in handles], {}
    figure: Any = ax.figure
    if under or (figure.get_layout_engine() is not None and _is_unset("legend.loc")):
        width = (
            COLUMN_WIDTH if under else figure.bbox.width / figure.dpi / getattr(ax.get_gridspec(), "ncols", 1)
        )
        drop = ScaledTranslation(
            0, -(_X_PADS + _X_LABELS * points("axes.labelsize")) / 72, figure.dpi_scale_trans
        )
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + drop}
        place |= {"ncols": legend_columns(names, _LEGEND_SHARE * width)}
        place |= {"borderaxespad": 0, "borderpad": 0, "frameon": False}
    legend = named_legend(ax, handles, names, title=as_typed(short(title)) or None, **place)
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
    lengths = [(_HANDLE + _LETTER * len(name)) * points("legend.fontsize") / 72 for name in names]
    counts = (math.ceil(len(names) / rows) for rows in range(1, len(names)))
    return next((n for n in counts if sum(map(max, np.array_split(lengths, n))) <= inches), 1)


def as_typed(name: str) -> str:
    """For a Text with `parse_math=False`: a name is not a formula, nor TeX."""
    return tex_escaped(name) if rcParams["text.usetex"] else name


def short(name: str, most: int = 60) -> str:
    return shortened(printable(name), most)


def points(setting: str) -> float:
    return FontProperties(size=rcParams[setting]).get_size_in_points()  # type: ignore[index]


def _is_unset(setting: Any) -> bool:
    return rcParams[setting] == rcParamsDefault[setting]


def _contrast(colour: Any) -> float:
    paper = "white" if rcParams["axes.facecolor"] == "none" else rcParams["axes.facecolor"]
    return abs(float(np.dot(np.subtract(to_rgb(colour), to_rgb(paper)), _LUMA)))
