"""The one compiled loop that plays any learner in any game."""

import math

import numpy as np

from drbandit.compiled import NO_VECTOR, PythonCall, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.delays import NO_ROUND
from drbandit.learning.protocol import NO_QUERY, VALUE_QUERY, Learner
from drbandit.learning.rules import REFUSED, Game, admit, answer_query, may_query, play_round

# Python hears Ctrl-C only while it runs, and a learner may never stop asking.
_QUERIES_BETWEEN_PAUSES = 4096
NO_COMMIT = -1


def _pause() -> None:
    """Entering any Python function lets a pending signal raise its exception."""


class Match(Struct):
    """A learner in a game, and the score so far."""

    learner: Learner
    game: Game
    # Empty under bandit feedback.
    gradient: Vector
    # The sum of reference - F(action) keeps the digits that a sum of F would lose to cancellation.
    reference: float
    regret: float
    last_gap: float
    rounds: int
    # The rounds before the learner committed, and their regret.
    commit_round: int = NO_COMMIT
    commit_regret: float
    commit_action: Vector
    # Whether every later round is known to repeat the last point played.
    committed: bool
    infeasible: bool
    may_query: bool
    queries_outside: bool
    query_point: Vector
    queries: int
    # Set with `infeasible` when the fault is in `query_point`, not in the action.
    query_refused: bool
    pause: PythonCall

    def __init__(
        self,
        learner: Learner,
        game: Game,
        *,
        gradients: bool,
        reference: float = 0.0,
        may_query: bool = False,
        queries_outside: bool = False,
    ) -> None:
        dim = game.action.size
        super().__init__(
            learner=learner,
            game=game,
            gradient=np.zeros(dim) if gradients else NO_VECTOR,
            reference=reference,
            commit_action=np.zeros(dim),
            may_query=may_query,
            queries_outside=queries_outside,
            query_point=np.zeros(dim) if learner.asks else NO_VECTOR,
            pause=_pause,
        )


@kernel
def play(match: Match, until: int) -> None:
    """Play up to round `until`. Stop early once the rest is known, or at an infeasible action or query."""
    game = match.game
    while match.rounds < until and match.commit_round == NO_COMMIT and not match.infeasible:
        commits = match.learner.propose(game.action)
        if admit(game, False) == REFUSED:
            match.infeasible = True
            return
        if commits:
            copy(match.commit_action, game.action)
        reward = _play_and_score(match)
        if commits:
            match.commit_round = match.rounds - 1
            match.commit_regret = match.regret - match.last_gap
            match.committed = not game.was_rounded
        if game.delayed:
            _tell_arrivals(match)
        else:
            _tell(match, game.rounds, reward, match.gradient, game.bill.prices)
    # A committed action that is fractional is rounded afresh each round, so those rounds must be played.
    while match.rounds < until and not match.committed and not match.infeasible:
        copy(game.action, match.commit_action)
        _play_and_score(match)


@kernel(inline=True)
def _play_and_score(match: Match) -> float:
    value, reward = play_round(match.game, match.gradient)
    match.last_gap = match.reference - value
    match.regret += match.last_gap
    match.rounds += 1
    return reward


@kernel
def _tell_arrivals(match: Match) -> None:
    queue = match.game.queue
    round = queue.first_arrival
    while round != NO_ROUND and not match.infeasible:
        place = round % queue.rewards.size
        _tell(match, round, queue.rewards[place], queue.gradients[place], queue.prices[place])
        round = queue.following[place]


@kernel(inline=True)
def _tell(match: Match, round: int, reward: float, gradient: Vector, prices: Vector) -> None:
    learner = match.learner
    if learner.hears_arrivals:
        learner.arrive(round, prices)
    learner.learn(reward, gradient)
    if learner.asks:
        _answer_queries(match, round)


@kernel
def _answer_queries(match: Match, round: int) -> None:
    learner = match.learner
    point = match.query_point
    no_gradient = match.gradient[:0]
    kind = learner.ask(point)
    while kind != NO_QUERY:
        if not (match.may_query and may_query(match.game, point, match.queries_outside)):
            match.infeasible = match.query_refused = True
            return
        match.queries += 1
        if match.queries % _QUERIES_BETWEEN_PAUSES == 0:
            match.pause()
        if kind == VALUE_QUERY:
            learner.answer(answer_query(match.game, round, point, no_gradient), no_gradient)
        else:
            answer_query(match.game, round, point, match.gradient)
            learner.answer(math.nan, match.gradient)
        kind = learner.ask(point)
