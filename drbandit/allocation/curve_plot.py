"""Each channel's fitted curve, with its band."""

import math
import os

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from drbandit.plot.style import house_style, label

_PANELS_IN_A_ROW, _PANEL_INCHES = 3, (3.2, 2.5)


def draw_curves(curves: pd.DataFrame, reward: str, ax: Axes | None = None) -> Axes:
    """Draw a frame of `Allocator.curves`. One channel names the axis, and several get a legend."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    lines = {}
    for name, curve in curves.groupby("channel", sort=False):
        (line,) = ax.plot(curve["spend"], curve["gain"], marker="o", markevery=list(curve["best"]))
        ax.fill_between(curve["spend"], curve["low"], curve["high"], color=line.get_color(), alpha=0.2, lw=0)
        lines[label(str(name))] = line
    ax.set_xlabel("spend" if len(lines) > 1 else f"spend on {next(iter(lines))}", parse_math=False)
    ax.set_ylabel(f"added {label(reward)}", parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    if len(lines) > 1:
        for text in ax.legend(lines.values(), lines).get_texts():
            text.set_parse_math(False)
    return ax


def save_curves(curves: pd.DataFrame, reward: str, path: str | os.PathLike) -> None:
    """A figure with a panel for each channel, on one scale of reward."""
    channels = curves.groupby("channel", sort=False)
    columns = min(len(channels), _PANELS_IN_A_ROW)
    rows = math.ceil(len(channels) / columns)
    with house_style():
        figure = Figure((_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
        for place, (_, curve) in enumerate(channels):
            ax = figure.add_subplot(rows, columns, place + 1, sharey=figure.axes[0] if place else None)
            draw_curves(curve, reward, ax)
            if place % columns:
                ax.set_ylabel("")
                ax.tick_params(labelleft=False)
        figure.savefig(path, dpi=130)
