"""Each channel's fitted curve, with its band and the spends observed."""

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, MaxNLocator

from drbandit.allocation.advice import Advice
from drbandit.plot.style import COLUMN_HEIGHT, COLUMN_WIDTH, as_typed, axes_for, named_legend, short

_PANELS_IN_A_ROW = 3
_POINTS = 60
# A curve goes this far beyond the most that was spent or is advised. Further out it would be a guess.
_REACH = 1.1
_BAND_ALPHA = 0.2
# Ticks for the spends observed stand this share of the Axes' height above its foot.
_RUG_HEIGHT = 0.03
_OBSERVED: dict[str, Any] = {"marker": "|", "linestyle": "", "alpha": 0.5}
_RECENT: dict[str, Any] = {"marker": "o", "linestyle": "", "markerfacecolor": "white", "markersize": 8}
_BEST: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 5}


def draw_curves(advice: Advice, names: Sequence[str], ax: Axes | None = None) -> Axes:
    """One channel names the axis, and several get a legend."""
    ax = axes_for(ax, COLUMN_HEIGHT)
    _draw(ax, advice, names, _Picture(advice))
    return ax


def save_curves(advice: Advice, path: str | os.PathLike) -> None:
    """A figure with a panel for each channel. Each has scales of its own, so that a small one can be read."""
    names = advice.history.names
    columns = min(len(names), _PANELS_IN_A_ROW)
    rows = math.ceil(len(names) / columns)
    picture = _Picture(advice)
    with sns.axes_style("whitegrid"):
        figure = Figure((COLUMN_WIDTH * columns, COLUMN_HEIGHT * rows + 0.4), layout="constrained")
        for place, name in enumerate(names):
            _draw(figure.add_subplot(rows, columns, place + 1), advice, [name], picture)
        keys = [
            Patch(color="C0", alpha=_BAND_ALPHA, linewidth=0, label="95% interval"),
            Line2D([], [], color="C0", label="spends observed", **_OBSERVED),
            Line2D([], [], color="C0", label="recent split", **_RECENT),
            Line2D([], [], color="C0", label="best guess", **_BEST),
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=2 * min(columns, 2), frameon=False)
        figure.savefig(path, dpi=100)


class _Picture:
    """What is drawn, with a column for each channel. Gains count from the recent split."""

    def __init__(self, advice: Advice) -> None:
        history = advice.history
        self.observed = history.spends[~np.isnan(history.rewards)]
        most = np.max([*self.observed, advice.recent, advice.best], axis=0)
        ends = _REACH * np.where(most > 0, most, advice.recent.mean())
        self.spends = np.linspace(0, ends, _POINTS)
        self.gains = advice.estimate.gains(advice.recent, self.spends)
        curves = advice.estimate.curves
        self.best_gains = curves.earnings(advice.best) - curves.earnings(advice.recent)


def _draw(ax: Axes, advice: Advice, names: Sequence[str], picture: _Picture) -> None:
    lines = []
    for name in names:
        place = advice.history.names.index(name)
        spends = picture.spends[:, place]
        lines += ax.plot(spends, picture.gains.value[:, place])
        color = lines[-1].get_color()
        low = picture.gains.low[:, place]
        high = picture.gains.high[:, place]
        ax.fill_between(spends, low, high, color=color, alpha=_BAND_ALPHA, linewidth=0)
        observed = picture.observed[:, place]
        heights = np.full(observed.size, _RUG_HEIGHT * len(lines))
        ax.plot(observed, heights, color=color, transform=ax.get_xaxis_transform(), **_OBSERVED)
        ax.plot(advice.recent[place], 0, color=color, **_RECENT)
        ax.plot(advice.best[place], picture.best_gains[place], color=color, **_BEST)
    labels = [short(name, 30) for name in names]
    ax.set_xlabel(as_typed(f"spend on {labels[0]}" if len(names) == 1 else "spend"), parse_math=False)
    ax.set_ylabel(as_typed(f"change in {short(advice.history.reward, 30)}"), parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        # Thousands read well as 20k, but 0.2 does not as 200m.
        if max(axis.get_data_interval()) >= 1000:
            axis.set_major_formatter(EngFormatter(sep=""))
    if len(names) > 1:
        named_legend(ax, lines, labels)
