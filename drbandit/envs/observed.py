"""From what a step returned, through any wrappers, to the feedback that an agent is given."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import Vector
from drbandit.learning.delays import arrivals
from drbandit.learning.feedback import BANDIT, FULL, Feedback, FullFeedback, LateFeedback
from drbandit.learning.rules import Game
from drbandit.learning.task import Unsupported

if TYPE_CHECKING:
    from drbandit.envs.env import BanditEnv

# A wrapper that only converts to float32 changes nothing that matters.
_SAME = 1e-6


class WrapperBypassed(Unsupported):
    """The agent would be told something that a wrapper was meant to change. A study skips the run."""


class Witness:
    """One episode as its env saw it, against which what passed through wrappers is checked."""

    def __init__(self, env: "BanditEnv", game: Game, observation: np.ndarray) -> None:
        self.env = env
        self.game = game
        # Reading a compiled field takes a tenth of a plain agent's round.
        self.is_delayed = game.delayed
        # Of the last step.
        self.action: Any = None
        self.observation = observation
        self.reward = 0.0
        # Both stay set for the rest of the episode.
        self.play_was_changed = False
        self.feedback_was_changed = False

    def check_play(self, action: Vector, rounds_agree: bool) -> None:
        if not (rounds_agree and _is_same(action, self.action)):
            self.play_was_changed = True

    def queries_about(self, round: int) -> "RoundQueries":
        return RoundQueries(self, round)

    def feedback(self, observation: Any, reward: Any) -> Feedback:
        """Of the last step, from what it returned through the wrappers."""
        gradient = None if self.env.feedback == BANDIT else observation
        if not self._came_unchanged(reward, gradient):
            self.feedback_was_changed = True
        if self.is_delayed:
            return LateFeedback(reward, gradient, self._arrivals(reward, gradient))
        return self._one_round(self.env.rounds, reward, gradient, self.game.bill.prices)

    def _came_unchanged(self, reward: Any, gradient: Any) -> bool:
        is_identical = type(reward) is float and reward == self.reward
        if not (is_identical or _is_same(np.array(self.reward), reward)):
            return False
        return gradient is None or _is_same(self.observation, gradient)

    def _arrivals(self, reward: Any, gradient: Any) -> list[Feedback]:
        queue = self.game.queue
        if self.feedback_was_changed and queue.shortest != queue.longest:
            raise WrapperBypassed(
                "a wrapper changes the feedback, which under a random delay is a sum over several rounds, "
                "so the change cannot be shared out among them; use a fixed delay"
            )
        told = []
        for round, place in arrivals(queue):
            if not self.feedback_was_changed:
                reward = float(queue.rewards[place])
                gradient = None if gradient is None else queue.gradients[place].copy()
            told.append(self._one_round(round, reward, gradient, queue.prices[place]))
        return told

    def _one_round(self, round: int, reward: Any, gradient: Any, prices: Vector) -> Feedback:
        drawn = prices.copy() if prices.size else None
        if self.env.feedback == FULL:
            return FullFeedback(reward, gradient, self.queries_about(round), round=round, prices=drawn)
        return Feedback(reward, gradient, round=round, prices=drawn)


class RoundQueries:
    """Answers queries about one round's function, until the env plays another round."""

    def __init__(self, witness: Witness, round: int) -> None:
        self._witness = witness
        self._round = round
        self._now = witness.game.rounds if witness.is_delayed else round

    def gradient_at(self, x: ArrayLike) -> Vector:
        return self._ready("gradient_at")(x)

    def value_at(self, x: ArrayLike) -> float:
        return self._ready("value_at")(x)

    def _ready(self, method: str) -> Any:
        witness = self._witness
        env = witness.env
        if env.witness is not witness or witness.game.rounds != self._now:
            raise ValueError(
                f"this is the feedback of round {self._round}, which is over; query during observe"
            )
        if witness.feedback_was_changed and not _overrides(env, method):
            raise WrapperBypassed(
                "a wrapper or a subclass changes the feedback, and the agent's queries would go round it; "
                "use semi-bandit feedback, or the problem's own noise and delay"
            )
        if witness.is_delayed:
            witness.game.queue.last_arrival = self._round
        return getattr(env, method)


def _overrides(env: "BanditEnv", method: str) -> bool:
    return sum(method in vars(kind) for kind in type(env).__mro__) > 1


def _is_same(mine: Any, theirs: Any) -> bool:
    """Whether a number or an array came through the wrappers as it was."""
    if type(theirs) is np.ndarray and theirs.tobytes() == mine.tobytes():
        return True
    try:
        return np.shape(theirs) == np.shape(mine) and np.allclose(theirs, mine, rtol=_SAME, atol=0)
    except (TypeError, ValueError):
        return False
