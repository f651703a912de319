"""The look of a report's figures, which is the same whatever style the caller has set."""

import contextlib
import warnings
from collections.abc import Iterator

import matplotlib.style
import seaborn as sns

from drbandit.plot.notation import REPORT_FONT

INK = "#1c2128"
FAINT_INK = "#57606a"
_STYLE = {
    "font.family": REPORT_FONT,
    "text.color": INK,
    "axes.edgecolor": "#afb8c1",
    "axes.labelcolor": FAINT_INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    # A set height spares Matplotlib from measuring each Axes to place its title.
    "axes.titley": 1.0,
    "grid.color": "#e8ebee",
    "xtick.color": FAINT_INK,
    "ytick.color": FAINT_INK,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    # Matplotlib 3.11 reads this one to split a PDF's font into parts, and embeds each part apart.
    "ps.fonttype": 42,
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with (
        matplotlib.style.context(["default", sns.axes_style("whitegrid"), _STYLE]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield
