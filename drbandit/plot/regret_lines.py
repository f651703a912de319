"""A study's charts: regret against the horizon, and regret within a run."""

import collections
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from drbandit.analysis.formatting import counted, exponent, fixed, with_feedback
from drbandit.analysis.intervals import Sample, standard_error
from drbandit.analysis.ranking import contests, shared_horizon
from drbandit.analysis.rates import series_slope
from drbandit.analysis.results import Results
from drbandit.analysis.series import KEY, Series, commit_round
from drbandit.plot.axis_scales import power_label
from drbandit.plot.captions import ALONG, ALPHA, AVERAGE, BY_TITLE, LEARNING, PAID, PROMISE, SPLIT
from drbandit.plot.panel_geometry import Line, Panel, Strip

_MEANS = "Lines are means over seeds. Bars and bands are one standard error."
_MEDIANS = "Lines are medians over problems of the means over seeds."
# Beyond this many, figures show the median problem and leave each problem to the page.
_MOST_STRIPS = 8
_MOST_REMARKS = 3


class Charts(NamedTuple):
    horizons: Strip
    within: Strip


class Gallery(NamedTuple):
    each: dict[tuple[str, str], Charts]
    # What the figures show: every problem, or if there are too many, the median problem.
    shown: list[Charts]
    condensed: bool

    @property
    def footnote(self) -> str:
        return _MEDIANS if self.condensed else _MEANS


def gallery(results: Results) -> Gallery:
    fields, curves = contests(results._series), _mean_curves(results.curves)
    each = {}
    for (env, feedback), rivals in fields.items():
        title = f"{env}, {with_feedback(feedback)}"
        sides = _against_horizon(rivals), _within_runs(rivals, curves)
        each[env, feedback] = Charts(*(Strip(title, panels) for panels in sides))
    if len(each) <= _MOST_STRIPS:
        return Gallery(each, list(each.values()), condensed=False)
    overviews = []
    for feedback in dict.fromkeys(feedback for _, feedback in fields):
        units = {
            key: abs(rivals[0].problem.optimum) or 1.0 for key, rivals in fields.items() if key[1] == feedback
        }
        alike = zip(*(each[key] for key in units), strict=True)
        overviews.append(Charts(*(_median_strip(feedback, strips, [*units.values()]) for strips in alike)))
    return Gallery(each, overviews, condensed=True)


def _against_horizon(rivals: list[Series]) -> list[Panel]:
    paid, learning, promise = (
        [_mean_line(series.agent, series.samples[metric]) for series in rivals]
        for metric in ("regret", "offline_regret", "alpha_regret")
    )
    # The guide lines are explore-then-commit's rates, so they flank an agent that has one of them.
    focus = max(rivals, key=lambda s: (np.isclose(s.theory, LEARNING.guides).any(), s.horizons[-1]))
    slope = series_slope(focus, "offline_regret").value
    remark = (focus.agent, f"slope {fixed(slope)}, theory {exponent(focus.theory)}")
    with_alpha = PROMISE._replace(y_label=f"{PROMISE.y_label}  ({ALPHA} = {fixed(focus.problem.alpha)})")
    return [
        Panel(PAID, paid, focus=focus.agent),
        Panel(LEARNING, learning, [] if math.isnan(slope + focus.theory) else [remark], focus.agent),
        Panel(with_alpha, [_divided(line, line.x) for line in promise]),
    ]


def _within_runs(rivals: list[Series], curves: dict[tuple, np.ndarray]) -> list[Panel]:
    horizon, along, split = shared_horizon(rivals), [], []
    for series in rivals:
        if (curve := curves.get((series.env, series.agent, series.feedback, horizon))) is not None:
            x, y, error = curve.T
            along.append(Line(series.agent, x, y, error, commit=commit_round(series, horizon)))
    x_label = f"round, in runs of T = {power_label(horizon)}"
    return [
        Panel(ALONG._replace(x_label=x_label), along),
        Panel(AVERAGE._replace(x_label=x_label), [_divided(line, line.x) for line in along]),
        Panel(SPLIT, split),
    ]


def _mean_line(agent: str, samples: dict[int, Sample]) -> Line:
    mean, error = np.array([(sample.mean, standard_error(sample)) for sample in samples.values()]).T
    return Line(agent, np.array(list(samples), float), mean, error)


def _divided(line: Line, unit: float | np.ndarray) -> Line:
    return line._replace(y=line.y / unit, error=line.error / unit)


def _mean_curves(curves: pd.DataFrame) -> dict[tuple, np.ndarray]:
    """Rows of (round, mean, standard error) for each env, agent, feedback and horizon."""
    if curves.empty:
        return {}
    key = [*KEY, "horizon"]
    means = curves.groupby([*key, "round"], observed=True)["regret"].agg(["mean", "sem"]).reset_index()
    points = means[["round", "mean", "sem"]].to_numpy(float)
    return {name: points[rows] for name, rows in means.groupby(key, observed=True).indices.items()}


def _median_strip(feedback: str, strips: tuple[Strip, ...], units: list[float]) -> Strip:
    panels, fewest = [], len(units)
    for alike in zip(*(strip.panels for strip in strips), strict=True):
        bundles = collections.defaultdict(list)
        for panel, unit in zip(alike, units, strict=True):
            for line in panel.lines:
                bundles[line.agent, line.dashed].append(_divided(line, unit))
        medians = [_median_line(bundle) for bundle in bundles.values()]
        partial = {line.agent: count for line, count in medians if count < len(units)}
        fewest = min([fewest, *partial.values()])
        remarks = [(agent, f"only {counted(count, 'problem')}") for agent, count in partial.items()]
        # Without the labels that name one problem's alpha or horizon.
        topic = BY_TITLE[alike[0].topic.title]
        lines = [line for line, _ in medians]
        panels.append(Panel(topic, lines, remarks if len(remarks) <= _MOST_REMARKS else [], alike[0].focus))
    problems = (f"{fewest} to " if fewest < len(units) else "") + counted(len(units), "problem")
    return Strip(f"The median of {problems}, in units of OPT, {with_feedback(feedback)}", panels)


def _median_line(lines: list[Line]) -> tuple[Line, int]:
    """Over one set of problems for all of its length: a set that changed with x would bend it."""
    counts = collections.Counter(x for line in lines for x in line.x.tolist())
    commonest = max(counts, key=lambda x: (counts[x], x))
    lines = [line for line in lines if commonest in line.x]
    x = np.array(sorted(set.intersection(*(set(line.x.tolist()) for line in lines))))
    y = np.median([line.y[np.searchsorted(line.x, x)] for line in lines], axis=0)
    commit = np.median([line.commit for line in lines])
    return Line(lines[0].agent, x, y, np.full_like(y, np.nan), lines[0].dashed, commit), len(lines)
