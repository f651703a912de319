"""One episode's compiled state, and what a single env and a vector env both do with it."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import NO_VECTOR, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.driver import Respond
from drbandit.limits import as_point
from drbandit.objectives.schedule import Clock
from drbandit.problems.noise import NoisyObjective
from drbandit.sets import ConvexSet
from drbandit.sets.region import Oracles, in_cube

# The distance of an action that cannot be played.
REFUSED = -1.0


class Episode(Struct):
    oracles: Oracles
    rng: Generator
    clock: Clock
    respond: Respond
    query: Respond
    # The action as it was given, and the feasible point that is played for it.
    action: Vector
    point: Vector
    # Empty under bandit feedback.
    gradient: Vector


def noise_seed(rng: Generator) -> Any:
    """A stream of the noise's own: an agent seeded like the env must not draw the same numbers."""
    return rng.integers(2**63, size=2)


def new_episode(noisy: NoisyObjective, oracles: Oracles, seed: Any, horizon: int, gradients: bool) -> Episode:
    rng, clock, dim = np.random.default_rng(seed), noisy.clock(horizon), noisy.dim
    respond, query = noisy.responders(rng, clock)
    return Episode(
        oracles=oracles,
        rng=rng,
        clock=clock,
        respond=respond,
        query=query,
        action=np.zeros(dim),
        point=np.zeros(dim),
        gradient=np.zeros(dim) if gradients else NO_VECTOR,
    )


def restart(episode: Episode, seed: Any) -> None:
    """The same as a new episode on the same oracles, at a tenth of the cost."""
    episode.rng.bit_generator.state = np.random.PCG64(seed).state
    episode.clock.rounds = episode.clock.row_until = 0


@kernel
def make_feasible(episode: Episode, projects: bool) -> float:
    """Set `point` from `action`, and give the distance between them, or REFUSED."""
    action, point, oracles = episode.action, episode.point, episode.oracles
    if oracles.contains(action):
        copy(point, action)
        return 0.0
    for i in range(action.size):
        if not (projects and math.isfinite(action[i])):
            return REFUSED
    oracles.project(action, point)
    distance = 0.0
    for i in range(action.size):
        distance += (action[i] - point[i]) ** 2
    if not oracles.contains(point):
        # A very distant point leaves its rounding error in the answer.
        copy(action, point)
        oracles.project(action, point)
    return math.sqrt(distance)


@kernel
def play_action(episode: Episode, projects: bool) -> tuple[float, float, float]:
    """The noise-free value, the reward and the distance. Nothing is played if that is REFUSED."""
    distance = make_feasible(episode, projects)
    if distance == REFUSED:
        return 0.0, 0.0, distance
    value, reward = episode.respond(episode.point, episode.gradient)
    return value, reward, distance


def infeasible_action(action_set: ConvexSet, action: Any) -> ValueError:
    """The error for an action that cannot be played, naming the cause."""
    try:
        point = as_point("the action", action, action_set.dim)
    except ValueError as error:
        return error
    distance = np.linalg.norm(point - action_set.project(point))
    return ValueError(
        f"the action {_shown(point)} is infeasible: it lies {distance:.3g} outside {action_set!r}"
    )


def may_query(episode: Episode, point: Vector, outside: bool) -> bool:
    return in_cube(point) if outside else episode.oracles.contains(point)


def infeasible_query(action_set: ConvexSet, point: Vector) -> ValueError:
    if not in_cube(point):
        return ValueError(f"the query {_shown(point)} lies outside [0,1]^d, where the function is defined")
    return ValueError(
        f"the query {_shown(point)} lies outside {action_set!r}; "
        "an agent or an env that allows this says queries_outside=True"
    )


def query_before_play() -> ValueError:
    return ValueError("a query is about the round last played, so call step() first")


def _shown(point: Vector) -> str:
    return np.array2string(point, precision=4, threshold=12)
