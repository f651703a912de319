"""The one environment class behind every registered id."""

import dataclasses
from os import PathLike
from typing import Any, Protocol

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from drbandit.compiled import NO_VECTOR, Struct, Vector, kernel
from drbandit.envs.episode import (
    Episode,
    episode_seed,
    infeasible_action,
    infeasible_query,
    query_too_early,
)
from drbandit.envs.observed import Witness
from drbandit.envs.rendering import Trail
from drbandit.envs.spaces import GradientSpace, action_space_of
from drbandit.learning.actions import read_action
from drbandit.learning.assumptions import WRAPPED
from drbandit.learning.delays import NO_ROUND
from drbandit.learning.driver import Match
from drbandit.learning.feedback import BANDIT, FULL, Feedback, query_needs_full_feedback
from drbandit.learning.protocol import Learner
from drbandit.learning.rules import REFUSED, Game, Respond, admit, answer_query, may_query, play_round
from drbandit.learning.task import SETS, Task, own_copy
from drbandit.limits import flag
from drbandit.options import check_options
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.files import load_problem
from drbandit.problems.problem import Problem

_ENV_OPTIONS = ("feedback", "horizon", "infeasible", "queries_outside")


class Listener(Protocol):
    """Hears of everything that an env does, beneath all wrappers."""

    def on_reset(self, seed: int | None) -> None: ...
    def on_round(self, round: int, info: dict[str, Any]) -> None: ...
    def on_query(self) -> None: ...


class _Table(Struct):
    """Python hands a kernel one struct sooner than a struct and an array."""

    game: Game
    gradient: Vector


@kernel
def _step(table: _Table, projects: bool) -> tuple[float, float, float]:
    """The noise-free value, the reward and the distance. Nothing is played if that is REFUSED."""
    distance = admit(table.game, projects)
    if distance == REFUSED:
        return 0.0, 0.0, distance
    value, reward = play_round(table.game, table.gradient)
    return value, reward, distance


