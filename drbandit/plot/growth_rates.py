"""Final regret against the horizon, with each agent's name and rate at the end of its line."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation
from scipy.optimize import isotonic_regression

from drbandit.analysis.formatting import fixed
from drbandit.analysis.rates import series_slope
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series
from drbandit.plot.against_horizon import horizon_lines
from drbandit.plot.line_chart import Line, draw_lines
from drbandit.plot.looks import OTHERS
from drbandit.plot.scales import set_x_axis
from drbandit.plot.selection import Names, Selection
from drbandit.plot.style import as_typed, marked, points, short, text_width

LONGEST_END_NAME = 20
# In font sizes: from one label down to the next, and from the Axes to the labels.
_LINE_SPACING = 1.3
_GAP = 0.4
# A label has no room for an interval, so a rate that is less certain than this is left out.
_WIDEST_MARGIN = 0.25


def rates(
    results: Results,
    metric: str = "regret",
    feedback: str | None = None,
    *,
    env: str | None = None,
    agents: Names = None,
    highlight: Names = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw mean final regret against the horizon T, and write each agent's rate T^s where its line ends.

    The labels stand to the right of the Axes, in place of a legend. A rate is the `slope` of
    `results.rates`, and an agent whose slope is not known to within 0.25 gets only its name.

    Parameters
    ----------
    results : Results
        A study with two horizons or more.
    metric, feedback, env, agents, highlight, ax
        As for `regret`.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that it drew on.

    Examples
    --------
    >>> import drbandit as dr
    >>> study = dict(env=["Hard[dim=10]", "Hard[dim=20]"], agent=["etc", "fkm"], feedback="bandit")
    >>> results = dr.run_study(**study, horizons=[100, 1000], seeds=2, report=False, quiet=True)
    >>> dr.plot.rates(results, env="Hard[dim=10]", highlight="etc").get_xlabel()
    'horizon T'
    """
    chosen = Selection(results, agents, highlight).keep("feedback", feedback).keep("env", env)
    measure = chosen.measure(metric)
    if len(chosen.horizons) < 2:
        raise ValueError("a rate needs two horizons or more; dr.plot.regret draws one")
    lines = horizon_lines(chosen, measure)
    ax = draw_lines(ax, lines, "horizon T", measure, "log", legend=None)
    set_x_axis(ax, "log", chosen.horizons)
    chosen.name_assumed(ax)
    labelled = [
        (line, _shown_rate(series, metric))
        for line, series in zip(lines, chosen.series, strict=True)
        if line.look is not OTHERS and np.isfinite(line.y[-1])
    ]
    _label_ends(ax, sorted(labelled, key=lambda pair: pair[0].y[-1]))
    return ax


def _shown_rate(series: Series, metric: str) -> float:
    slope = series_slope(series, metric)
    return math.nan if slope.high - slope.value > _WIDEST_MARGIN else slope.value


def _label_ends(ax: Axes, labelled: list[tuple[Line, float]]) -> None:
    """`labelled` runs from the lowest end up. The rates stand in a column, and then the names."""
    # In points. A layout engine may yet take some of it.
    height = 0.9 * ax.bbox.height * 72 / ax.figure.dpi
    size = min(points("legend.fontsize"), height / _LINE_SPACING / max(len(labelled), 1))
    has_rates = any(not math.isnan(slope) for _, slope in labelled)
    letter = text_width("T", size)
    name_start = letter + text_width("-0.00", 0.8 * size) + _GAP * size if has_rates else 0
    labels = []
    for line, slope in labelled:
        name = marked(short(line.name, LONGEST_END_NAME), line.overspends)
        texts = [_text(ax, line, as_typed(name), size, name_start)]
        if not math.isnan(slope):
            # Two plain texts, because Matplotlib's formulas are slow to set and need a second font.
            texts.append(_text(ax, line, "T", size, 0))
            texts.append(_text(ax, line, fixed(slope), 0.8 * size, 1.1 * letter, up=0.25 * size))
        labels.append(texts)

    def place(_: Axes) -> None:
        to_share = ax.transScale + ax.transLimits
        ends = [to_share.transform((1, line.y[-1]))[1] for line, _ in labelled]
        for texts, level in zip(labels, _spread(ends, _LINE_SPACING * size / height), strict=True):
            for text in texts:
                text.set_y(level)

    # Reading the limits settles them. They change again if the user sets them, or shares the axis.
    ax.get_ylim()
    place(ax)
    ax.callbacks.connect("ylim_changed", place)


def _text(ax: Axes, line: Line, text: str, size: float, right: float, up: float = 0.0) -> Text:
    """`right` and `up` are in points, from the Axes' right edge."""
    right += _GAP * points("legend.fontsize")
    return ax.text(
        1,
        0,
        text,
        transform=ax.transAxes + ScaledTranslation(right / 72, up / 72, ax.figure.dpi_scale_trans),
        va="center_baseline",
        size=size,
        color=line.look.color,
        weight="bold" if line.is_highlighted else "normal",
        parse_math=False,
    )


def _spread(levels: list[float], gap: float) -> np.ndarray:
    """The nearest ascending levels within 0 to 1 that are `gap` apart.

    >>> _spread([0.1, 0.5, 0.5, 1.0], 0.1).round(2).tolist()
    [0.1, 0.45, 0.55, 1.0]
    """
    steps = gap * np.arange(len(levels))
    if not levels:
        return steps
    return isotonic_regression(np.nan_to_num(levels) - steps).x.clip(0, 1 - steps[-1]) + steps
