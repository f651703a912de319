"""The `bayes` agent's model, fitted to a history and read in money."""

import numpy as np
from numpy.random import Generator
from scipy.special import stdtrit

from drbandit.agents.bayes.maximizer import new_maximizer
from drbandit.agents.bayes.response import Shape, choose_pairs, coefficient_prior, features, new_response
from drbandit.agents.bayes.thompson import best_action, choose_action, exploration, stall_length
from drbandit.allocation.baseline import with_baseline
from drbandit.allocation.history import History
from drbandit.allocation.outliers import fit_without_outliers
from drbandit.allocation.splits import Splits
from drbandit.compiled import Matrix, Vector

LEVEL = 0.95
# Channels curve more, and interact less, than the catalogue's other problems. Tuned on instances from 100 up.
_REVENUE = Shape((6, 20, 3), (8, 8, 5), (8, 12, 9), 1.2)
# A profit ends by falling, and bends well within the budget. Tuned on square roots less their cost.
_PROFIT = Shape((-10, 30, 3), (12, 15, 5), (12, 20, 9), 0.5)
_ASCENT_STEPS = 100
# Real returns drift and real plans outlive their horizon, so exploration never stops.
_LEAST_SPREAD = 0.2
# No channel is modelled as smaller than this share of the mean one.
_LEAST_SIZE = 0.02
# Real curves are not exponentials. The interval allows for an error of this share of the predicted change
# from the past's mean. It was set on logarithmic curves, where 95% intervals otherwise held 76 to 96%.
_SHAPE_ERROR = 0.1
_CURVE_DRAWS = 1000


class Estimate:
    """One fit, from scratch, so that nothing but the history decides it."""

    def __init__(self, history: History, splits: Splits, monotone: bool) -> None:
        self.splits, self._monotone, shape = splits, monotone, _REVENUE if monotone else _PROFIT
        order = np.argsort(history.days, kind="stable")
        spends, rewards = history.spends[order], history.rewards[order]
        closed = np.flatnonzero(~np.isnan(rewards))
        sizes = _channel_sizes(splits, spends[closed])
        self._past = spends / splits.scales
        self._response = new_response(shape, splits.even / splits.scales, sizes / splits.scales, sizes)
        choose_pairs(self._response, self._past[closed])
        rows, prior = with_baseline(
            self._features(spends), coefficient_prior(shape, self._response), history.days[order]
        )
        self._posterior, absurd = fit_without_outliers(rows[closed], rewards[closed], prior)
        self.outliers = np.sort(order[closed[absurd]])
        self._fitted_spends = spends[closed[~absurd]]
        # Until two rewards differ, nothing is known of their scale.
        self.has_scale = len(set(rewards[closed[~absurd]])) > 1
        self._maximizer = None
        if splits.action_set is not None:
            # The set itself holds the total fixed where it should be, so the ascent needs no prices.
            prices = np.zeros(sizes.size)
            self._maximizer = new_maximizer(self._response, splits.action_set, prices, _ASCENT_STEPS)

    def suggestion(self, horizon: int, rng: Generator) -> Vector:
        played, dim = self._past.shape
        if self._maximizer is None or not played:
            return self.splits.rounded(self.splits.even)
        spread = max(exploration(played, horizon, dim), _LEAST_SPREAD)
        patience = stall_length(played, horizon)
        action = choose_action(self._maximizer, self._posterior, self._past, spread, patience, rng)
        return self.splits.rounded(action * self.splits.scales)

    def best_spend(self) -> Vector:
        if self._maximizer is None:
            return self.splits.rounded(self.splits.even)
        action = best_action(self._maximizer, self._posterior, self._past)
        return self.splits.rounded(action * self.splits.scales)

    def reward(self, spend: Vector) -> tuple[float, float, float]:
        """The mean reward of `spend`, and the ends of its interval."""
        (mean,), (deviation,) = self._posterior.predict(self._features(spend[None]))
        past = self._posterior.predict(self._features(self._fitted_spends))[0]
        deviation = np.hypot(deviation, _SHAPE_ERROR * (mean - past.mean()))
        margin = stdtrit(past.size - 1, (1 + LEVEL) / 2) * deviation
        return float(mean), float(mean - margin), float(mean + margin)

    def gains(self, spends: Matrix) -> Matrix:
        """For each row, the reward beyond the first row's: its median, and the ends of its interval."""
        steps = np.diff(self._features(spends), axis=0, prepend=self._features(spends[:1]))
        root, mean = self._posterior.root[: steps.shape[1]], self._posterior.mean[: steps.shape[1]]
        normals = np.random.default_rng(0).standard_normal((root.shape[1], _CURVE_DRAWS))
        draws = (steps @ mean)[:, None] + steps @ root @ normals
        curves = np.cumsum(np.maximum(draws, 0) if self._monotone else draws, axis=0)
        return np.quantile(curves, [0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1).T

    def _features(self, spends: Matrix) -> Matrix:
        return features(self._response, spends / self.splits.scales)


def _channel_sizes(splits: Splits, spends: Matrix) -> Vector:
    """The spend on which each channel's curve is expected to bend: its part of the even split.

    The past matters only where it was far above today's limits. Following it closely would make the model
    expect most of the channels that it already favours.
    """
    sizes = splits.even
    if len(spends):
        growth = max(np.median(spends.sum(axis=1)) / (splits.total or splits.budget), 1)
        sizes = np.maximum(growth * sizes, np.median(spends, axis=0) / 4)
    return np.maximum(sizes, _LEAST_SIZE * (sizes.mean() or splits.budget))
