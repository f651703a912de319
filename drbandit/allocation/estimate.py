"""The model fitted to a history, and read in the user's units."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from drbandit.allocation.baseline import baseline_features
from drbandit.allocation.outliers import fit_without_outliers
from drbandit.allocation.response import Curves, Response
from drbandit.compiled import Matrix, Vector

_UPPER_QUANTILE = 0.975
_DRAWS = 2000
# Real curves have other shapes than the model's. Intervals allow for an error of this share of each
# channel's predicted change.
_SHAPE_ERROR = 0.1
# The step of a finite difference, in standard deviations of the posterior.
_NUDGE = 1e-4
# A channel's log return is raised by at most this for being unsure.
_LARGEST_CORRECTION = 0.1


class Interval(NamedTuple):
    """What the fitted curves give, and the ends of its 95% interval."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Estimate:
    """One fit, from scratch, so that nothing but the history decides it. The rows are in order of time.

    `curves` are the expected ones near the spend `recent`. `doubts` says how unsure each channel's marginal
    return is there, against what the money could do otherwise, as the standard deviation of a logarithm.
    """

    def __init__(
        self, response: Response, rewards: Vector, days: Vector, controls: Matrix, recent: Vector
    ) -> None:
        self._response = response
        baseline, baseline_blocks = baseline_features(days, controls)

        def model(parameters: Vector) -> tuple[Vector, Matrix]:
            earned, jacobian = response.predict(parameters[: response.size])
            return earned + baseline @ parameters[response.size :], np.hstack([jacobian, baseline])

        self._fit = fit_without_outliers(model, rewards, [*response.blocks, *baseline_blocks])
        self.is_absurd = ~np.isnan(rewards) & ~self._fit.used
        self.has_scale = self._fit.unit > 0
        # Of the parameters, only the curves' and the baseline's level are read from here on.
        self._mode = self._fit.posterior.mode[: response.size + 1]
        self._root = self._fit.posterior.root[: response.size + 1]
        self.curves, self.doubts = self._expected_curves(recent)

    def reward(self, spend: Vector) -> Interval:
        """The mean reward of a steady `spend`, at the latest baseline."""
        usual = self._response.mean_spend
        level = self._fit.offset + self._fit.unit * self._mode[-1]
        levels = self._fit.offset + self._fit.unit * self._draws[:, -1]
        change, changes = self._changes(usual, spend)
        return self._interval(level + change.sum(), levels + changes.sum(axis=1))

    def lift(self, start: Vector, spend: Vector) -> Interval:
        """What a steady `spend` earns beyond a steady `start`."""
        change, changes = self._changes(start, spend)
        return self._interval(change.sum(), changes.sum(axis=1))

    def gains(self, start: Vector, spends: Matrix) -> Interval:
        """The same for each channel apart, and for each row of `spends`."""
        rows = [self._channel_intervals(*self._changes(start, spend)) for spend in spends]
        return Interval(*np.stack(rows, axis=1))

    def marginal_returns(self, spend: Vector) -> Interval:
        """What one more unit earns in each channel, at a steady `spend`."""
        slopes = self._drawn_curves.slopes(spend) * self._shape_errors
        return self._channel_intervals(self.curves.slopes(spend), slopes)

    def _expected_curves(self, recent: Vector) -> tuple[Curves, Vector]:
        likeliest = self._curves(self._mode)
        nudged = self._curves(self._mode + _NUDGE * self._root.T)
        # A row for each independent source of doubt: what it does to each channel's log return.
        errors = np.log(nudged.gross_slopes(recent) / likeliest.gross_slopes(recent)) / _NUDGE
        shares = recent / recent.sum()
        # A lognormal's mean lies above its mode. The part that all channels share would inflate the lift.
        variances = np.sum(errors**2, axis=0)
        expected = likeliest.tilted(np.minimum((variances - variances @ shares) / 2, _LARGEST_CORRECTION))
        if self._response.has_costs:
            rival_errors = np.log(nudged.cost / likeliest.cost) / _NUDGE
        else:
            rival_errors = (errors @ shares)[:, None]
        return expected, np.linalg.norm(errors - rival_errors, axis=0)

    def _changes(self, start: Vector, spend: Vector) -> tuple[Vector, Matrix]:
        """Each channel's change in earnings: as fitted, and in each draw."""
        drawn = self._drawn_curves.earnings(spend) - self._drawn_curves.earnings(start)
        return self.curves.earnings(spend) - self.curves.earnings(start), drawn * self._shape_errors

    def _interval(self, value: np.ndarray, draws: np.ndarray) -> Interval:
        low, high = np.quantile(draws, [1 - _UPPER_QUANTILE, _UPPER_QUANTILE], axis=0)
        return Interval(value, np.minimum(low, value), np.maximum(high, value))

    def _channel_intervals(self, value: Vector, draws: Matrix) -> Interval:
        """The prior says that every channel earns something. These reach 0 unless the data say so too."""
        interval = self._interval(value, draws)
        least = self._proven_shares * value
        return Interval(value, np.minimum(interval.low, least), np.maximum(interval.high, least))

    @cached_property
    def _proven_shares(self) -> Vector:
        """The share of each channel's fitted effect that is left at the low end, with no prior of its own."""
        response = self._response
        own = self._mode[response.own_returns]
        if response.has_costs:
            # A profit's curves can already be flat or fall.
            return np.ones(own.size)
        prior_precision = response.own_return_scale**-2
        precision = 1 / np.sum(self._root[response.own_returns] ** 2, axis=1) - prior_precision
        precision = np.maximum(precision, np.finfo(float).eps)
        # The reward is linear in a curve's height, so a step of -1 in its logarithm stands for no effect.
        unshrunk = 1 + own * prior_precision / precision
        return np.clip(unshrunk - self._quantile / np.sqrt(precision), 0, 1)

    @property
    def _quantile(self) -> float:
        """Student's t, since the noise is itself estimated."""
        return stdtrit(max(self._fit.used.sum() - 1, 3), _UPPER_QUANTILE)

    def _curves(self, parameters: np.ndarray) -> Curves:
        curves = self._response.curves(parameters[..., :-1])
        unit = self._fit.unit or 1.0
        return curves._replace(height=unit * curves.height, cost=unit * curves.cost)

    @cached_property
    def _draws(self) -> Matrix:
        normals = np.random.default_rng(0).standard_normal((self._root.shape[1], _DRAWS))
        widening = self._quantile / ndtri(_UPPER_QUANTILE)
        return self._mode + widening * (self._root @ normals).T

    @cached_property
    def _drawn_curves(self) -> Curves:
        return self._curves(self._draws)

    @cached_property
    def _shape_errors(self) -> Matrix:
        return np.random.default_rng(1).lognormal(0, _SHAPE_ERROR, self._drawn_curves.height.shape)
