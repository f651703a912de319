"""The compiled side of a vector env: many games, and one call that steps them all."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drbandit.compiled import Indices, Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.envs.episode import Episode
from drbandit.learning.rules import REFUSED, Game, admit, play_round
from drbandit.learning.task import SETS
from drbandit.problems.problem import Problem

ALL_ADMITTED = -1
# The rows of `Fleet.outcomes`.
_REWARD, _VALUE, _DISTANCE = range(3)


class Fleet(Struct):
    """Each array has an entry or a row for each env. What the problems' setting lacks has no columns."""

    games: list[Game]
    horizon: int
    projects: bool
    rounds: Indices
    actions: Matrix
    gradients: Matrix
    outcomes: Matrix
    has_settings: bool
    chosen: Matrix
    prices: Matrix
    overspend: Vector
    arrived: Indices


def new_fleet(
    problems: Sequence[Problem], horizon: int, gradients: bool, projects: bool, rounds: Indices
) -> tuple[Fleet, list[Episode]]:
    """The fleet, and the episodes that restart its games."""
    distinct = {id(problem): problem for problem in problems}
    noisy = {key: problem.noisy_objective() for key, problem in distinct.items()}
    episodes = [
        Episode(problem, noisy[id(problem)], problem.action_set.fresh()._oracles(), 0, horizon, gradients)
        for problem in problems
    ]
    count = len(problems)
    game = episodes[0].game

    def rows(wanted: bool) -> Matrix:
        return np.zeros((count, game.action.size if wanted else 0))

    fleet = Fleet(
        games=[episode.game for episode in episodes],
        horizon=horizon,
        projects=projects,
        rounds=rounds,
        actions=rows(True),
        gradients=rows(gradients),
        outcomes=np.zeros((3, count)),
        has_settings=game.plays_sets or game.priced or game.delayed,
        chosen=rows(game.plays_sets),
        prices=rows(game.priced),
        overspend=np.zeros(count),
        arrived=np.zeros(count, np.int64),
    )
    return fleet, episodes


@kernel
def step_fleet(s: Fleet) -> int:
    """Play each env that has rounds left. If an action is refused, play none and give its env's index."""
    rewards = s.outcomes[_REWARD]
    values = s.outcomes[_VALUE]
    distances = s.outcomes[_DISTANCE]
    for i in range(s.rounds.size):
        rewards[i] = values[i] = distances[i] = 0.0
        if s.rounds[i] < s.horizon:
            copy(s.games[i].action, s.actions[i])
            distances[i] = admit(s.games[i], s.projects)
            if distances[i] == REFUSED:
                return i
    for i in range(s.rounds.size):
        if s.rounds[i] < s.horizon:
            values[i], rewards[i] = play_round(s.games[i], s.gradients[i])
            s.rounds[i] += 1
            if s.has_settings:
                _note_settings(s, i)
    return ALL_ADMITTED


@kernel
def _note_settings(s: Fleet, i: int) -> None:
    game = s.games[i]
    copy(s.chosen[i], game.action)
    copy(s.prices[i], game.bill.prices)
    s.overspend[i] = game.bill.overspend
    s.arrived[i] = game.queue.arrived


def outcomes_of(fleet: Fleet, problem: Problem) -> tuple[Vector, dict[str, Any]]:
    """The last step's rewards, and the entries of a single env's `info` as columns."""
    rewards, values, distances = fleet.outcomes.copy()
    columns = {"expected_reward": values, "distance": distances}
    if problem.actions == SETS:
        columns["chosen"] = fleet.chosen.copy()
    if problem.prices is not None:
        columns["prices"] = fleet.prices.copy()
        columns["overspend"] = fleet.overspend.copy()
    if problem.delay:
        columns["arrived"] = fleet.arrived.copy()
    return rewards, columns
