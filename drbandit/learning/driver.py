"""The one compiled loop that plays any learner against any responder."""

from collections.abc import Callable

from drbandit.compiled import Struct, Vector, kernel
from drbandit.learning.protocol import Learner

# (action, gradient) -> (the noise-free value, the reward). It fills `gradient` unless that is empty.
Respond = Callable[[Vector, Vector], tuple[float, float]]


class Match(Struct):
    learner: Learner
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


@kernel
def play(match: Match, until: int) -> None:
    """Play up to round `until`; stop early after a committed action or before an infeasible one."""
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
