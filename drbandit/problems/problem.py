"""An objective, an action set and the noise between them."""

import copy
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Vector
from drbandit.learning.cases import case_alpha, choose_case
from drbandit.learning.driver import Respond
from drbandit.learning.protocol import BANDIT, Task, Unsupported, checked_feedback
from drbandit.limits import as_point, real_number
from drbandit.objectives import Objective
from drbandit.optimum.find import Optimum, find_optimum
from drbandit.optimum.frank_wolfe_limit import Limit, find_limit
from drbandit.options import check_options, options_of
from drbandit.problems.idle import idle_value
from drbandit.problems.noise import DISTRIBUTIONS, NATURAL, responder
from drbandit.problems.reference import Reference
from drbandit.sets import ConvexSet


class Problem:
    """Maximize `objective` over `action_set` through noise.

    `noise` is the standard deviation added to the reward and to each entry of the gradient, drawn from
    `distribution` ("gaussian" or "uniform"), or "natural" for the objective's own randomness. `case` forces
    a weaker case that is also valid. `bad_start` names a point from which ascent is known to fail.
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
    ) -> None:
        if not isinstance(objective, Objective):
            raise ValueError(f"objective must be an Objective (see FunctionObjective), got {objective!r}")
        if not isinstance(action_set, ConvexSet):
            raise ValueError(f"action_set must be a ConvexSet, got {action_set!r}")
        if objective.dim != action_set.dim:
            raise ValueError(f"the objective has dim {objective.dim}, but the action set {action_set.dim}")
        if distribution not in DISTRIBUTIONS:
            raise ValueError(f"distribution must be 'gaussian' or 'uniform', got {distribution!r}")
        if isinstance(noise, str):
            if noise != NATURAL:
                raise ValueError(f"noise must be a standard deviation or 'natural', got {noise!r}")
            objective.sampler()
        self.objective, self.action_set, self.distribution = objective, action_set, distribution
        self.noise = noise if isinstance(noise, str) else real_number("noise", noise, low=0)
        self._forced_case = case
        self.case = choose_case(action_set, objective.monotone, case)
        self.alpha = case_alpha(self.case, action_set)
        self.bad_start = None if bad_start is None else as_point("bad_start", bad_start, objective.dim)
        if self.bad_start is not None and not action_set.contains(self.bad_start):
            raise ValueError("bad_start lies outside the action set")

    @functools.cached_property
    def limit(self) -> Limit:
        """The limit of Algorithm 2 with exact gradients."""
        return find_limit(self.objective, self.action_set, self.case)

    @functools.cached_property
    def optimum(self) -> Optimum:
        """The best point found, its value, and a proven upper bound."""
        return find_optimum(self.objective, self.action_set, [self.limit.x])

    @functools.cached_property
    def idle_share(self) -> float:
        """The most that not learning earns, as a share of the optimum.

        That is the best of the centre, the lowest point, an even split and the mean of a uniform point.
        """
        best = self.optimum.value
        return min(idle_value(self.objective, self.action_set) / best, 1.0) if best > 0 else 1.0

    @property
    def changing(self) -> bool:
        """Whether the function changes from round to round."""
        return False

    def reference(self, horizon: int) -> Reference:
        """What a run of `horizon` rounds is compared with."""
        return Reference(self, horizon)

    def mean_values(self, x: ArrayLike, horizon: int, start: int, stops: Sequence[int]) -> Vector:
        """The mean noise-free reward of `x`, from round `start` up to each of the ascending `stops`."""
        return np.full(len(stops), self.objective.value(x))

    @property
    def non_negative(self) -> bool:
        """Every guarantee needs F >= 0. A user's function can only be spot-checked."""
        low, middle = map(self.objective.value, (self.action_set.lowest, self.action_set.center))
        return self.objective.non_negative and min(low, middle) >= -1e-9 * abs(middle)

    def replace(self, **changes: Any) -> "Problem":
        """The same problem with some of the constructor's arguments changed."""
        check_options("problem", Problem, changes)
        arguments = {name: getattr(self, name) for name in options_of(Problem)}
        arguments["case"] = self._forced_case
        return Problem(**(arguments | changes))

    def task(self, horizon: int, feedback: str) -> Task:
        """What an agent is told of this problem."""
        if checked_feedback(feedback) != BANDIT and not self.objective.has_gradient:
            raise Unsupported("the objective has no gradient, so it gives only bandit feedback")
        bad_start = None if self.bad_start is None else self.bad_start.copy()
        monotone = self.objective.monotone
        return Task(_own_copy(self.action_set), horizon, feedback, monotone, self.case, bad_start=bad_start)

    def responder(self, rng: Generator) -> Respond:
        """The bound kernel that answers actions, with noise from `rng`."""
        return responder(self.objective, self.noise, self.distribution, rng)

    def responders(self, rng: Generator, horizon: int) -> tuple[Respond, Respond]:
        """Two bound kernels: one plays the next round, and one answers queries on the round last played."""
        return (self.responder(rng),) * 2

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("objective", "action_set", "case", "alpha") and name in vars(self):
            raise AttributeError(f"the reference values depend on {name}; use problem.replace(...) instead")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"Problem({self.objective!r}, {self.action_set!r}, noise={self.noise!r}, case={self.case!r})"


def _own_copy(action_set: ConvexSet) -> ConvexSet:
    """A set that an agent may spoil without touching the env or any other run."""
    try:
        return copy.deepcopy(action_set)
    except TypeError:
        # A user's set may hold a handle that cannot be copied.
        return action_set.fresh()
