"""Many envs that step in one compiled call."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from drbandit.compiled import NO_VECTOR, Indices, Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.envs.env import BanditEnv
from drbandit.envs.episode import (
    REFUSED,
    Episode,
    infeasible_action,
    infeasible_query,
    make_feasible,
    may_query,
    new_episode,
    noise_seed,
    query_before_play,
    restart,
)
from drbandit.envs.spaces import ActionSpace
from drbandit.learning.protocol import BANDIT, FULL, query_needs_full_feedback
from drbandit.limits import check_dense, whole_number
from drbandit.sets import Cube

Mask = NDArray[np.bool_]
_MOST_ENVS = 10**5
# These options may be lists, with an entry for each env.
_PER_ENV = ("instance", "problem")


def make_vec(id: str, num_envs: int = 1, **options: Any) -> "VectorBanditEnv":
    """`num_envs` copies of a drbandit env, which step in one compiled call.

    They give the numbers of `gymnasium.make_vec(id, num_envs, "sync", **options)` from the same seeds.
    `instance` or `problem` may be a list with an entry for each env. `autoreset_mode` is Gymnasium's.

    >>> envs = make_vec("drbandit/Quadratic-v0", 3, dim=4, feedback="semi-bandit")
    >>> _ = envs.reset(seed=0)
    >>> envs.step(envs.action_space.sample())[0].shape
    (3, 4)
    """
    count = whole_number("num_envs", num_envs, high=_MOST_ENVS)
    mode = AutoresetMode(options.pop("autoreset_mode", AutoresetMode.NEXT_STEP))
    listed = {key: options.pop(key) for key in _PER_ENV if _is_list(options.get(key))}
    for key, entries in listed.items():
        if len(entries) != count:
            raise ValueError(f"{key} has {len(entries)} entries, but num_envs is {count}")
    if not listed:
        return VectorBanditEnv([_bare_env(id, options)] * count, mode)
    each = [{key: entries[i] for key, entries in listed.items()} for i in range(count)]
    return VectorBanditEnv([_bare_env(id, options | own) for own in each], mode)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | np.ndarray)


def _bare_env(id: str, options: dict[str, Any]) -> BanditEnv:
    for key in ("wrappers", "vectorization_mode", "vector_kwargs", "max_episode_steps"):
        if key in options:
            raise ValueError(f"{key} is for gymnasium.make_vec; use horizon and the vector wrappers here")
    made = env = gymnasium.make(id, disable_env_checker=True, **options)
    if isinstance(made, gymnasium.wrappers.OrderEnforcing):
        env = made.env
    if not isinstance(env, BanditEnv) or env.steps_itself:
        raise ValueError(f"{id} is not a plain drbandit env, so only gymnasium.make_vec can step it")
    return env


class _Fleet(Struct):
    episodes: list[Episode]
    horizon: int
    projects: bool
    rounds: Indices
    actions: Matrix
    # No columns under bandit feedback.
    gradients: Matrix
    # Its rows are the rewards, the noise-free values and the distances.
    outcomes: Matrix


@kernel
def _step(s: _Fleet) -> int:
    """Play each env that has rounds left. If an action is refused, play none and give its env's index."""
    rewards, values, distances = s.outcomes[0], s.outcomes[1], s.outcomes[2]
    for i in range(s.rounds.size):
        rewards[i] = values[i] = distances[i] = 0.0
        if s.rounds[i] < s.horizon:
            copy(s.episodes[i].action, s.actions[i])
            distances[i] = make_feasible(s.episodes[i], s.projects)
            if distances[i] == REFUSED:
                return i
    for i in range(s.rounds.size):
        if s.rounds[i] < s.horizon:
            values[i], rewards[i] = s.episodes[i].respond(s.episodes[i].point, s.gradients[i])
            s.rounds[i] += 1
    return -1


