"""An objective, an action set, the noise between them, and the setting in which they are played."""

import functools
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Vector
from drbandit.labels import aligned
from drbandit.learning.assumptions import departures_of
from drbandit.learning.cases import case_alpha, choose_case
from drbandit.learning.delays import Delay, check_queue, read_delay
from drbandit.learning.feedback import BANDIT, checked_feedback
from drbandit.learning.rules import Respond
from drbandit.learning.task import POINTS, SETS, Task, Unsupported, checked_actions, own_copy
from drbandit.limits import MAX_HORIZON, as_point, flag, real_number, whole_number
from drbandit.objectives import Changing, Objective
from drbandit.optimum.find import Optimum
from drbandit.optimum.frank_wolfe_limit import Limit
from drbandit.options import check_options, options_of
from drbandit.problems.allowance import affordable, read_prices
from drbandit.problems.comparators import AmongPoints, AmongSets
from drbandit.problems.noise import DISTRIBUTIONS, NATURAL, NoisyObjective, Responders
from drbandit.problems.reference import ChangingReference, Reference
from drbandit.problems.row_optima import RowOptima
from drbandit.sets import ConvexSet

# In standard deviations. A normal draw is larger once in 10^23.
_LARGEST_DRAW = 10
# A value within this share of a typical one may be a zero that was rounded.
_ROUNDING = 1e-9
# What the reference values depend on.
_FROZEN = frozenset(
    [
        *("objective", "action_set", "case", "alpha", "effort", "known_optimum"),
        *("assume_monotone", "delay", "prices", "allowance", "price_spread", "actions"),
    ]
)


