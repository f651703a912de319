"""What is measured. The CSV files, `RecordRegret`, the plots and the report all read this one table.

A new metric takes one entry in `METRICS`: its name, its label and its formula in the fields of `Sums`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# The columns that hold the entries of a plug-in's `metrics` start with this.
AGENT_METRIC = "metric."


class Sums(NamedTuple):
    """What some rounds add up to. A field is a number, or an array with a number for each stretch of rounds.

    The first five are noise-free rewards, each less `baseline`. A study sums them less the optimum, so that
    a small regret keeps its digits over a long run.
    """

    # What the agent earned.
    earned: Any = 0.0
    # What each comparator earned: the best fixed action, the share alpha of that, the limit of the offline
    # algorithm, and each round's own best action.
    best: Any = 0.0
    promised: Any = 0.0
    offline: Any = 0.0
    moving_best: Any = 0.0
    baseline: Any = 0.0
    # A study stores only each run's total, so a formula in queries has a blank curve.
    queries: Any = 0.0
    # The sum of p.x - b at the mean prices, and the optimum's reward for each unit of the allowance b.
    overspend: Any = math.nan
    exchange_rate: Any = math.nan


class Metric(NamedTuple):
    # Its column, and its key in `RecordRegret`.
    name: str
    label: str
    # None for one that is read off the run, and not worked out from its rounds.
    summed: Callable[[Sums], Any] | None = None
    # A chart's caption, for a reader who does not know the theory.
    meaning: str = ""
    higher_is_better: bool = False
    # Whether a run's value is the sum of its rounds' values. `RecordRegret` keeps those that are.
    is_additive: bool = True
    # Whether `curves` has it along each run.
    has_curve: bool = False
    # Whether `rates` has its slope against the horizon.
    has_rate: bool = False
    # Without prices it is blank.
    needs_prices: bool = False


_TABLE = (
    Metric(
        "regret",
        "regret",
        lambda sums: sums.best - sums.earned,
        "reward lost against the best fixed action (OPT). A slope of 1 is a loss that never fades.",
        has_curve=True,
        has_rate=True,
    ),
    Metric(
        "alpha_regret",
        "alpha-regret",
        lambda sums: sums.promised - sums.earned,
        "theory promises only a share alpha of OPT. Below zero, the agent earned more than that.",
        has_rate=True,
    ),
    Metric(
        "offline_regret",
        "offline regret",
        lambda sums: sums.offline - sums.earned,
        "reward lost against an offline algorithm with exact gradients. Below zero, the agent beat it.",
        has_curve=True,
        has_rate=True,
    ),
    Metric(
        "dynamic_regret",
        "dynamic regret",
        lambda sums: sums.moving_best - sums.earned,
        "reward lost against each round's own best action.",
        has_curve=True,
        has_rate=True,
    ),
    Metric("reward", "reward", lambda sums: sums.baseline + sums.earned, higher_is_better=True),
    Metric("queries", "queries", lambda sums: sums.queries),
    Metric(
        "violation",
        "violation",
        lambda sums: sums.overspend,
        "spending beyond the allowance, at the mean prices. A slope of 1 is overspending that never fades.",
        has_curve=True,
        has_rate=True,
        needs_prices=True,
    ),
    # With diminishing returns, a unit spent beyond the allowance earns less than the average unit within it.
    # So at this rate no fixed action gains by overspending, on a set that lets actions be scaled down.
    Metric(
        "charged_regret",
        "charged regret",
        lambda sums: sums.best - sums.earned + sums.exchange_rate * np.maximum(sums.overspend, 0),
        "regret, plus the overspending charged at what OPT earns for each unit of the allowance.",
        is_additive=False,
        needs_prices=True,
    ),
    Metric("seconds", "seconds"),
)
METRICS = {metric.name: metric for metric in _TABLE}


def metric_named(name: str) -> Metric:
    """An entry of the table, or one for a plug-in's column `metric.NAME`."""
    if name.startswith(AGENT_METRIC):
        return Metric(name, name.removeprefix(AGENT_METRIC))
    return METRICS[name]


def exchange_rate(optimum: Any, allowance: Any) -> Any:
    """What the optimum earns for each unit of the allowance. An allowance of 0 has no rate, and gets 1."""
    has_rate = np.asarray(allowance, float) > 0
    return np.where(has_rate, np.abs(optimum) / np.where(has_rate, allowance, 1.0), 1.0)[()]


def measured(sums: Sums) -> dict[str, Any]:
    """Every metric that follows from the sums, by name."""
    return {metric.name: metric.summed(sums) for metric in METRICS.values() if metric.summed}


def additive_metrics(priced: bool) -> list[Metric]:
    """Those that can be kept as running totals, less those that would be blank."""
    totals = [metric for metric in METRICS.values() if metric.summed and metric.is_additive]
    return [metric for metric in totals if priced or not metric.needs_prices]
