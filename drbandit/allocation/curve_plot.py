"""Each channel's fitted curve, with its band."""

import math
import os

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from drbandit.plot.style import COLUMN_HEIGHT, COLUMN_WIDTH, as_typed, axes_for, named_legend, short

_PANELS_IN_A_ROW = 3


def draw_curves(curves: pd.DataFrame, reward: str, ax: Axes | None = None) -> Axes:
    """Draw a frame of `Allocator.curves`. One channel names the axis, and several get a legend."""
    ax, lines, names = axes_for(ax, COLUMN_HEIGHT), [], []
    for name, curve in curves.groupby("channel", sort=False):
        lines += ax.plot(curve["spend"], curve["gain"], marker="o", markevery=list(curve["best"]))
        ax.fill_between(
            curve["spend"], curve["low"], curve["high"], color=lines[-1].get_color(), alpha=0.2, lw=0
        )
        names.append(short(name, 30))
    ax.set_xlabel(as_typed(f"spend on {names[0]}" if len(names) == 1 else "spend"), parse_math=False)
    ax.set_ylabel(as_typed(f"added {short(reward, 30)}"), parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    if len(names) > 1:
        named_legend(ax, lines, names)
    return ax


def save_curves(curves: pd.DataFrame, reward: str, path: str | os.PathLike) -> None:
    """A figure with a panel for each channel. The panels share their scales, so that slopes compare."""
    channels = curves.groupby("channel", sort=False)
    columns = min(len(channels), _PANELS_IN_A_ROW)
    rows = math.ceil(len(channels) / columns)
    with sns.axes_style("whitegrid"):
        figure = Figure((COLUMN_WIDTH * columns, COLUMN_HEIGHT * rows), layout="constrained")
        for place, (_, curve) in enumerate(channels):
            first = figure.axes[0] if place else None
            ax = draw_curves(
                curve, reward, figure.add_subplot(rows, columns, place + 1, sharex=first, sharey=first)
            )
            if place % columns:
                ax.set_ylabel("")
                ax.tick_params(labelleft=False)
        figure.savefig(path, dpi=100)
