"""The one compiled loop that plays any learner against any responder."""

import math
from collections.abc import Callable
from typing import Any

from drbandit.compiled import NO_VECTOR, Struct, Vector, kernel
from drbandit.learning.protocol import NO_QUERY, VALUE_QUERY, Learner
from drbandit.sets.region import in_cube

# (action, gradient) -> (the noise-free value, the reward). It fills `gradient` unless that is empty.
Respond = Callable[[Vector, Vector], tuple[float, float]]


class Match(Struct):
    """A learner against a responder. Without `query`, the learner may make no query."""

    learner: Learner
    # Plays the next round.
    respond: Respond
    contains: Callable[[Vector], bool]
    action: Vector
    gradient: Vector
    # The sum of reference - F(action) keeps the digits that a sum of F would lose to cancellation.
    reference: float
    regret: float
    last_gap: float
    rounds: int
    committed: bool
    infeasible: bool
    # Answers for the function of the round just played.
    query: Respond
    may_query: bool
    queries_outside: bool
    query_point: Vector
    queries: int
    # Set with `infeasible` when the fault is in `query_point`, not in `action`.
    query_refused: bool

    def __init__(self, *, query: Respond | None = None, **fields: Any) -> None:
        point = fields["action"].copy() if fields["learner"].asks else NO_VECTOR
        super().__init__(**fields, query=query or fields["respond"], may_query=bool(query), query_point=point)


@kernel
def _answer_queries(match: Match) -> bool:
    """False if a query is refused."""
    learner, point, gradient = match.learner, match.query_point, match.gradient
    kind = learner.ask(point)
    while kind != NO_QUERY:
        if not (match.may_query and (in_cube(point) if match.queries_outside else match.contains(point))):
            return False
        match.queries += 1
        if kind == VALUE_QUERY:
            learner.answer(match.query(point, gradient[:0])[1], gradient[:0])
        else:
            match.query(point, gradient)
            learner.answer(math.nan, gradient)
        kind = learner.ask(point)
    return True


@kernel
def play(match: Match, until: int) -> None:
    """Play up to round `until`. Stop early after a committed action, or at an infeasible action or query."""
    learner, action, gradient = match.learner, match.action, match.gradient
    while match.rounds < until and not match.committed:
        match.committed = learner.propose(action)
        if not match.contains(action):
            match.infeasible = True
            return
        value, reward = match.respond(action, gradient)
        match.last_gap = match.reference - value
        match.regret += match.last_gap
        match.rounds += 1
        learner.learn(reward, gradient)
        if learner.asks and not _answer_queries(match):
            match.infeasible = match.query_refused = True
            return
