"""Thompson sampling: play where a draw from the posterior peaks. It keeps no state of its own."""

import math

from numpy.random import Generator

from drbandit.agents.bayes.maximizer import Maximizer, extreme_point, maximize
from drbandit.agents.bayes.regression import Posterior
from drbandit.compiled import Matrix, Vector

# Actions closer than this share of the set's diameter teach little that is new.
_NEAR = 0.05
_LONGEST_STALL = 50
# A move out of a stall is cut to this share of the diameter, since its cost grows with its length.
_LONGEST_PROBE = 0.3
# To leave a stall the spread grows by this factor, at most this many times.
_WIDENING = 1.4
_MOST_WIDENINGS = 12


def exploration(played: float, horizon: float, dim: int) -> float:
    """The factor on the posterior's spread. What is learnt late has few rounds left to pay for it."""
    left = max(horizon - played, 0)
    return 0.8 * math.sqrt(math.log1p(left / dim)) * (left / horizon) ** 3


def stall_length(played: float, horizon: float) -> float:
    """How many nearly equal actions in a row count as a stall."""
    return min(math.sqrt(played + 1), _LONGEST_STALL) * horizon / max(horizon - played, 1)


def choose_action(
    maximizer: Maximizer, posterior: Posterior, past: Matrix, spread: float, patience: float, rng: Generator
) -> Vector:
    """The peak of one draw, or of a wider one if it is near each of the last `patience` actions in `past`.

    A wrong model can be sure of itself, and repeating its favourite action would never correct it.
    """

    def peak(spread: float) -> Vector:
        far_start = extreme_point(maximizer, rng.standard_normal(past.shape[1:]))
        starts = [*past[:-3:-1], maximizer.response.start, far_start]
        return maximize(maximizer, posterior.draw(rng, spread), starts)

    action = usual = peak(spread)
    if patience < len(past):
        recent = past[-math.ceil(patience) :]
        near = _NEAR * maximizer.region.diameter
        for _ in range(_MOST_WIDENINGS):
            if ((recent - action) ** 2).sum(axis=1).max() > near**2:
                break
            spread = max(_WIDENING * spread, 1.0)
            action = peak(spread)
            if (length := math.dist(action, usual) / maximizer.region.diameter) > _LONGEST_PROBE:
                action = usual + (action - usual) * (_LONGEST_PROBE / length)
    return action


def best_action(maximizer: Maximizer, posterior: Posterior, past: Matrix) -> Vector:
    """Where the posterior mean peaks."""
    starts = [*past[:: -max(len(past) // 20, 1)], maximizer.response.start]
    # The second ascent polishes the first one's end.
    return maximize(maximizer, posterior.mean, [maximize(maximizer, posterior.mean, starts)])
