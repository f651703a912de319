"""Rewards that change: a sequence of functions that is fixed before play."""

import functools
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Vector, per_thread
from drbandit.labels import are_positions, order_of
from drbandit.limits import MAX_HORIZON, as_point, whole_number
from drbandit.objectives.base import Evaluate, Objective
from drbandit.objectives.mixture import Cursor, Pool, drawn, mixture, pool_of, pool_values
from drbandit.objectives.reordered import Reordered
from drbandit.objectives.schedule import Schedule
from drbandit.objectives.weighted_sum import weighted_sum


class Changing(Objective):
    """Round t's function is F_t = sum_j w_j(t) F_j, with weights w >= 0 that the agent is never shown.

    `value` and `gradient` are those of the long-run mean of F_t. `at` and `mean` give the other functions.

    Parameters
    ----------
    functions : list of Objective
        They have one dimension, and may be of any families. Those with labels are matched by label.
    schedule : {"switch", "drift", "random", "cycle"} or array
        "switch" cuts the horizon into `phases` equal parts, which take the functions in turn. "drift" has the
        same turns, and each function fades into the next. "random" draws a function for each round, and
        "cycle" takes the next one. An array has a row of weights for each equal part.
    phases : int, optional
        For "switch" and "drift". The default is one for each function. A run with fewer rounds warns.
    seed : int
        For "random". It belongs to the problem, so every run meets the same sequence.

    Examples
    --------
    >>> from drbandit.objectives import Quadratic
    >>> F = Changing([Quadratic([[0]], [1]), Quadratic([[0]], [3])])
    >>> F.at(0, horizon=100).value([1]), F.at(50, horizon=100).value([1]), F.mean(100).value([1])
    (1.0, 3.0, 2.0)
    """

    functions: Sequence[Objective]

    def __init__(
        self,
        functions: Iterable[Objective],
        schedule: str | ArrayLike = "switch",
        phases: int | None = None,
        *,
        seed: int = 0,
    ) -> None:
        self.functions, self.labels = matched_by_label(
            functions, "list all the functions in one Changing, with rows of weights"
        )
        self._take_traits(self.functions)
        self._follow(Schedule(len(self.functions), schedule, phases, seed), [f.work for f in self.functions])

    def at(self, round: int, horizon: int) -> Objective:
        """The function of one round.

        Parameters
        ----------
        round : int
            The round, counted from 0.
        horizon : int
            The number of rounds in the run.

        Returns
        -------
        Objective
            F_t.
        """
        horizon = whole_number("horizon", horizon, high=MAX_HORIZON)
        row = self.schedule.row_at(whole_number("round", round, low=0, high=horizon - 1), horizon)
        return self.mixed(self.schedule.row_weights(row))

    def mean(self, horizon: int | None = None) -> Objective:
        """The mean of the rounds' functions.

        Parameters
        ----------
        horizon : int, optional
            The number of rounds in the run. The default is the long run.

        Returns
        -------
        Objective
            The mean of F_t, whose optimum is the best fixed action in hindsight.
        """
        if horizon is None:
            return self._long_run
        return self.mixed(self.schedule.mean_weights(whole_number("horizon", horizon, high=MAX_HORIZON)))

    def mixed(self, weights: Vector) -> Objective:
        # The sum of the functions under these weights.
        return weighted_sum(self.functions, weights, self.labels)

    def warn_if_phases_are_skipped(self, horizon: int) -> None:
        if self.schedule.phases > horizon:
            warnings.warn(
                f"the schedule has {self.schedule.phases:,} phases, but the horizon only {horizon:,} rounds, "
                "so some phases are skipped and some functions may never be played; "
                "use fewer phases or a longer horizon",
                stacklevel=3,
            )

    def row_values(self, x: ArrayLike) -> Vector:
        # The value of `x` under each row of the schedule's weights.
        values = pool_values(self._exact_pool, len(self.functions), as_point("x", x, self.dim))
        return self.schedule.weights @ values

    def row_evaluator(self, cursor: Cursor, rng: Generator | None = None) -> Evaluate:
        # Evaluates the schedule's row that `cursor` is at; with `rng`, through its natural noise.
        return mixture(self._pool(rng), self.schedule.weights, cursor, self.dim)

    def evaluator(self) -> Evaluate:
        return self._long_run.evaluator()

    def slope_bound(self, sampled: bool) -> float:
        return float((self.schedule.weights @ [f.slope_bound(sampled) for f in self.functions]).max())

    def _follow(self, schedule: Schedule, works: ArrayLike) -> None:
        self.schedule = schedule
        self.work = 15 + float(np.asarray(works)[schedule.weights.indices].sum()) / schedule.rows

    def _pool(self, rng: Generator | None) -> Pool:
        return pool_of([f.evaluator() if rng is None else drawn(f, rng) for f in self.functions])

    @per_thread
    def _exact_pool(self) -> Pool:
        return self._pool(None)

    @functools.cached_property
    def _long_run(self) -> Objective:
        return self.mixed(self.schedule.mean_weights(None))

    def __repr__(self) -> str:
        count = len(self.functions)
        name = self.schedule.name
        return f"{type(self).__name__}({count} functions, dim={self.dim}, schedule={name!r})"


class OnDemand(Sequence[Objective]):
    """Functions that are each built when asked for, since a stream has thousands."""

    def __init__(self, count: int, build: Callable[[int], Objective]) -> None:
        self._indices = range(count)
        self._build = build

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self._build(each) for each in self._indices[index]]
        return self._build(self._indices[index])


def matched_by_label(functions: Any, if_changing: str) -> tuple[tuple[Objective, ...], list[Any] | None]:
    """The functions in one order of coordinates, and its labels. `if_changing` is an error's advice."""
    if not isinstance(functions, Iterable) or isinstance(functions, str | Mapping):
        raise ValueError(f"functions must be a list of objectives, got {functions!r}")
    matched: list[Objective] = []
    labels = None
    for number, function in enumerate(functions, start=1):
        if isinstance(function, Changing):
            raise ValueError(f"function {number} changes; {if_changing}")
        if not isinstance(function, Objective):
            raise ValueError(
                f"function {number} must be an Objective (see FunctionObjective), got {function!r}"
            )
        if matched and function.dim != matched[0].dim:
            raise ValueError(
                f"function {number} has dim {function.dim}, but function 1 has {matched[0].dim}, "
                "so they cannot be mixed"
            )
        own = function.labels
        labels = labels or function.labels
        if own and labels and own != labels:
            order = order_of(f"function {number}, whose labels must match the others',", own, labels)
            if order != sorted(order):
                function = Reordered(function, order)
            elif are_positions(labels):
                # Positions match any names, so later functions must be held to these.
                labels = own
        matched.append(function)
    if not matched:
        raise ValueError("functions is empty; give at least one objective")
    return tuple(matched), labels