class BanditEnv(gymnasium.Env):
    """A noisy DR-submodular reward over a convex set. It is the class behind every registered id.

    An action is a point of the problem's action set. The reward is the objective's noisy value. The
    observation is the noisy gradient at the action, or a constant under bandit feedback. Under a delay, both
    are sums over the rounds whose feedback arrives in that step.

    Parameters
    ----------
    problem : Problem or path, optional
        The problem, or a problem file.
    feedback : {"bandit", "semi-bandit", "full"}
        What a round tells. Under "full", `gradient_at` and `value_at` answer queries.
    horizon : int
        The episode is truncated after this many rounds.
    infeasible : {"project", "raise"}
        Whether a finite point outside the set is replaced by the nearest feasible one, or is an error.
    render_mode : {None, "rgb_array"}
        What `render` returns.
    family : str, optional
        A name in the catalogue, in place of `problem`.
    queries_outside : bool
        Whether a query may lie anywhere in the cube.
    **options
        The family's options or, with `problem`, the arguments of `Problem` to change.

    Attributes
    ----------
    problem : Problem
        What is played.
    rounds, queries : int
        How many this episode has had.

    Examples
    --------
    >>> env = BanditEnv(family="Quadratic", dim=4, feedback="semi-bandit", noise=0)
    >>> _ = env.reset(seed=0)
    >>> gradient, reward, terminated, truncated, info = env.step([0, 0, 0, 0])
    >>> gradient.shape, info
    ((4,), {'expected_reward': 0.0, 'distance': 0.0})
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
        self.infeasible = infeasible
        self.render_mode = render_mode
        self.queries_outside = flag("queries_outside", queries_outside)
        self.action_space = action_space_of(self.problem)
        self.observation_space = Box(0, 1, (1,)) if feedback == BANDIT else GradientSpace(self.problem)
        self.rounds = self.queries = 0
        self.listeners: list[Listener] = []
        self._witness: Witness | None = None
        self._trail: Trail | None = None

    @property
    def spec(self) -> EnvSpec | None:
        """How the env was made. Its `max_episode_steps` is the horizon."""
        return vars(self).get("_spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        # Wrappers such as TimeAwareObservation look for the horizon here.
        self._spec = spec and dataclasses.replace(spec, max_episode_steps=self.horizon)

    @property
    def task(self) -> Task:
        """What an agent is told. Each reading is a new copy, so that no agent can harm another."""
        return own_copy(self._task)

    @task.setter
    def task(self, task: Task) -> None:
        self._task = task

    @property
    def respond(self) -> Respond | None:
        """The bound kernel that answers this episode's next round."""
        return None if self._witness is None else self._witness.game.respond

    @respond.setter
    def respond(self, respond: Respond) -> None:
        game = self.witness.game
        game.respond = game.query = respond

    @property
    def witness(self) -> Witness:
        # What a player of whole runs needs of this episode: its game, and the checks on wrappers.
        if self._witness is None:
            raise gymnasium.error.ResetNeeded("call reset() before the first step")
        return self._witness

    @property
    def horizon(self) -> int:
        """The number of rounds in an episode."""
        return self._task.horizon

    @property
    def feedback(self) -> str:
        """What a round tells: "bandit", "semi-bandit" or "full"."""
        return self._task.feedback

    @property
    def steps_itself(self) -> bool:
        """Whether a subclass overrides `step`, so that its rewards need not be those of `problem`."""
        return type(self).step is not BanditEnv.step

    @property
    def departures(self) -> list[str]:
        """The problem's `departures`, and "wrapped" once a wrapper has been seen to change a round."""
        witness = self._witness
        wrapped = witness is not None and (witness.feedback_was_changed or witness.play_was_changed)
        return [*self.problem.departures, *([WRAPPED] if wrapped else [])]

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode. Feedback that was still on its way is dropped.

        Parameters
        ----------
        seed : int, optional
            Picks the noise, the prices, the delays and the rounding. It never picks the function.
        options : dict, optional
            Not used.

        Returns
        -------
        observation : ndarray
            Zeros.
        info : dict
            Empty.
        """
        super().reset(seed=seed)
        problem = self.problem
        gradients = self.feedback != BANDIT
        # Warm starts last until a seed asks for a repeatable episode, which keeps autoresets cheap.
        last = self._witness if seed is None else None
        oracles = last.game.oracles if last else problem.action_set.fresh()._oracles()
        episode = Episode(
            problem, problem.noisy_objective(), oracles, episode_seed(self.np_random), self.horizon, gradients
        )
        gradient = np.zeros(problem.action_set.dim) if gradients else NO_VECTOR
        self._table = _Table(game=episode.game, gradient=gradient)
        self._is_plain = not (problem.delay or problem.prices is not None or problem.actions == SETS)
        self._witness = Witness(self, episode.game, gradient if gradients else np.zeros(1, np.float32))
        self.rounds = self.queries = 0
        self._trail = Trail(problem, self.horizon) if self.render_mode else None
        for listener in self.listeners:
            listener.on_reset(seed)
        return self._witness.observation.copy(), {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Play one round.

        Parameters
        ----------
        action : array_like, Series or dict
            A point. One with labels is matched to the problem's by name.

        Returns
        -------
        observation : ndarray
            The noisy gradient, or a constant under bandit feedback.
        reward : float
            The noisy value.
        terminated : bool
            Always False.
        truncated : bool
            Whether this was the last round.
        info : dict
            "expected_reward" is this round's noise-free value, for scoring and not for learning. "distance"
            is how far the action was projected. A delay adds "arrived", the number of rounds whose feedback
            came. Prices add "prices", their draw, and "overspend", which is p.x - b at the mean prices and
            is for scoring. Sets add "chosen", the 0/1 point that was played.
        """
        witness = self._witness or self.witness
        game = witness.game
        horizon = self._task.horizon
        if self.rounds >= horizon:
            raise gymnasium.error.ResetNeeded(f"call reset() after {self.rounds} rounds")
        own = game.action
        own[:] = witness.action = read_action("the action", action, self.problem.labels, own.size)
        value, witness.reward, distance = _step(self._table, self.infeasible == "project")
        if distance == REFUSED:
            raise infeasible_action(self.problem.action_set, own)
        info = {"expected_reward": value, "distance": distance}
        if not self._is_plain:
            info |= _info_of_settings(game)
        for listener in self.listeners:
            listener.on_round(self.rounds, info)
        self.rounds += 1
        if self._trail is not None:
            self._trail.add(own, value)
        return witness.observation.copy(), witness.reward, False, self.rounds == horizon, info

    def gradient_at(self, x: ArrayLike) -> Vector:
        """Under full feedback, query the function of the round whose feedback came last.

        Parameters
        ----------
        x : array_like
            A point of the action set, or of the cube with `queries_outside`.

        Returns
        -------
        ndarray
            The gradient at `x`, with fresh noise.
        """
        gradient = np.empty(self.problem.action_set.dim)
        self._answer(x, gradient)
        return gradient

    def value_at(self, x: ArrayLike) -> float:
        """Under full feedback, query the function of the round whose feedback came last.

        Parameters
        ----------
        x : array_like
            A point of the action set, or of the cube with `queries_outside`.

        Returns
        -------
        float
            The value at `x`, with fresh noise.
        """
        return self._answer(x, NO_VECTOR)

    def feedback_from(self, observation: np.ndarray, reward: Any) -> Feedback:
        """Turn what the last `step` returned into what an agent's `observe` takes.

        Parameters
        ----------
        observation : ndarray
            The step's observation, through any wrappers.
        reward : float
            The step's reward, through any wrappers.

        Returns
        -------
        Feedback
            With its round and prices. Under a delay, its `arrivals` has one for each round that came. If a
            wrapper has changed the feedback, it refuses queries, since they would go round that wrapper.
        """
        if self._witness is None:
            return Feedback(reward, None if self.feedback == BANDIT else observation)
        return self._witness.feedback(observation, reward)

    def match(self, learner: Learner, reference: float) -> Match:
        """Hand this episode to the compiled driver, which then plays its rounds in place of `step`.

        Parameters
        ----------
        learner : Learner
            A compiled agent's `learner`.
        reference : float
            The reward a round against which the match sums its `regret`.

        Returns
        -------
        Match
        """
        return Match(
            learner,
            self.witness.game,
            gradients=self.feedback != BANDIT,
            reference=reference,
            may_query=self.feedback == FULL,
            queries_outside=self.queries_outside,
        )

    def refusal(self, match: Match) -> ValueError:
        """Say why the driver stopped.

        Parameters
        ----------
        match : Match
            One that is `infeasible`.

        Returns
        -------
        ValueError
            The error that `step` or a query would have raised.
        """
        if not match.query_refused:
            return infeasible_action(self.problem.action_set, match.game.action)
        if self.feedback != FULL:
            return query_needs_full_feedback()
        return infeasible_query(self.problem.action_set, match.query_point)

    def render(self) -> Any:
        """Draw the episode so far.

        Returns
        -------
        ndarray or None
            An RGB frame, under ``render_mode="rgb_array"``.
        """
        return None if self._trail is None else self._trail.draw()

    def _answer(self, x: ArrayLike, gradient: Vector) -> float:
        if self._task.feedback != FULL:
            raise query_needs_full_feedback()
        delayed = bool(self._task.delay)
        if self._witness is None:
            raise query_too_early(delayed)
        game = self._witness.game
        round = game.queue.last_arrival if delayed else game.rounds
        if round == NO_ROUND:
            raise query_too_early(delayed)
        point = np.array(read_action("the query", x, self.problem.labels, game.action.size))
        if not may_query(game, point, self.queries_outside):
            raise infeasible_query(self.problem.action_set, point)
        self.queries += 1
        for listener in self.listeners:
            listener.on_query()
        return answer_query(game, round, point, gradient)


def _info_of_settings(game: Game) -> dict[str, Any]:
    info: dict[str, Any] = {}
    if game.plays_sets:
        info["chosen"] = game.action.copy()
    if game.priced:
        info["prices"] = game.bill.prices.copy()
        info["overspend"] = game.bill.overspend
    if game.delayed:
        info["arrived"] = game.queue.arrived
    return info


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