class VectorBanditEnv(VectorEnv):
    """What `make_vec` gives. `problems`, `rounds` and `queries` have an entry for each env.

    Where the envs' action sets differ, the action space is the cube and each action meets its own env's set.
    """

    def __init__(self, models: Sequence[BanditEnv], autoreset_mode: AutoresetMode) -> None:
        first, distinct = models[0], list({id(model): model for model in models}.values())
        self.num_envs, self.problems = len(models), tuple(model.problem for model in models)
        self.horizon, self.feedback, self.queries_outside = (
            first.horizon,
            first.feedback,
            first.queries_outside,
        )
        dim, self.single_action_space = first.problem.action_set.dim, first.action_space
        if any(model.problem.action_set.dim != dim for model in distinct):
            raise ValueError("the envs of a vector env must have one dim")
        if first.render_mode is not None:
            raise ValueError("make_vec draws no frames; render a single env, or use gymnasium.make_vec")
        check_dense(f"a vector of {self.num_envs} envs", self.num_envs, dim)
        if any(model.action_space != first.action_space for model in distinct[1:]):
            self.single_action_space = ActionSpace(Cube(dim))
        spaces: list[Any] = [model.observation_space for model in distinct]
        self.single_observation_space = max(spaces, key=lambda space: space.high[0])
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.metadata = {"render_modes": [], "autoreset_mode": autoreset_mode}
        self.spec, self.autoreset_mode = first.spec, autoreset_mode
        self.rounds, self.queries = np.zeros(self.num_envs, np.int64), np.zeros(self.num_envs, np.int64)
        self._projects = first.infeasible == "project"
        self._generators: list[Any] = [None] * self.num_envs
        self._fleet: _Fleet | None = None

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        """`seed` is a list, or a number that gives env i the seed + i. `options` may hold a "reset_mask"."""
        seeds = [None] * self.num_envs if seed is None else seed
        if isinstance(seed, Integral):
            seeds = [int(seed) + i for i in range(self.num_envs)]
        if not _is_list(seeds) or len(seeds) != self.num_envs:
            raise ValueError(f"seed must be a whole number, or {self.num_envs} of them; got {seed!r}")
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, got {mask!r}")
        if self._fleet is None and not mask.all():
            raise gymnasium.error.ResetNeeded("call reset() without a reset_mask first")
        seeds = [each if each is None else whole_number("seed", each, low=0) for each in seeds]
        fleet = self._fleet = self._fleet or self._new_fleet()
        for i in np.flatnonzero(mask):
            if seeds[i] is not None or self._generators[i] is None:
                self._generators[i] = seeding.np_random(seeds[i])[0]
            if seeds[i] is not None:
                fleet.episodes[i].oracles = self.problems[i].action_set.fresh()._oracles()
        self._restart(fleet, mask)
        return self._observations(fleet), {}

    def step(self, actions: Any) -> tuple[np.ndarray, Vector, Mask, Mask, dict[str, Any]]:
        if (fleet := self._fleet) is None:
            raise gymnasium.error.ResetNeeded("call reset() before the first step")
        fleet.actions[:] = self._rows("actions", actions)
        playing = self.rounds < self.horizon
        everyone = playing.all()
        if not everyone and self.autoreset_mode == AutoresetMode.DISABLED:
            raise gymnasium.error.ResetNeeded(f"reset env {playing.argmin()}, whose episode is over")
        if (refused := _step(fleet)) >= 0:
            cause = infeasible_action(self.problems[refused].action_set, fleet.actions[refused])
            raise ValueError(f"env {refused}: {cause}")
        if not everyone:
            self._restart(fleet, ~playing)
        rewards, values, distances = fleet.outcomes.copy()
        truncated = self.rounds == self.horizon
        info = _masked({"expected_reward": values, "distance": distances}, playing)
        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            info = self._restart_at_once(fleet, truncated, {"expected_reward": values, "distance": distances})
        return self._observations(fleet), rewards, np.zeros(self.num_envs, bool), truncated, info

    def gradient_at(self, points: ArrayLike) -> Matrix:
        """Under full feedback, a noisy gradient of each env's last function, at its row of `points`."""
        gradients = np.empty(self.action_space.shape or ())
        self._answer(points, gradients)
        return gradients

    def value_at(self, points: ArrayLike) -> Vector:
        """Under full feedback, a noisy value of each env's last function, at its row of `points`."""
        return self._answer(points, [NO_VECTOR] * self.num_envs)

    def _answer(self, points: ArrayLike, gradients: Any) -> Vector:
        if self.feedback != FULL:
            raise query_needs_full_feedback()
        if self._fleet is None or not self.rounds.all():
            raise query_before_play()
        rows, episodes = np.array(self._rows("points", points), order="C"), self._fleet.episodes
        for i, (episode, row) in enumerate(zip(episodes, rows, strict=True)):
            if not may_query(episode, row, self.queries_outside):
                raise ValueError(f"env {i}: {infeasible_query(self.problems[i].action_set, row)}")
        self.queries += 1
        return np.array([episode.query(rows[i], gradients[i])[1] for i, episode in enumerate(episodes)])

    def _new_fleet(self) -> _Fleet:
        distinct = {id(problem): problem for problem in self.problems}
        noisy = {key: problem.noisy_objective() for key, problem in distinct.items()}
        episodes = [
            new_episode(noisy[id(problem)], problem.action_set.fresh()._oracles(), 0, self.horizon, False)
            for problem in self.problems
        ]
        dim = self.problems[0].action_set.dim
        return _Fleet(
            episodes=episodes,
            horizon=self.horizon,
            projects=self._projects,
            rounds=self.rounds,
            actions=np.zeros((self.num_envs, dim)),
            gradients=np.zeros((self.num_envs, 0 if self.feedback == BANDIT else dim)),
            outcomes=np.zeros((3, self.num_envs)),
        )

    def _restart(self, fleet: _Fleet, mask: Mask) -> None:
        for i in np.flatnonzero(mask):
            restart(fleet.episodes[i], noise_seed(self._generators[i]))
        self.rounds[mask] = self.queries[mask] = fleet.gradients[mask] = 0

    def _restart_at_once(self, fleet: _Fleet, ended: Mask, columns: dict[str, Any]) -> dict[str, Any]:
        """The info of a step that also resets: the ended envs' last step goes under the "final_" keys."""
        last, observations = np.full(self.num_envs, None, object), self._observations(fleet)
        for i in np.flatnonzero(ended):
            last[i] = observations[i]
        self._restart(fleet, ended)
        final, going = (
            _masked({key: np.where(mask, column, 0) for key, column in columns.items()}, mask)
            for mask in (ended, ~ended)
        )
        return going | _masked({"final_obs": last, "final_info": final}, ended)

    def _observations(self, fleet: _Fleet) -> np.ndarray:
        return np.zeros((self.num_envs, 1), np.float32) if self.feedback == BANDIT else fleet.gradients.copy()

    def _rows(self, name: str, rows: ArrayLike) -> Matrix:
        try:
            matrix = np.asarray(rows, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must be rows of numbers: {error}") from None
        if matrix.shape != self.action_space.shape:
            raise ValueError(f"{name} must have shape {self.action_space.shape}, got shape {matrix.shape}")
        return matrix


def _masked(columns: dict[str, Any], mask: Mask) -> dict[str, Any]:
    """Gymnasium's form of info: `_key` says which envs have `key`, and a key that none has is left out."""
    return columns | {f"_{key}": mask.copy() for key in columns} if mask.any() else {}
