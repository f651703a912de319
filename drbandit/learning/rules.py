"""The rules of a round. The driver, `env.step` and the vector env all play by the kernels here.

A round admits the action, rounds it to a set, answers it, charges it, and holds its feedback back. A new kind
of round takes a line in `play_round`.
"""

import math
from collections.abc import Callable

import numpy as np

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.delays import NO_QUEUE, Queue, hold_back, release
from drbandit.learning.prices import NO_BILL, Bill, charge
from drbandit.learning.protocol import Nothing
from drbandit.sets.region import TOLERANCE, Oracles, in_cube

# (action, gradient) -> (the noise-free value, the reward). It fills `gradient` unless that is empty.
Respond = Callable[[Vector, Vector], tuple[float, float]]
# Replaces a feasible point by a random feasible 0/1 point.
RoundToSet = Callable[[Vector], None]
# Makes queries be about the function of an earlier round, counted from 1.
Recall = Callable[[int], None]

# The distance of an action that cannot be played.
REFUSED = -1.0


@kernel
def _keep_point(s: Nothing, point: Vector) -> None:
    """Points are played as they are."""


@kernel
def _same_function(s: Nothing, round: int) -> None:
    """Every round has the same function."""


_NOTHING = Nothing()


class Game(Struct):
    """One episode's side of the rounds."""

    # What every round reads comes first, since a vector env's games do not all stay in the cache.
    oracles: Oracles
    # The action as it is given. After the round, it is the point that was played.
    action: Vector
    # Plays the next round.
    respond: Respond
    rounds: int
    plays_sets: bool
    priced: bool
    delayed: bool

    round_to_set: RoundToSet
    # Whether the last action was fractional, so that playing it again need not give the same set.
    was_rounded: bool
    bill: Bill
    queue: Queue
    # Answers for the function of the round last played, or last recalled.
    query: Respond
    recall: Recall
    scratch: Vector

    def __init__(
        self,
        oracles: Oracles,
        dim: int,
        respond: Respond,
        *,
        query: Respond | None = None,
        recall: Recall | None = None,
        round_to_set: RoundToSet | None = None,
        bill: Bill | None = None,
        queue: Queue | None = None,
    ) -> None:
        super().__init__(
            oracles=oracles,
            respond=respond,
            query=query or respond,
            recall=recall or bind(_same_function, _NOTHING),
            action=np.zeros(dim),
            scratch=np.zeros(dim),
            plays_sets=round_to_set is not None,
            round_to_set=round_to_set or bind(_keep_point, _NOTHING),
            priced=bill is not None,
            bill=bill or NO_BILL,
            delayed=queue is not None,
            queue=queue or NO_QUEUE,
        )


@kernel(inline=True)
def admit(game: Game, projects: bool) -> float:
    """Make the action feasible, and give how far it moved. If that is REFUSED, it has not moved."""
    if game.oracles.contains(game.action):
        return 0.0
    return _project(game) if projects else REFUSED


@kernel
def _project(game: Game) -> float:
    action = game.action
    nearest = game.scratch
    for i in range(action.size):
        if not math.isfinite(action[i]):
            return REFUSED
    game.oracles.project(action, nearest)
    distance = 0.0
    for i in range(action.size):
        distance += (action[i] - nearest[i]) ** 2
    if game.oracles.contains(nearest):
        copy(action, nearest)
    else:
        # A very distant point leaves its rounding error in the answer.
        game.oracles.project(nearest, action)
    return math.sqrt(distance)


@kernel(inline=True)
def play_round(game: Game, gradient: Vector) -> tuple[float, float]:
    """Play the admitted action. Gives its noise-free value, and the reward that is told now.

    Under a delay that reward, the gradient and the bill's prices are sums over the rounds that arrive now.
    """
    if game.plays_sets:
        _choose_set(game)
    value, reward = game.respond(game.action, gradient)
    game.rounds += 1
    if game.priced:
        charge(game.bill, game.action)
    if game.delayed:
        hold_back(game.queue, game.rounds, reward, gradient, game.bill.prices)
        reward = release(game.queue, game.rounds, gradient, game.bill.prices)
    return value, reward


@kernel
def _choose_set(game: Game) -> None:
    action = game.action
    game.was_rounded = False
    for i in range(action.size):
        if TOLERANCE < action[i] < 1.0 - TOLERANCE:
            game.was_rounded = True
    if game.was_rounded:
        game.round_to_set(action)
    else:
        for i in range(action.size):
            action[i] = 1.0 if action[i] > 0.5 else 0.0


@kernel
def may_query(game: Game, point: Vector, outside: bool) -> bool:
    return in_cube(point) if outside else game.oracles.contains(point)


@kernel
def answer_query(game: Game, round: int, point: Vector, gradient: Vector) -> float:
    """A noisy value of the function of `round`, whose feedback has arrived. It fills `gradient` too."""
    if game.delayed:
        game.recall(round)
    return game.query(point, gradient)[1]
