"""The one environment class behind every registered id."""

from os import PathLike
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from drbandit.compiled import NO_VECTOR, Vector
from drbandit.envs.rendering import Trail
from drbandit.envs.spaces import ActionSpace
from drbandit.learning.driver import Match, Respond
from drbandit.learning.protocol import (
    BANDIT,
    FULL,
    Feedback,
    FullFeedback,
    Learner,
    query_needs_full_feedback,
)
from drbandit.limits import as_point, flag
from drbandit.options import check_options
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.files import load_problem
from drbandit.problems.problem import Problem
from drbandit.sets import ConvexSet
from drbandit.sets.region import in_cube

# Gaussian noise has no bound, but Gymnasium wants a finite one.
_LARGEST_GRADIENT = float(np.finfo(np.float32).max)


def infeasible_action(action_set: ConvexSet, action: Any) -> ValueError:
    """The error for an action that cannot be played, naming the cause."""
    try:
        point = as_point("the action", action, action_set.dim)
    except ValueError as error:
        return error
    distance = np.linalg.norm(point - action_set.project(point))
    shown = np.array2string(point, precision=4, threshold=12)
    return ValueError(f"the action {shown} is infeasible: it lies {distance:.3g} outside {action_set!r}")


class BanditEnv(gymnasium.Env):
    """A noisy DR-submodular reward over a convex set.

    ## Action space
    The points of `problem.action_set`. With `infeasible="project"` any other finite point is replaced by the
    nearest feasible one; with `"raise"` it is an error.

    ## Observation space
    The noisy gradient at the action under `feedback="semi-bandit"` (zeros after `reset`); a constant under
    `"bandit"`.

    ## Rewards
    The objective's noisy value. `info["expected_reward"]` is the noise-free one, for scoring and not for
    learning, and `info["distance"]` is how far the action was projected.

    ## Episode end
    Truncated after `horizon` rounds. `reset(seed=...)` picks the noise and never the function.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        problem: Problem | str | PathLike[str] | None = None,
        feedback: str = BANDIT,
        horizon: int = 10_000,
        infeasible: str = "project",
        render_mode: str | None = None,
        family: str | None = None,
        queries_outside: bool = False,
        **options: Any,
    ) -> None:
        if infeasible not in ("project", "raise"):
            raise ValueError(f"infeasible must be 'project' or 'raise', got {infeasible!r}")
        if render_mode not in (None, "rgb_array"):
            raise ValueError(f"render_mode must be None or 'rgb_array', got {render_mode!r}")
        self.problem = _build_problem(problem, family, options)
        self.task = self.problem.task(horizon, feedback)
        self.infeasible, self.render_mode = infeasible, render_mode
        self._action_set = self.problem.action_set.fresh()
        self.action_space = ActionSpace(self.problem.action_set.fresh())
        self.observation_space = Box(0, 1, (1,))
        if feedback != BANDIT:
            shape = (self._action_set.dim,)
            self.observation_space = Box(-_LARGEST_GRADIENT, _LARGEST_GRADIENT, shape, np.float64)
        self.queries_outside = flag("queries_outside", queries_outside)
        self.rounds = self.queries = 0
        self.respond: Respond | None = None
        self._query: Respond | None = None
        self._noise: np.random.Generator | None = None
        self._trail: Trail | None = None

    @property
    def horizon(self) -> int:
        return self.task.horizon

    @property
    def feedback(self) -> str:
        return self.task.feedback

    @property
    def steps_itself(self) -> bool:
        """Whether a subclass overrides `step`, so that its rewards need not be those of `problem`."""
        return type(self).step is not BanditEnv.step

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        # A stream of its own: an agent seeded with the same number must not draw the same numbers.
        self._noise = np.random.default_rng(self.np_random.integers(2**63, size=2))
        self.respond, self._query = self.problem.responders(self._noise, self.horizon)
        self._action_set, self.rounds, self.queries = self._action_set.fresh(), 0, 0
        self._trail = Trail(self.problem) if self.render_mode else None
        return np.zeros(self.observation_space.shape or (), self.observation_space.dtype), {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self.respond is None or self.rounds >= self.task.horizon:
            reason = "before the first step" if self.respond is None else f"after {self.rounds} rounds"
            raise gymnasium.error.ResetNeeded(f"call reset() {reason}")
        point, distance = self._feasible(action)
        if self.task.feedback == BANDIT:
            observation: np.ndarray = np.zeros(1, np.float32)
            value, reward = self.respond(point, NO_VECTOR)
        else:
            observation = np.empty(point.size)
            value, reward = self.respond(point, observation)
        self.rounds += 1
        if self._trail is not None:
            self._trail.add(point, value)
        info = {"expected_reward": value, "distance": distance}
        return observation, reward, False, self.rounds == self.task.horizon, info

    def gradient_at(self, x: ArrayLike) -> Vector:
        """Under full feedback, a noisy gradient of the last round's function. It counts as a query."""
        gradient = np.empty(self._action_set.dim)
        self._answer(x, gradient)
        return gradient

    def value_at(self, x: ArrayLike) -> float:
        """Under full feedback, a noisy value of the last round's function. It counts as a query."""
        return self._answer(x, NO_VECTOR)

    def feedback_from(self, observation: np.ndarray, reward: Any) -> Feedback:
        """What `step` returned, as an agent's `observe` takes it."""
        if self.task.feedback == FULL:
            return FullFeedback(reward, observation, _RoundQueries(self))
        return Feedback(reward, None if self.task.feedback == BANDIT else observation)

    def match(self, learner: Learner, reference: float) -> Match:
        """This episode's rounds for the compiled driver, which then plays them in place of `step`."""
        dim = self._action_set.dim
        return Match(
            learner=learner,
            respond=self.respond,
            query=self._query if self.feedback == FULL else None,
            queries_outside=self.queries_outside,
            contains=self.problem.action_set.region().contains,
            action=np.zeros(dim),
            gradient=NO_VECTOR if self.feedback == BANDIT else np.zeros(dim),
            reference=reference,
        )

    def refusal(self, match: Match) -> ValueError:
        """Why the driver stopped a match that is `infeasible`."""
        if match.query_refused:
            return self._refused_query(match.query_point)
        return infeasible_action(self._action_set, match.action)

    def _answer(self, x: ArrayLike, gradient: Vector) -> float:
        point = as_point("the query", x, self._action_set.dim)
        allowed = in_cube(point) if self.queries_outside else self._action_set.contains(point)
        if self.task.feedback != FULL or not allowed:
            raise self._refused_query(point)
        if self._query is None or self.rounds == 0:
            raise ValueError("a query is about the round last played, so call step() first")
        self.queries += 1
        return self._query(point, gradient)[1]

    def _refused_query(self, point: Vector) -> ValueError:
        if self.task.feedback != FULL:
            return query_needs_full_feedback()
        shown = np.array2string(point, precision=4, threshold=12)
        if not in_cube(point):
            return ValueError(f"the query {shown} lies outside [0,1]^d, where the function is defined")
        return ValueError(
            f"the query {shown} lies outside {self._action_set!r}; "
            "an agent or an env that allows this says queries_outside=True"
        )

    def render(self) -> Any:
        return None if self._trail is None else self._trail.draw()

    def _feasible(self, action: Any) -> tuple[Vector, float]:
        point = as_point("the action", action, self._action_set.dim)
        if self._action_set.contains(point):
            return point, 0.0
        if self.infeasible == "raise":
            raise infeasible_action(self._action_set, point)
        nearest = np.array(self._action_set.project(point), dtype=float)
        return nearest, float(np.linalg.norm(point - nearest))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"respond": None, "_query": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._noise is not None:
            self.respond, self._query = self.problem.responders(self._noise, self.horizon)


class _RoundQueries:
    """Answers an agent's queries for as long as the env has not moved on to another function."""

    def __init__(self, env: BanditEnv) -> None:
        self._env, self._respond, self._round = env, env.respond, env.rounds

    def gradient_at(self, x: ArrayLike) -> Vector:
        return self._current().gradient_at(x)

    def value_at(self, x: ArrayLike) -> float:
        return self._current().value_at(x)

    def _current(self) -> BanditEnv:
        if self._env.rounds != self._round or self._env.respond is not self._respond:
            raise ValueError(
                f"this is the feedback of round {self._round}, which is over; query during observe"
            )
        return self._env


def _build_problem(problem: Any, family: str | None, options: dict[str, Any]) -> Problem:
    if family is not None:
        if problem is not None:
            raise ValueError(f"{family} builds its own problem; give yours to drbandit/Custom-v0")
        check_options(family, CATALOGUE[family], options, also=("feedback", "horizon", "infeasible"))
        return CATALOGUE[family](**options)
    if isinstance(problem, str | PathLike):
        problem = load_problem(problem)
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem or the path of a problem file, got {problem!r}")
    return problem.replace(**options) if options else problem
