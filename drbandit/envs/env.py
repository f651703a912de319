"""The one environment class behind every registered id."""

import dataclasses
from os import PathLike
from typing import Any, Protocol

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from drbandit.compiled import NO_VECTOR, Vector
from drbandit.envs.episode import (
    REFUSED,
    Episode,
    infeasible_action,
    infeasible_query,
    may_query,
    new_episode,
    noise_seed,
    play_action,
    query_before_play,
)
from drbandit.envs.rendering import Trail
from drbandit.envs.spaces import ActionSpace, GradientSpace
from drbandit.labels import aligned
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

_ENV_OPTIONS = ("feedback", "horizon", "infeasible", "queries_outside")


class Listener(Protocol):
    """Hears of everything that an env does, beneath all wrappers."""

    def on_reset(self, seed: int | None) -> None: ...
    def on_round(self, round: int, value: float) -> None: ...
    def on_query(self) -> None: ...


class BanditEnv(gymnasium.Env):
    """A noisy DR-submodular reward over a convex set.

    ## Action space
    The points of `problem.action_set`. With `infeasible="project"` any other finite point is replaced by the
    nearest feasible one; with `"raise"` it is an error.

    ## Observation space
    The noisy gradient at the action under `feedback="semi-bandit"` and `"full"` (zeros after `reset`); a
    constant under `"bandit"`. Under `"full"`, `gradient_at` and `value_at` query the last round's function,
    within the action set unless `queries_outside` is set.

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
        self.queries_outside = flag("queries_outside", queries_outside)
        self.action_space = ActionSpace(self.problem.action_set.fresh())
        self.observation_space = Box(0, 1, (1,)) if feedback == BANDIT else GradientSpace(self.problem)
        # Both count this episode alone.
        self.rounds = self.queries = 0
        self.listeners: list[Listener] = []
        self._episode: Episode | None = None
        self._trail: Trail | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return vars(self).get("_spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        # Wrappers such as TimeAwareObservation look for the horizon here.
        self._spec = spec and dataclasses.replace(spec, max_episode_steps=self.horizon)

    @property
    def respond(self) -> Respond | None:
        """The bound kernel that plays this episode's next round."""
        return None if self._episode is None else self._episode.respond

    @respond.setter
    def respond(self, respond: Respond) -> None:
        episode = self._started()
        episode.respond = episode.query = respond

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
        # Warm starts last until a seed asks for a repeatable episode, which keeps autoresets cheap.
        last = self._episode if seed is None else None
        oracles = last.oracles if last else self.problem.action_set.fresh()._oracles()
        noisy, gradients = self.problem.noisy_objective(), self.feedback != BANDIT
        self._episode = new_episode(noisy, oracles, noise_seed(self.np_random), self.horizon, gradients)
        self._observation = self._episode.gradient if gradients else np.zeros(1, np.float32)
        self.rounds = self.queries = 0
        self._trail = Trail(self.problem, self.horizon) if self.render_mode else None
        for listener in self.listeners:
            listener.on_reset(seed)
        return self._observation.copy(), {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        episode, horizon = self._episode or self._started(), self.task.horizon
        if self.rounds >= horizon:
            raise gymnasium.error.ResetNeeded(f"call reset() after {self.rounds} rounds")
        own = episode.action
        if type(action) is not np.ndarray or action.shape != own.shape or action.dtype.kind != "f":
            action = self._point("the action", action)
        own[:] = action
        value, reward, distance = play_action(episode, self.infeasible == "project")
        if distance == REFUSED:
            raise infeasible_action(self.problem.action_set, own)
        for listener in self.listeners:
            listener.on_round(self.rounds, value)
        self.rounds += 1
        if self._trail is not None:
            self._trail.add(episode.point, value)
        info = {"expected_reward": value, "distance": distance}
        return self._observation.copy(), reward, False, self.rounds == horizon, info

    def gradient_at(self, x: ArrayLike) -> Vector:
        """Under full feedback, a noisy gradient of the last round's function. It counts as a query."""
        gradient = np.empty(self.problem.action_set.dim)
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
        episode, dim = self._started(), self.problem.action_set.dim
        return Match(
            learner=learner,
            respond=episode.respond,
            query=episode.query if self.feedback == FULL else None,
            queries_outside=self.queries_outside,
            contains=self.problem.action_set.region().contains,
            action=np.zeros(dim),
            gradient=NO_VECTOR if self.feedback == BANDIT else np.zeros(dim),
            reference=reference,
        )

    def refusal(self, match: Match) -> ValueError:
        """Why the driver stopped a match that is `infeasible`."""
        if match.query_refused:
            if self.feedback != FULL:
                return query_needs_full_feedback()
            return infeasible_query(self.problem.action_set, match.query_point)
        return infeasible_action(self.problem.action_set, match.action)

    def render(self) -> Any:
        return None if self._trail is None else self._trail.draw()

    def _started(self) -> Episode:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("call reset() before the first step")
        return self._episode

    def _point(self, name: str, x: Any) -> Vector:
        return as_point(name, aligned(name, x, self.problem.objective.labels), self.problem.action_set.dim)

    def _answer(self, x: ArrayLike, gradient: Vector) -> float:
        if self.task.feedback != FULL:
            raise query_needs_full_feedback()
        if self._episode is None or self.rounds == 0:
            raise query_before_play()
        if not may_query(self._episode, point := self._point("the query", x), self.queries_outside):
            raise infeasible_query(self.problem.action_set, point)
        self.queries += 1
        for listener in self.listeners:
            listener.on_query()
        return self._episode.query(point, gradient)[1]


class _RoundQueries:
    """Answers an agent's queries for as long as the env has not moved on to another function."""

    def __init__(self, env: BanditEnv) -> None:
        self._env, self._episode, self._round = env, env._episode, env.rounds

    def gradient_at(self, x: ArrayLike) -> Vector:
        return self._current().gradient_at(x)

    def value_at(self, x: ArrayLike) -> float:
        return self._current().value_at(x)

    def _current(self) -> BanditEnv:
        if self._env.rounds != self._round or self._env._episode is not self._episode:
            raise ValueError(
                f"this is the feedback of round {self._round}, which is over; query during observe"
            )
        return self._env


def _build_problem(problem: Any, family: str | None, options: dict[str, Any]) -> Problem:
    if family is not None:
        if problem is not None:
            raise ValueError(f"{family} builds its own problem; give yours to drbandit/Custom-v0")
        check_options(family, CATALOGUE[family], options, also=_ENV_OPTIONS)
        return CATALOGUE[family](**options)
    if isinstance(problem, str | PathLike):
        problem = load_problem(problem)
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem or the path of a problem file, got {problem!r}")
    return problem.replace(**options) if options else problem
