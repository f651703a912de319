"""From a plot's keywords to the series that it draws."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from drbandit.analysis.formatting import listed, printable
from drbandit.analysis.intervals import Estimate, Sample, mean_interval, median_interval
from drbandit.analysis.ranking import shared_horizon
from drbandit.analysis.results import Results
from drbandit.analysis.series import Series
from drbandit.metrics import metric_named

Names = str | Iterable[str] | None
_ESTIMATORS = {"mean": mean_interval, "median": median_interval}
_MOST_LISTED = 12


class Measure(NamedTuple):
    """What goes on the value axis."""

    metric: str
    estimator: str = "mean"
    per_round: bool = False

    def checked(self, metrics: Iterable[str]) -> "Measure":
        one_of("metric", self.metric, metrics)
        one_of("estimator", self.estimator, _ESTIMATORS)
        return self

    def of(self, sample: Sample, rounds: float) -> Estimate:
        scaled = sample.with_values(sample.values / rounds) if self.per_round else sample
        return _ESTIMATORS[self.estimator](scaled)

    @property
    def sign(self) -> int:
        """Makes lower better."""
        return -1 if metric_named(self.metric).higher_is_better else 1

    @property
    def label(self) -> str:
        name = metric_named(self.metric).label
        return "median " * (self.estimator == "median") + name + " per round" * self.per_round


class Selection:
    """Narrows a study down, and remembers each choice that the caller left open."""

    def __init__(self, results: Results, agents: Names) -> None:
        if not isinstance(results, Results):
            raise TypeError(
                f"results must come from run_study or drbandit.study.load_results, got {results!r:.60}"
            )
        if not results._series:
            raise ValueError("no run finished, so there is nothing to draw")
        self.series, self.standing = results._series, results._standing
        self._assumed: list[str] = []
        if agents is not None:
            names = [agents] if isinstance(agents, str) else agents
            wanted = {agent for name in names for agent in _agents_called(name, self.standing)}
            if not wanted:
                raise ValueError("agents is empty, so there is nothing to draw")
            self.series = [series for series in self.series if series.agent in wanted]
            self.standing = [agent for agent in self.standing if agent in wanted]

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
        return (
            shared_horizon(self.series) if choice is None else int(one_of("horizon", choice, self.horizons))
        )

    @property
    def assumed(self) -> str:
        """The legend's title, so that a figure never hides which part of a study it shows."""
        return ", ".join(self._assumed[::-1])


def one_of(what: str, choice: Any, choices: Iterable[Any]) -> Any:
    choices = list(choices)
    if choice not in choices:
        known = listed((printable(repr(each)) for each in choices), _MOST_LISTED) or "none"
        raise ValueError(f"there is no {what} {choice!r} here; the choices are {known}")
    return choice


def _agents_called(name: str, agents: list[str]) -> list[str]:
    """The agent of that label or, failing that, all those of that name, whatever their options."""
    alike = [] if name in agents else [agent for agent in agents if agent.partition("[")[0] == name]
    return alike or [one_of("agent", name, agents)]
