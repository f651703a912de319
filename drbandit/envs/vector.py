"""Many envs that step in one compiled call."""

import dataclasses
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from drbandit.compiled import NO_VECTOR, Matrix, Vector
from drbandit.envs.env import BanditEnv
from drbandit.envs.episode import episode_seed, infeasible_action, infeasible_query, query_too_early
from drbandit.envs.fleet import ALL_ADMITTED, Fleet, new_fleet, outcomes_of, step_fleet
from drbandit.labels import labels_of
from drbandit.learning.actions import read_actions
from drbandit.learning.delays import NO_ROUND
from drbandit.learning.feedback import BANDIT, FULL, query_needs_full_feedback
from drbandit.learning.rules import answer_query, may_query
from drbandit.limits import check_dense, whole_number
from drbandit.sets import Cube

Mask = NDArray[np.bool_]
_MOST_ENVS = 10**5
# These options may be lists, with an entry for each env.
_PER_ENV = ("instance", "problem")
# A vector env calls none of these, so it cannot stand for a subclass that has its own.
_BYPASSED = ("step", "reset", "gradient_at", "value_at")


def make_vec(id: str, num_envs: int = 1, **options: Any) -> "VectorBanditEnv":
    """`num_envs` copies of a drbandit env, which step in one compiled call.

    They give the numbers of ``gymnasium.make_vec(id, num_envs, "sync", **options)`` from the same seeds.

    Parameters
    ----------
    id : str
        A registered id, such as ``"drbandit/Quadratic-v0"``.
    num_envs : int
        How many envs.
    **options
        The keywords of `gymnasium.make`. `instance` or `problem` may be a list with an entry for each env.
        `autoreset_mode` is Gymnasium's.

    Returns
    -------
    gymnasium.vector.VectorEnv
        It also has `gradient_at` and `value_at`, which take a row for each env.

    Examples
    --------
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
    advice = f"{id} is not a plain drbandit env, so only gymnasium.make_vec can step it"
    if not isinstance(env, BanditEnv):
        raise ValueError(advice)
    for method in _BYPASSED:
        if getattr(type(env), method) is not getattr(BanditEnv, method):
            raise ValueError(f"{advice}: {type(env).__name__} overrides {method}")
    return env


class VectorBanditEnv(VectorEnv):
    """What `make_vec` gives. `problems`, `rounds` and `queries` have an entry for each env.

    Where the envs' action sets differ, the action space is the cube and each action meets its own env's set.
    """

    def __init__(self, models: Sequence[BanditEnv], autoreset_mode: AutoresetMode) -> None:
        first = models[0]
        distinct = list({id(model): model for model in models}.values())
        _check_alike(distinct)
        dim = first.problem.action_set.dim
        check_dense(f"a vector of {len(models)} envs", len(models), dim)
        self.num_envs = len(models)
        self.problems = tuple(model.problem for model in models)
        self.horizon = first.horizon
        self.feedback = first.feedback
        self.queries_outside = first.queries_outside
        self.autoreset_mode = autoreset_mode
        self.metadata = {"render_modes": [], "autoreset_mode": autoreset_mode}
        if first.spec is not None:
            self.spec = dataclasses.replace(
                first.spec, kwargs=first.spec.kwargs | {"num_envs": self.num_envs}
            )

        self.single_action_space = first.action_space
        if any(model.action_space != first.action_space for model in distinct[1:]):
            self.single_action_space = type(first.action_space)(Cube(dim))  # type: ignore[arg-type]
        spaces: list[Any] = [model.observation_space for model in distinct]
        self.single_observation_space = max(spaces, key=lambda space: space.high[0])
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

        self.rounds = np.zeros(self.num_envs, np.int64)
        self.queries = np.zeros(self.num_envs, np.int64)
        self._projects = first.infeasible == "project"
        self._labels_agree = all(model.problem.labels == first.problem.labels for model in distinct)
        # Each env's generator and its seed, made when they are first needed.
        self._seeded: list[Any] = [None] * self.num_envs
        self._fleet: Fleet | None = None

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        """Each env's generator."""
        return tuple(self._generator(i) for i in range(self.num_envs))

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed of each env's generator."""
        return tuple(self._seeded[i][1] for i, _ in enumerate(self.np_random))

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
        if self._fleet is None:
            self._fleet, self._episodes = new_fleet(
                self.problems, self.horizon, self.feedback != BANDIT, self._projects, self.rounds
            )
        for i in np.flatnonzero(mask):
            if seeds[i] is not None:
                self._seeded[i] = seeding.np_random(seeds[i])
                self._fleet.games[i].oracles = self.problems[i].action_set.fresh()._oracles()
        self._restart(self._fleet, mask)
        return self._observations(self._fleet), {}

    def step(self, actions: Any) -> tuple[np.ndarray, Vector, Mask, Mask, dict[str, Any]]:
        """`actions` has a row for each env. If one is refused, no env is played."""
        if (fleet := self._fleet) is None:
            raise gymnasium.error.ResetNeeded("call reset() before the first step")
        fleet.actions[:] = self._rows("actions", actions)
        playing = self.rounds < self.horizon
        everyone = playing.all()
        if not everyone and self.autoreset_mode == AutoresetMode.DISABLED:
            raise gymnasium.error.ResetNeeded(f"reset env {playing.argmin()}, whose episode is over")
        if (refused := step_fleet(fleet)) != ALL_ADMITTED:
            cause = infeasible_action(self.problems[refused].action_set, fleet.actions[refused])
            raise ValueError(f"env {refused}: {cause}")
        rewards, columns = outcomes_of(fleet, self.problems[0])
        if not everyone:
            self._restart(fleet, ~playing)
            columns = _only(columns, playing)
        truncated = self.rounds == self.horizon
        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            info = self._restart_at_once(fleet, truncated, columns)
        else:
            info = _masked(columns, playing)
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
        delayed = bool(self.problems[0].delay)
        if self._fleet is None:
            raise query_too_early(delayed)
        games = self._fleet.games
        about = [game.queue.last_arrival for game in games] if delayed else self.rounds.tolist()
        if self.autoreset_mode == AutoresetMode.SAME_STEP and not self.rounds.all():
            raise ValueError(
                f"env {self.rounds.argmin()} has no round to query: call step() first. Same-step autoreset "
                "ends an episode within its last step, so use next-step autoreset to query that round"
            )
        if NO_ROUND in about:
            raise query_too_early(delayed)
        rows = np.array(self._rows("points", points), order="C")
        for i, game in enumerate(games):
            if not may_query(game, rows[i], self.queries_outside):
                raise ValueError(f"env {i}: {infeasible_query(self.problems[i].action_set, rows[i])}")
        self.queries += 1
        return np.array([answer_query(game, about[i], rows[i], gradients[i]) for i, game in enumerate(games)])

    def _generator(self, i: int) -> np.random.Generator:
        if self._seeded[i] is None:
            self._seeded[i] = seeding.np_random(None)
        return self._seeded[i][0]

    def _restart(self, fleet: Fleet, mask: Mask) -> None:
        for i in np.flatnonzero(mask).tolist():
            self._episodes[i].restart(episode_seed(self._generator(i)))
        self.rounds[mask] = self.queries[mask] = fleet.gradients[mask] = 0

    def _restart_at_once(self, fleet: Fleet, ended: Mask, columns: dict[str, Any]) -> dict[str, Any]:
        """The info of a step that also resets: the ended envs' last step goes under the "final_" keys."""
        last = np.full(self.num_envs, None, object)
        observations = self._observations(fleet)
        for i in np.flatnonzero(ended):
            last[i] = observations[i]
        self._restart(fleet, ended)
        final = _masked(_only(columns, ended), ended)
        going = _masked(_only(columns, ~ended), ~ended)
        return going | _masked({"final_obs": last, "final_info": final}, ended)

    def _observations(self, fleet: Fleet) -> np.ndarray:
        return np.zeros((self.num_envs, 1), np.float32) if self.feedback == BANDIT else fleet.gradients.copy()

    def _rows(self, name: str, rows: ArrayLike) -> Matrix:
        if not self._labels_agree and _is_labelled(rows):
            raise ValueError(f"the envs name their coordinates differently, so {name} must be a plain array")
        matrix = read_actions(name, rows, self.problems[0].labels)
        if matrix.shape != self.action_space.shape:
            raise ValueError(f"{name} must have shape {self.action_space.shape}, got shape {matrix.shape}")
        return matrix


def _check_alike(models: Sequence[BanditEnv]) -> None:
    problems = [model.problem for model in models]
    if len({problem.action_set.dim for problem in problems}) > 1:
        raise ValueError("the envs of a vector env must have one dim")
    if len({(bool(problem.delay), problem.prices is None, problem.actions) for problem in problems}) > 1:
        raise ValueError(
            "the envs of a vector env must all have a delay or none, and likewise prices and sets"
        )
    if models[0].render_mode is not None:
        raise ValueError("make_vec draws no frames; render a single env, or use gymnasium.make_vec")


def _is_labelled(rows: Any) -> bool:
    return labels_of(rows, *(rows if isinstance(rows, list | tuple) else ())) is not None


def _only(columns: dict[str, Any], mask: Mask) -> dict[str, Any]:
    """With zeros for the other envs."""
    kept = {key: column.copy() for key, column in columns.items()}
    for column in kept.values():
        column[~mask] = 0
    return kept


def _masked(columns: dict[str, Any], mask: Mask) -> dict[str, Any]:
    """Gymnasium's form of info: `_key` says which envs have `key`, and a key that none has is left out."""
    return columns | {f"_{key}": mask.copy() for key in columns} if mask.any() else {}
