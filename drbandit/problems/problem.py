"""An objective, an action set and the noise between them."""

import functools
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Vector, cold_copy
from drbandit.labels import aligned
from drbandit.learning.cases import case_alpha, choose_case
from drbandit.learning.driver import Respond
from drbandit.learning.protocol import BANDIT, Task, Unsupported, checked_feedback
from drbandit.limits import MAX_HORIZON, as_point, real_number, whole_number
from drbandit.objectives import Changing, Objective
from drbandit.optimum.find import Optimum, find_optimum
from drbandit.optimum.frank_wolfe_limit import Limit, find_limit
from drbandit.options import check_options, options_of
from drbandit.problems.idle import idle_value
from drbandit.problems.noise import DISTRIBUTIONS, NATURAL, NoisyObjective, Responders
from drbandit.problems.reference import ChangingReference, Reference
from drbandit.problems.row_optima import RowOptima
from drbandit.sets import ConvexSet

# In standard deviations. A normal draw is larger once in 10^23.
_LARGEST_DRAW = 10


class Problem:
    """Maximize `objective` over `action_set` through noise.

    `noise` is the standard deviation added to the reward and to each entry of the gradient, drawn from
    `distribution` ("gaussian" or "uniform"), or "natural" for the objective's own randomness. `case` forces
    a weaker case that is also valid. `bad_start` names a point from which ascent is known to fail. `effort`
    multiplies the work spent on finding and bounding the optimum. `known_optimum` states its value, which is
    checked against both.

    With a `Changing` objective, `optimum`, `limit` and `idle_share` are those of its long-run mean, and
    `reference(horizon)` has those of one run.
    """

    def __init__(
        self,
        objective: Objective,
        action_set: ConvexSet,
        noise: float | str = 0.02,
        *,
        distribution: str = "gaussian",
        case: str | None = None,
        bad_start: ArrayLike | None = None,
        effort: float = 1.0,
        known_optimum: float | None = None,
    ) -> None:
        if not isinstance(objective, Objective):
            raise ValueError(f"objective must be an Objective (see FunctionObjective), got {objective!r}")
        if not isinstance(action_set, ConvexSet):
            raise ValueError(f"action_set must be a ConvexSet, got {action_set!r}")
        if objective.dim != action_set.dim:
            raise ValueError(f"the objective has dim {objective.dim}, but the action set {action_set.dim}")
        action_set = action_set.in_order(objective.labels)
        if distribution not in DISTRIBUTIONS:
            raise ValueError(f"distribution must be 'gaussian' or 'uniform', got {distribution!r}")
        if isinstance(noise, str) and noise != NATURAL:
            raise ValueError(f"noise must be a standard deviation or 'natural', got {noise!r}")
        self.objective, self.action_set, self.distribution = objective, action_set, distribution
        self.noise = noise if isinstance(noise, str) else real_number("noise", noise, low=0)
        if noise == NATURAL:
            # This refuses a function that has no natural noise.
            self.responders(np.random.default_rng(0), 1)
        self._forced_case = case
        self.case = choose_case(action_set, objective.monotone, case)
        self.alpha = case_alpha(self.case, action_set)
        self.effort = real_number("effort", effort, low=0.001, high=1000)
        self.known_optimum = None if known_optimum is None else real_number("known_optimum", known_optimum)
        if self.changing and known_optimum is not None:
            raise ValueError("a changing problem takes no known_optimum: its optimum depends on the horizon")
        bad_start = aligned("bad_start", bad_start, objective.labels)
        self.bad_start = None if bad_start is None else as_point("bad_start", bad_start, objective.dim)
        if self.bad_start is not None and not action_set.contains(self.bad_start):
            raise ValueError("bad_start lies outside the action set")

    @property
    def changing(self) -> bool:
        """Whether the function changes from round to round."""
        return isinstance(self.objective, Changing)

    @functools.cached_property
    def limit(self) -> Limit:
        """The limit of Algorithm 2 with exact gradients."""
        return find_limit(self._long_run, self.action_set, self.case)

    @functools.cached_property
    def optimum(self) -> Optimum:
        """The best point found, its value, and a proven upper bound."""
        starts = [self.limit.x]
        return find_optimum(
            self._long_run, self.action_set, starts, effort=self.effort, known=self.known_optimum
        )

    @functools.cached_property
    def idle_share(self) -> float:
        """The most that not learning earns, as a share of the optimum.

        That is the best of the centre, the lowest point, an even split and the mean of a uniform point.
        """
        best = self.optimum.value
        return min(idle_value(self._long_run, self.action_set) / best, 1.0) if best > 0 else 1.0

    @functools.cached_property
    def gradient_bound(self) -> float:
        """No entry of an observed gradient is larger in size."""
        if isinstance(self.noise, str):
            return self.objective.slope_bound(sampled=True)
        return self.objective.slope_bound(sampled=False) + _LARGEST_DRAW * self.noise

    def reference(self, horizon: int) -> Reference:
        """What a run of `horizon` rounds is compared with. Its `optimum` is the best action in hindsight."""
        horizon = whole_number("horizon", horizon, high=MAX_HORIZON)
        if not isinstance(self.objective, Changing):
            return Reference(self)
        if horizon not in self._references:
            schedule, mean = self.objective.schedule, self
            if not np.array_equal(weights := schedule.mean_weights(horizon), schedule.mean_weights(None)):
                mean = self.replace(objective=self.objective.mixed(weights), case=self.case, noise=0)
            self._references[horizon] = ChangingReference(mean, self.objective, horizon, self._row_optima)
        return self._references[horizon]

    def mean_values(self, x: ArrayLike, horizon: int, start: int, stops: Sequence[int]) -> Vector:
        """The mean noise-free reward of `x`, from round `start` up to each of the ascending `stops`."""
        if not isinstance(self.objective, Changing):
            return np.full(len(stops), self.objective.value(x))
        values, counts = self.objective.row_values(x), self.objective.schedule.counts(horizon, start, stops)
        return np.array([values @ rounds / max(rounds.sum(), 1) for rounds in counts])

    @property
    def _long_run(self) -> Objective:
        return self.objective.mean() if isinstance(self.objective, Changing) else self.objective

    @functools.cached_property
    def _references(self) -> dict[int, Reference]:
        return {}

    @functools.cached_property
    def _row_optima(self) -> RowOptima:
        return RowOptima(cast(Changing, self.objective), self.action_set, self.effort)

    @property
    def non_negative(self) -> bool:
        """Every guarantee needs F >= 0. A user's function can only be spot-checked."""
        objective = self.objective
        values: Any = objective.row_values if isinstance(objective, Changing) else objective.value
        low, middle = map(values, (self.action_set.lowest, self.action_set.center))
        return objective.non_negative and bool(np.all(np.minimum(low, middle) >= -1e-9 * abs(middle)))

    def replace(self, **changes: Any) -> "Problem":
        """The same problem with some of the constructor's arguments changed."""
        check_options("problem", Problem, changes)
        arguments = {name: getattr(self, name) for name in options_of(Problem)}
        arguments["case"] = self._forced_case
        if {"objective", "action_set"} & changes.keys():
            arguments["known_optimum"] = None
        return Problem(**(arguments | changes))

    def task(self, horizon: int, feedback: str) -> Task:
        """What an agent is told of this problem."""
        if checked_feedback(feedback) != BANDIT and not self.objective.has_gradient:
            raise Unsupported("the objective has no gradient, so it gives only bandit feedback")
        bad_start = None if self.bad_start is None else self.bad_start.copy()
        monotone = self.objective.monotone
        return Task(_own_copy(self.action_set), horizon, feedback, monotone, self.case, bad_start=bad_start)

    def responder(self, rng: Generator) -> Respond:
        """The bound kernel that answers actions on a fixed function, with noise from `rng`."""
        if self.changing:
            raise ValueError(
                "a changing problem's answers depend on the horizon; use responders(rng, horizon)"
            )
        return self.responders(rng, MAX_HORIZON).respond

    def responders(self, rng: Generator, horizon: int) -> Responders:
        """Two bound kernels: one plays the next round, and one answers queries on the round last played."""
        noisy = self.noisy_objective()
        return noisy.responders(rng, noisy.clock(horizon))

    def noisy_objective(self) -> NoisyObjective:
        """A source of `responders` for many runs in one thread."""
        return NoisyObjective(self.objective, self.noise, self.distribution)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("objective", "action_set", "case", "alpha", "effort", "known_optimum") and name in vars(
            self
        ):
            raise AttributeError(f"the reference values depend on {name}; use problem.replace(...) instead")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"Problem({self.objective!r}, {self.action_set!r}, noise={self.noise!r}, case={self.case!r})"


def _own_copy(action_set: ConvexSet) -> ConvexSet:
    """A set that an agent may spoil without touching the env or any other run."""
    try:
        return cold_copy(action_set)
    except TypeError:
        # A user's set may hold a handle that cannot be copied.
        return action_set.fresh()
