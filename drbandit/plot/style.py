"""The look of every figure: each agent's colour and marker, and a canvas that needs no display."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from drbandit.analysis.formatting import printable, shortened
from drbandit.analysis.results import Results
from drbandit.plot.axis_scales import Axis

# Petroff's ten colours for readers with colour-vision deficiency, the strongest on white first.
_COLOURS = "#3f90da #bd1f01 #ffa90e #832db6 #94a4a2 #e76300 #a96b59 #92dadd #717581 #b9ac70".split()  # noqa: SIM905
# One more marker than colours, so that no pair repeats within 110 agents.
_MARKERS = "os^DvPX<>p*"
INK, FAINT_INK, GUIDE, MET = "#1c2128", "#57606a", "#6e7781", "#eef6ee"
GUIDE_DASHES = {3 / 4: (5, 2.5), 5 / 6: (7, 2, 1, 2), 1.0: (1, 2)}
_SETTINGS = {
    "font.family": "DejaVu Sans",
    "font.size": 10,
    "text.color": INK,
    # A name with dollar signs is not a formula.
    "text.parse_math": False,
    "axes.edgecolor": "#afb8c1",
    "axes.labelcolor": FAINT_INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e8ebee",
    "xtick.color": FAINT_INK,
    "ytick.color": FAINT_INK,
    "legend.frameon": False,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
}
_DOTS_PER_INCH = 130


class Look(NamedTuple):
    place: int
    colour: str
    marker: str


def agent_looks(results: Results) -> dict[str, Look]:
    return {
        agent: Look(place, _COLOURS[place % len(_COLOURS)], _MARKERS[place % len(_MARKERS)])
        for place, agent in enumerate(results.runs["agent"].unique())
    }


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with (
        matplotlib.style.context(["default", sns.axes_style("whitegrid"), _SETTINGS]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


class Canvas:
    """A figure laid out in inches from its top left corner. A layout engine would draw it twice over."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.figure = Figure(figsize=(width, height))

    def point(self, x: float, y: float) -> tuple[float, float]:
        return x / self.width, 1 - y / self.height

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        self.figure.text(*self.point(x, y), text, va="top", **style)

    def axes(self, x: float, y: float, width: float, height: float) -> Axes:
        return self.figure.add_axes((*self.point(x, y + height), width / self.width, height / self.height))

    def save(self, stem: Path) -> None:
        self.figure.savefig(stem.with_suffix(".png"), dpi=_DOTS_PER_INCH)
        self.figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})


def label(text: str, most: int = 60) -> str:
    return shortened(printable(text), most)


def set_axis(axes: Axes, name: str, axis: Axis, title: str) -> None:
    set_scale = getattr(axes, f"set_{name}scale")
    if axis.scale == "mirrored":
        set_scale("function", functions=(axis.position, axis.value_at))
    else:
        set_scale(axis.scale)
    drawn = getattr(axes, f"{name}axis")
    drawn.set_minor_locator(NullLocator())
    drawn.set_ticks(axis.ticks, axis.labels)
    axes.set(**{f"{name}lim": (axis.low, axis.high), f"{name}label": title})
