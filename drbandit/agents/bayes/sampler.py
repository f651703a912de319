"""Thompson sampling: play where a draw from the posterior peaks."""

import numpy as np
from numpy.random import Generator

from drbandit.agents.bayes import regression
from drbandit.agents.bayes.maximizer import even_split, maximize, new_maximizer
from drbandit.agents.bayes.response import choose_pairs, coefficient_prior, features, new_response
from drbandit.compiled import Vector
from drbandit.sets import ConvexSet

# The scales are learnt again whenever the data have grown by this factor.
_REFIT_GROWTH = 1.15
Q = {
    "spread": 1.0,
    "power": 2.0,
    "steps": 15,
    "restart": 1,
    "fit": 3,
    "tail": 0.0,
    "floor": 0.0,
    "early": 0.0,
}


def exploration(progress: float) -> float:
    """The factor on the posterior's spread. What is learnt late has few rounds left to pay for it."""
    return Q["floor"] + Q["spread"] * max(1 - progress, 0.0) ** Q["power"]


class ThompsonSampler:
    """Learns from any pair of action and reward, and proposes actions in `action_set`."""

    def __init__(self, action_set: ConvexSet, monotone: bool, rng: Generator) -> None:
        own, dim = action_set.fresh(), action_set.dim
        self.rng = rng
        self.start = even_split(own) if monotone else np.array(own.center)
        self.response = new_response(self.start, np.full(dim, self.start.mean()), np.full(dim, 1 / dim))
        self.maximizer = new_maximizer(self.response, own, monotone)
        self.prior = coefficient_prior(self.response)
        self.actions: list[Vector] = []
        self.rewards: list[float] = []
        self.counts: list[float] = []
        self.last = self.start
        self._fitted: regression.Posterior | None = None
        self._refit_at = 0.0

    def ask(self, progress: float) -> Vector:
        """The next action, when the share `progress` of the horizon has gone."""
        if not self.rewards:
            return self.start.copy()
        spread = exploration(progress) * np.exp(Q["tail"] * self.rng.standard_normal())
        spread *= len(self.rewards) / (len(self.rewards) + Q["early"])
        coefficients = self.posterior.draw(self.rng, spread)
        self.last = maximize(
            self.maximizer, coefficients, [self.last, self.start][: 1 + Q["restart"]], Q["steps"]
        )
        return self.last.copy()

    def tell(self, action: Vector, reward: float, count: int = 1) -> None:
        """Take the mean reward of `count` plays of `action`."""
        self.actions.append(np.array(action, dtype=float))
        self.rewards.append(float(reward))
        self.counts.append(float(count))
        if self._fitted is not None and len(self.rewards) < self._refit_at:
            self._fitted.update(features(self.response, self.actions[-1][None])[0], reward, count)

    def best(self) -> Vector:
        """Where the posterior mean peaks."""
        return maximize(self.maximizer, self.posterior.mean, [self.last, self.start], 100)

    @property
    def noise(self) -> float:
        """The fitted standard deviation of one reward."""
        return self.posterior.scales.noise

    @property
    def posterior(self) -> regression.Posterior:
        if self._fitted is None or len(self.rewards) >= self._refit_at:
            actions, rewards = np.reshape(self.actions, (-1, self.start.size)), np.array(self.rewards)
            choose_pairs(self.response, actions)
            warm = self._fitted.scales if self._fitted and self._has_scale else None
            self._fitted = regression.fit(
                features(self.response, actions),
                rewards,
                np.array(self.counts),
                self.prior,
                warm,
                Q["fit"] if warm else 20,
            )
            self._has_scale = len(set(self.rewards)) > 1
            self._refit_at = max(rewards.size + 1, _REFIT_GROWTH * rewards.size * self._has_scale)
        return self._fitted
