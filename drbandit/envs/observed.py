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
    """An env's last step as the env itself saw it, against which what passed through wrappers is checked."""

    def __init__(self, observation: np.ndarray) -> None:
        self.action: Any = None
        self.observation = observation
        self.reward = 0.0
        # Both stay set for the rest of the episode.
        self.play_was_changed = False
        self.feedback_was_changed = False

    def check_play(self, action: Vector, rounds_agree: bool) -> None:
        if not (rounds_agree and _is_same(action, self.action)):
            self.play_was_changed = True

    def check_feedback(self, reward: Any, gradient: Any) -> None:
        same_reward = (type(reward) is float and reward == self.reward) or _is_same(
            np.array(self.reward), reward
        )
        if not same_reward or (gradient is not None and not _is_same(self.observation, gradient)):
            self.feedback_was_changed = True


class RoundQueries:
    """Answers queries about one round's function, until the env plays another round."""

    def __init__(self, env: "BanditEnv", game: Game, round: int) -> None:
        self._env = env
        self._game = game
        self._round = round
        self._now = game.rounds if env._task.delay else round

    def gradient_at(self, x: ArrayLike) -> Vector:
        return self._ready("gradient_at")(x)

    def value_at(self, x: ArrayLike) -> float:
        return self._ready("value_at")(x)

    def _ready(self, method: str) -> Any:
        env = self._env
        if env._game() is not self._game or self._game.rounds != self._now:
            raise ValueError(
                f"this is the feedback of round {self._round}, which is over; query during observe"
            )
        if env._witness.feedback_was_changed and not _overrides(env, method):
            raise WrapperBypassed(
                "a wrapper or a subclass changes the feedback, and the agent's queries would go round it; "
                "use semi-bandit feedback, or the problem's own noise and delay"
            )
        if env._task.delay:
            self._game.queue.last_arrival = self._round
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


def feedback_of_step(env: "BanditEnv", observation: Any, reward: Any) -> Feedback:
    game = env._game()
    gradient = None if env.feedback == BANDIT else observation
    env._witness.check_feedback(reward, gradient)
    if not env._task.delay:
        prices = None if env._task.allowance is None else game.bill.prices
        return _one_round(env, env.rounds, reward, gradient, prices)

    queue = game.queue
    was_changed = env._witness.feedback_was_changed
    if was_changed and queue.shortest != queue.longest:
        raise WrapperBypassed(
            "a wrapper changes the feedback, which under a random delay is a sum over several rounds, "
            "so the change cannot be shared out among them; use a fixed delay"
        )
    told = []
    for round, place in arrivals(queue):
        prices = None if env._task.allowance is None else queue.prices[place]
        if was_changed:
            told.append(_one_round(env, round, reward, gradient, prices))
        else:
            own = None if gradient is None else queue.gradients[place].copy()
            told.append(_one_round(env, round, float(queue.rewards[place]), own, prices))
    return LateFeedback(reward, gradient, told)


def _one_round(env: "BanditEnv", round: int, reward: Any, gradient: Any, prices: Vector | None) -> Feedback:
    prices = None if prices is None else prices.copy()
    if env.feedback == FULL:
        return FullFeedback(reward, gradient, env._queries_about(round), round=round, prices=prices)
    return Feedback(reward, gradient, round=round, prices=prices)
