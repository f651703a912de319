"""The data and the running posterior of one learner on an action set."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.agents.bayes import regression
from drbandit.agents.bayes.maximizer import new_maximizer
from drbandit.agents.bayes.response import (
    ANY_PROBLEM,
    ON_SETS,
    choose_pairs,
    coefficient_prior,
    features,
    new_response,
)
from drbandit.agents.bayes.thompson import best_action, choose_action, exploration, stall_length
from drbandit.compiled import Vector
from drbandit.sets import ConvexSet
from drbandit.sets.rounding import rounder

# The scales are learnt again whenever the data have grown by this factor, with Kalman updates between.
_REFIT_GROWTH = 1.15
# Steps of a refit, which starts from the last scales, and of each ascent.
_REFIT_STEPS = 3
_ASCENT_STEPS = 15


def even_split(action_set: ConvexSet) -> tuple[Vector, Vector]:
    """The centre raised evenly until the set's limits stop it, and their outward normal there."""
    x = np.array(action_set.center)
    rise = action_set.radius / 4
    for _ in range(40):
        beyond = x + rise
        last = x
        x = np.array(action_set.project(beyond), dtype=float)
        if np.abs(x - last).max() < 1e-9:
            break
    return x, np.where(beyond - x > 1e-3 * rise, beyond - x, 0)


class ThompsonSampler:
    """Learns from any pair of action and reward, and proposes actions in `action_set`, or its sets."""

    def __init__(self, action_set: ConvexSet, monotone: bool, rng: Generator, on_sets: bool = False) -> None:
        dim = action_set.dim
        self.rng = rng
        self._shape = ON_SETS if on_sets else ANY_PROBLEM
        self._round = rounder(action_set, rng) if on_sets else None
        self.start, prices = (
            even_split(action_set.fresh()) if monotone else (action_set.center, np.zeros(dim))
        )
        self._response = new_response(self._shape, self.start, np.full(dim, self.start.mean()), np.ones(dim))
        self._maximizer = new_maximizer(self._response, action_set, prices, _ASCENT_STEPS)
        self._prior = coefficient_prior(self._shape, self._response)
        # Its first rows, one for each reward, are in use.
        self._actions = np.zeros((64, dim))
        self._rewards: list[float] = []
        self._counts: list[int] = []
        self._fitted: regression.Posterior | None = None
        self._refit_at = 0.0
        self._rewards_differ = False

    def ask(self, played: int, horizon: int) -> Vector:
        """The next action, when `played` of `horizon` rounds have gone."""
        if not (size := len(self._rewards)):
            return self._playable(self.start.copy())
        spread = exploration(played, horizon, self.start.size)
        patience = stall_length(played, horizon)
        past = self._actions[:size]
        action = choose_action(self._maximizer, self.posterior, past, spread, patience, self.rng)
        return self._playable(action)

    def tell(self, action: Vector, reward: float, count: int = 1) -> None:
        """Take the mean reward of `count` plays of `action`."""
        if not math.isfinite(reward):
            raise ValueError(f"reward must be a finite number, got {reward!r}")
        if (row := len(self._rewards)) == len(self._actions):
            self._actions = np.vstack([self._actions, np.zeros_like(self._actions)])
        self._actions[row] = action
        self._rewards.append(float(reward))
        self._counts.append(count)
        if not self._rewards_differ and reward != self._rewards[0]:
            # Until now the fit knew nothing of the rewards' scale.
            self._rewards_differ = True
            self._fitted = None
        if self._fitted is not None and row + 1 < self._refit_at:
            self._fitted.update(features(self._response, self._actions[row : row + 1])[0], reward, count)

    def best(self) -> Vector:
        """Where the posterior mean peaks."""
        past = self._actions[: len(self._rewards)]
        return self._playable(best_action(self._maximizer, self.posterior, past))

    def _playable(self, action: Vector) -> Vector:
        if self._round is not None:
            self._round(action)
        return action

    @property
    def noise(self) -> float:
        """The fitted standard deviation of one reward."""
        return self.posterior.scales.noise

    @property
    def posterior(self) -> regression.Posterior:
        size = len(self._rewards)
        if self._fitted is None or size >= self._refit_at:
            choose_pairs(self._shape, self._response, self._actions[:size])
            data = (
                features(self._response, self._actions[:size]),
                np.array(self._rewards),
                np.array(self._counts),
            )
            if self._fitted is not None:
                self._fitted = regression.fit(*data, self._prior, self._fitted.scales, _REFIT_STEPS)
            else:
                self._fitted = regression.fit(*data, self._prior)
            self._refit_at = max(size + 1, _REFIT_GROWTH * size)
        return self._fitted
