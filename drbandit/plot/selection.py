"""From a plot's keywords to the series that it draws."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from drbandit.analysis.formatting import listed, printable, tex_escaped
from drbandit.analysis.intervals import Estimate, Sample, mean_interval, median_interval
from drbandit.analysis.ranking import shared_horizon
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series, metrics_of
from drbandit.metrics import metric_named
from drbandit.plot.looks import MOST_NAMED, Look, agent_looks
from drbandit.plot.notation import figure_number
from drbandit.plot.style import as_typed, short

Names = str | Iterable[str] | None
_ESTIMATORS = {"mean": mean_interval, "median": median_interval}
_MOST_LISTED = 12


class Measure(NamedTuple):
    """What goes on the value axis."""

    metric: str
    estimator: str = "mean"
    per_round: bool = False

    def of(self, sample: Sample, rounds: float, has_interval: bool = True) -> Estimate:
        """Over the runs that have a value, since an agent may report a metric in only some."""
        known = np.isfinite(sample.values)
        if not known.any():
            return Estimate()
        if not known.all():
            sample = sample.selected(known)
        if self.per_round:
            sample = sample.with_values(sample.values / rounds)
        if not has_interval:
            return Estimate(sample.mean if self.estimator == "mean" else float(np.median(sample.values)))
        return _ESTIMATORS[self.estimator](sample)

    @property
    def sign(self) -> int:
        """Makes lower better."""
        return -1 if metric_named(self.metric).higher_is_better else 1

    @property
    def label(self) -> str:
        """For a Text that may hold a formula, though a plug-in's name for its metric is none."""
        name = short(metric_named(self.metric).label)
        name = tex_escaped(name) if rcParams["text.usetex"] else name.replace("$", r"\$")
        median = "median " if self.estimator == "median" else ""
        per_round = " per round" if self.per_round else ""
        return median + name + per_round

    def label_at(self, horizon: int) -> str:
        return f"{self.label} at T = {figure_number(horizon)}"


class Selection:
    """Narrows a study down, and remembers each choice that the caller left open."""

    def __init__(self, results: Results, agents: Names, highlight: Names = None) -> None:
        if not isinstance(results, Results):
            raise TypeError(
                f"results must come from run_study or drbandit.study.load_results, got {results!r:.60}"
            )
        if not results._series:
            raise ValueError("no run finished, so there is nothing to draw")
        self.results = results
        wanted = set(results._agents) if agents is None else _agents_called(agents, results._agents)
        if not wanted:
            raise ValueError("agents is empty, so there is nothing to draw")
        self.series = [series for series in results._series if series.agent in wanted]
        # Best first.
        self.standing = [agent for agent in results._standing if agent in wanted]
        self.highlighted = _agents_called(highlight or (), self.standing)
        self._assumed: list[str] = []

    def measure(
        self, metric: str, estimator: str = "mean", per_round: bool = False, among: Iterable[str] = ()
    ) -> Measure:
        """`among` are the metrics that the figure can draw, by default all of the study's."""
        one_of("metric", metric, among or metrics_of(self.results.runs))
        one_of("estimator", estimator, _ESTIMATORS)
        if metric_named(metric).needs_prices and not any(series.is_priced for series in self.series):
            raise ValueError(f"{self.series[0].env} has no prices, so its runs have no {metric}")
        return Measure(metric, estimator, per_round)

    @property
    def looks(self) -> dict[str, Look]:
        """A highlighted agent has a look of its own, however far behind it is."""
        behind = [agent for agent in self.standing[MOST_NAMED:] if agent in self.highlighted]
        return agent_looks(list(dict.fromkeys([*behind, *self.standing])), self.results._agents)

    def keep(self, what: str, choice: str | None, key: Callable[[Series], str] | None = None) -> "Selection":
        """One env or feedback: the one asked for, or else the first."""
        keys = [getattr(series, what) if key is None else key(series) for series in self.series]
        choices = list(dict.fromkeys(keys))
        if choice is None and len(choices) > 1:
            self._assumed.append(choices[0])
        choice = choices[0] if choice is None else one_of(what, choice, choices)
        self.series = [series for series, own in zip(self.series, keys, strict=True) if own == choice]
        return self

    @property
    def horizons(self) -> list[int]:
        return sorted({horizon for series in self.series for horizon in series.horizons})

    def horizon(self, choice: float | None) -> int:
        """The one asked for, or else the longest that the series share."""
        if choice is None:
            return shared_horizon(self.series)
        return int(one_of("horizon", choice, self.horizons))

    @property
    def assumed(self) -> str:
        """The legend's title, so that a figure never hides which part of a study it shows."""
        return ", ".join(self._assumed[::-1])

    def name_assumed(self, ax: Axes) -> None:
        """In the title, for a figure that has no legend."""
        if self.assumed:
            ax.set_title(as_typed(short(self.assumed)), size=rcParams["axes.labelsize"], parse_math=False)


def one_of(what: str, choice: Any, choices: Iterable[Any]) -> Any:
    choices = list(choices)
    if choice not in choices:
        known = listed((printable(repr(each)) for each in choices), _MOST_LISTED) or "none"
        raise ValueError(f"there is no {what} {choice!r} here; the choices are {known}")
    return choice


def _agents_called(names: str | Iterable[str], agents: list[str]) -> set[str]:
    """For each name, the agent of that label or, failing that, all of that name, whatever their options."""
    found = set()
    for name in [names] if isinstance(names, str) else names:
        alike = [] if name in agents else [agent for agent in agents if agent.partition("[")[0] == name]
        found.update(alike or [one_of("agent", name, agents)])
    return found