class Problem:
    """Maximize `objective` over `action_set` through noise.

    With a `Changing` objective, `optimum`, `limit` and `idle_share` are those of its long-run mean, and
    `reference` has those of one run.

    Parameters
    ----------
    objective : Objective
        The function to maximize.
    action_set : ConvexSet
        Where every action must lie.
    noise : float or "natural"
        The standard deviation added to the reward and to each entry of the gradient, or "natural" for the
        objective's own randomness.
    distribution : {"gaussian", "uniform"}
        The law of the added noise.
    case : {"A", "B", "C", "D"}, optional
        Forces a weaker case that is also valid.
    bad_start : array_like, optional
        A point from which ascent is known to fail.
    effort : float
        Multiplies the work spent on finding and bounding the optimum.
    known_optimum : float, optional
        States the optimum's value, which is checked against the search and the bound.
    assume_monotone : bool
        Tells agents that the objective is monotone, and chooses the case so. Every run is then outside its
        guarantee.
    delay : int or (int, int)
        Round t's feedback can be used from round t + 1 + delay. A pair is the shortest and the longest
        delay, and each round's is drawn uniformly from those.
    prices : array_like or float, optional
        The mean price p of each coordinate, or one price for all. Agents see only each round's draw.
    allowance : float, optional
        What a round may spend on average, so that the sum of p.x over T rounds is to stay within T times
        this. The optimum is the best action with p.x within it.
    price_spread : float
        Each round, a price is drawn uniformly within (1 +- price_spread) times its mean.
    actions : {"points", "sets"}
        With "sets", a 0/1 point is played as it is, and the env rounds any other. Feedback is then bandit.

    Attributes
    ----------
    case : str
        The case that agents are told.
    alpha : float
        The share of the optimum that this case guarantees.
    monotone : bool
        Whether agents are told that the objective is monotone.
    labels : list or None
        The names of the coordinates, where the data gives any.
    comparator_set : ConvexSet
        Where the optimum is sought: the action set, less what the allowance cannot pay for.

    Examples
    --------
    >>> import drbandit as dr
    >>> F = dr.Quadratic([[-1, 0], [0, -1]], [2, 1.5])
    >>> dr.Problem(F, dr.Cube(2), prices=[1, 1], allowance=1, delay=5).optimum.x.round(2)
    array([0.75, 0.25])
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
        assume_monotone: bool = False,
        delay: Delay = 0,
        prices: ArrayLike | None = None,
        allowance: float | None = None,
        price_spread: float = 0.5,
        actions: str = POINTS,
    ) -> None:
        if not isinstance(objective, Objective):
            raise ValueError(f"objective must be an Objective (see FunctionObjective), got {objective!r}")
        if not isinstance(action_set, ConvexSet):
            raise ValueError(f"action_set must be a ConvexSet, got {action_set!r}")
        if objective.dim != action_set.dim:
            raise ValueError(f"the objective has dim {objective.dim}, but the action set {action_set.dim}")
        self.objective = objective
        self.action_set = action_set = action_set.in_order(objective.labels)
        self.labels = objective.labels or action_set.labels

        if distribution not in DISTRIBUTIONS:
            raise ValueError(f"distribution must be 'gaussian' or 'uniform', got {distribution!r}")
        if isinstance(noise, str) and noise != NATURAL:
            raise ValueError(f"noise must be a standard deviation or 'natural', got {noise!r}")
        self.distribution = distribution
        self.noise = noise if isinstance(noise, str) else real_number("noise", noise, low=0)
        if noise == NATURAL:
            # This refuses a function that has no natural noise.
            self.responders(np.random.default_rng(0), 1)

        self.assume_monotone = flag("assume_monotone", assume_monotone)
        self.monotone = objective.monotone or self.assume_monotone
        self._forced_case = case
        self.case = choose_case(action_set, self.monotone, case)
        self.alpha = case_alpha(self.case, action_set)

        self.effort = real_number("effort", effort, low=0.001, high=1000)
        self.known_optimum = None if known_optimum is None else real_number("known_optimum", known_optimum)
        if self.changing and known_optimum is not None:
            raise ValueError("a changing problem takes no known_optimum: its optimum depends on the horizon")
        bad_start = aligned("bad_start", bad_start, self.labels)
        self.bad_start = None if bad_start is None else as_point("bad_start", bad_start, objective.dim)
        if self.bad_start is not None and not action_set.contains(self.bad_start):
            raise ValueError("bad_start lies outside the action set")

        self.delay = read_delay(delay)
        self.prices = read_prices(prices, allowance, self.labels, objective.dim)
        self.allowance = None if allowance is None else real_number("allowance", allowance)
        self.price_spread = real_number("price_spread", price_spread, low=0, high=1)
        self.actions = checked_actions(actions)
        self.comparator_set = action_set
        if self.prices is not None and self.allowance is not None:
            self.comparator_set = affordable(action_set, self.prices, self.allowance)
        self._comparators = (AmongSets if actions == SETS else AmongPoints)(self)

    @property
    def changing(self) -> bool:
        """Whether the function changes from round to round."""
        return isinstance(self.objective, Changing)

    @property
    def delay_range(self) -> tuple[int, int]:
        """The shortest and the longest delay."""
        return self.delay if isinstance(self.delay, tuple) else (self.delay, self.delay)

    @functools.cached_property
    def limit(self) -> Limit:
        """Where the offline algorithm ends: Algorithm 2 with exact gradients or, among sets, greedy."""
        return self._comparators.limit(self._long_run)

    @property
    def greedy(self) -> Limit | None:
        """With ``actions="sets"``, the greedy set `x` and its `value`. Otherwise None."""
        return self.limit if self.actions == SETS else None

    @functools.cached_property
    def optimum(self) -> Optimum:
        """The best action found, its value, and a proven upper bound. With ``actions="sets"`` it is a set."""
        return self._comparators.optimum(self._long_run, [self.limit.x], self.known_optimum)

    @functools.cached_property
    def idle_share(self) -> float:
        """The most that not learning earns, as a share of the optimum.

        That is the best of the centre, the lowest point, an even split and the mean of a uniform point. Among
        sets it is the mean of a random set.
        """
        best = self.optimum.value
        return min(self._comparators.idle_value(self._long_run) / best, 1.0) if best > 0 else 1.0

    @functools.cached_property
    def gradient_bound(self) -> float:
        """No entry of a round's noisy gradient is larger in size."""
        if isinstance(self.noise, str):
            return self.objective.slope_bound(sampled=True)
        return self.objective.slope_bound(sampled=False) + _LARGEST_DRAW * self.noise

    @property
    def non_negative(self) -> bool:
        """Whether F >= 0, which every guarantee needs. A user's function can only be spot-checked."""
        low, middle = map(self._round_values, self._comparators.spot_checks())
        return self.objective.non_negative and bool(
            np.all(np.minimum(low, middle) >= -_ROUNDING * abs(middle))
        )

    @property
    def _has_offset(self) -> bool:
        """Whether doing nothing is allowed, and earns more than zero."""
        if not self.action_set.holds_origin:
            return False
        middle = self._round_values(self._comparators.spot_checks()[1])
        return bool(np.any(self._round_values(np.zeros(self.objective.dim)) > _ROUNDING * abs(middle)))

    @property
    def departures(self) -> list[str]:
        """How it differs from what a theorem may assume, such as "changing", "delayed" or "priced"."""
        return departures_of(self)

    def reference(self, horizon: int) -> Reference:
        """What a run is compared with.

        Parameters
        ----------
        horizon : int
            The run's number of rounds.

        Returns
        -------
        Reference
            Its `optimum` is the best fixed action in hindsight.
        """
        horizon = whole_number("horizon", horizon, high=MAX_HORIZON)
        if not isinstance(self.objective, Changing):
            return Reference(self)
        if horizon not in self._references:
            weights = self.objective.schedule.mean_weights(horizon)
            mean = self
            if not np.array_equal(weights, self.objective.schedule.mean_weights(None)):
                mean = self.replace(objective=self.objective.mixed(weights), case=self.case, noise=0)
            self._references[horizon] = ChangingReference(mean, self.objective, horizon, self._row_optima)
        return self._references[horizon]

    def mean_values(self, x: ArrayLike, horizon: int, start: int, stops: Sequence[int]) -> Vector:
        """What one action earns a round, without noise, over stretches of a run.

        Parameters
        ----------
        x : array_like
            The action.
        horizon : int
            The run's number of rounds.
        start : int
            The first round of every stretch, counted from 0.
        stops : sequence of int
            The round before which each stretch ends, ascending.

        Returns
        -------
        ndarray
            The mean reward of each stretch.
        """
        if not isinstance(self.objective, Changing):
            return np.full(len(stops), self.objective.value(x))
        values = self.objective.row_values(x)
        counts = self.objective.schedule.counts(horizon, start, stops)
        return np.array([values @ rounds / max(rounds.sum(), 1) for rounds in counts])

    def replace(self, **changes: Any) -> "Problem":
        """The same problem with some arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of the constructor. A change that can move the optimum drops `known_optimum`.

        Returns
        -------
        Problem
        """
        check_options("problem", Problem, changes)
        arguments = {name: getattr(self, name) for name in options_of(Problem)}
        arguments["case"] = self._forced_case
        if {"objective", "action_set", "prices", "allowance", "actions"} & changes.keys():
            arguments["known_optimum"] = None
        for name in ("prices", "bad_start"):
            if arguments[name] is not None and self._is_reordered_by(changes.get("objective")):
                arguments[name] = dict(zip(self.labels or (), arguments[name], strict=True))
        return Problem(**(arguments | changes))

    def task(self, horizon: int, feedback: str) -> Task:
        """What an agent is told of this problem.

        Parameters
        ----------
        horizon : int
            The number of rounds.
        feedback : {"bandit", "semi-bandit", "full"}
            What each round tells.

        Returns
        -------
        Task
            With a copy of the action set, so that an agent cannot harm the problem.

        Raises
        ------
        Unsupported
            If the problem cannot give that feedback.
        """
        has_gradients = checked_feedback(feedback) != BANDIT
        if has_gradients and self.actions == SETS:
            raise Unsupported(f"a problem with actions='sets' gives only bandit feedback, not {feedback}")
        if has_gradients and not self.objective.has_gradient:
            raise Unsupported("the objective has no gradient, so it gives only bandit feedback")
        task = Task(
            self.action_set,
            horizon,
            feedback,
            self.monotone,
            self.case,
            bad_start=self.bad_start,
            delay=self.delay_range[1],
            allowance=self.allowance,
            actions=self.actions,
            labels=self.labels,
        )
        if isinstance(self.objective, Changing):
            self.objective.warn_if_phases_are_skipped(task.horizon)
        if task.delay:
            gradient_size = self.objective.dim if has_gradients else 0
            prices_size = 0 if self.prices is None else self.prices.size
            check_queue(task.delay, task.horizon, gradient_size + prices_size)
        return own_copy(task)

    def responder(self, rng: Generator) -> Respond:
        """The bound kernel that answers points of a fixed function at once, whatever the setting.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the noise.

        Returns
        -------
        callable
            ``respond(x, gradient) -> (value, reward)``. It fills `gradient` unless that is empty.
        """
        if self.changing:
            raise ValueError(
                "a changing problem's answers depend on the horizon; use responders(rng, horizon)"
            )
        return self.responders(rng, MAX_HORIZON).respond

    def responders(self, rng: Generator, horizon: int) -> Responders:
        """Two kernels like `responder`, for a function that may change.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the noise.
        horizon : int
            The run's number of rounds.

        Returns
        -------
        respond, query
            The first plays the next round, and the second answers for the round last played.
        """
        noisy = self.noisy_objective()
        return noisy.responders(rng, noisy.clock(horizon))

    def noisy_objective(self) -> NoisyObjective:
        """A source of `responders` for many runs in one thread.

        Returns
        -------
        NoisyObjective
        """
        return NoisyObjective(self.objective, self.noise, self.distribution)

    @property
    def _long_run(self) -> Objective:
        return self.objective.mean() if isinstance(self.objective, Changing) else self.objective

    @functools.cached_property
    def _references(self) -> dict[int, Reference]:
        return {}

    @functools.cached_property
    def _row_optima(self) -> RowOptima:
        return RowOptima(cast(Changing, self.objective), self._comparators)

    def _is_reordered_by(self, objective: Any) -> bool:
        labels = getattr(objective, "labels", None)
        return bool(labels and self.labels and labels != self.labels and set(labels) == set(self.labels))

    def _round_values(self, x: Vector) -> Any:
        """The value of `x`, under each function that a round can have."""
        objective = self.objective
        return objective.row_values(x) if isinstance(objective, Changing) else objective.value(x)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _FROZEN and name in vars(self):
            raise AttributeError(f"the reference values depend on {name}; use problem.replace(...) instead")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        defaults = options_of(Problem)
        names = ["assume_monotone", "delay", "allowance", "actions"]
        settings = "".join(
            f", {name}={getattr(self, name)!r}" for name in names if getattr(self, name) != defaults[name]
        )
        return (
            f"Problem({self.objective!r}, {self.action_set!r}, noise={self.noise!r}, case={self.case!r}"
            f"{settings})"
        )
