"""The one environment class behind every registered id."""

from os import PathLike
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from drbandit.compiled import NO_VECTOR, Vector
from drbandit.envs.rendering import Trail
from drbandit.envs.spaces import ActionSpace
from drbandit.learning.driver import Respond
from drbandit.learning.protocol import BANDIT
from drbandit.limits import as_point
from drbandit.options import check_options
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.files import load_problem
from drbandit.problems.problem import Problem
from drbandit.sets import ConvexSet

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
        self.rounds = 0
        self.respond: Respond | None = None
        self._noise: np.random.Generator | None = None
        self._trail: Trail | None = None

    @property
    def horizon(self) -> int:
        return self.task.horizon

    @property
    def feedback(self) -> str:
        return self.task.feedback

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        # A stream of its own: an agent seeded with the same number must not draw the same numbers.
        self._noise = np.random.default_rng(self.np_random.integers(2**63, size=2))
        self.respond = self.problem.responder(self._noise)
        self._action_set, self.rounds = self._action_set.fresh(), 0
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
        return vars(self) | {"respond": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._noise is not None:
            self.respond = self.problem.responder(self._noise)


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
