"""Bayesian linear regression that learns its own noise and prior scales (empirical Bayes).

Every scale is kept as a ratio to the noise, so the fit follows any shift or scaling of the rewards.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas, lapack

from drbandit.compiled import Indices, Matrix, Vector

# A group's prior scale counts for this many coefficients when the data revise it.
_SCALE_WEIGHT = 2.0
# The prior signal-to-noise ratio counts for this many groups.
_SIGNAL_WEIGHT = 1.0
# In standard deviations of the rewards. It keeps the solves well conditioned when there is no noise.
_LEAST_NOISE = 1e-4
_TOLERANCE = 0.03


class Prior(NamedTuple):
    """Independent normal coefficients, in units of the noise. The data rescale each group as a whole."""

    means: Vector
    scales: Vector
    groups: Indices
    # For each group, whether it is part of the signal. Those groups share one factor, which the means follow.
    is_signal: np.ndarray


class Scales(NamedTuple):
    """What empirical Bayes learns: the noise's standard deviation, and factors on the prior's scales."""

    noise: float
    signal: float
    groups: Vector


@dataclasses.dataclass
class Posterior:
    """Normal coefficients, with covariance root root'."""

    mean: Vector
    root: Matrix
    scales: Scales

    def draw(self, rng: Generator, spread: float) -> Vector:
        return self.mean + spread * (self.root @ rng.standard_normal(self.mean.size))

    def predict(self, features: Matrix) -> tuple[Vector, Vector]:
        """Each row's mean and standard deviation, without the noise. Features left off the end are zero."""
        given = features.shape[1]
        return features @ self.mean[:given], np.linalg.norm(features @ self.root[:given], axis=1)

    def update(self, features: Vector, reward: float, weight: float) -> None:
        """Take one more reward by Potter's square-root form of the Kalman update."""
        variance = self.scales.noise**2 / weight
        loadings = features @ self.root
        total = variance + loadings @ loadings
        gain = self.root @ loadings
        self.mean += gain * ((reward - features @ self.mean) / total)
        shrinkage = -1 / (total + math.sqrt(total * variance))
        self.root = blas.dger(shrinkage, loadings, gain, a=self.root.T, overwrite_a=True).T


def fit(
    features: Matrix,
    rewards: Vector,
    weights: Vector,
    prior: Prior,
    start: Scales | None = None,
    steps: int = 20,
) -> Posterior:
    """The posterior, after at most `steps` of MacKay's fixed-point iteration for the scales.

    The first feature is the constant 1. A reward's variance is noise^2 / its weight.
    """
    offset, spread = (float(rewards.mean()), float(rewards.std())) if rewards.size else (0.0, 0.0)
    if rewards.size == 0 or np.ptp(rewards) == 0:
        # Equal rewards say nothing of any scale.
        start = Scales(1.0, 1.0, np.ones(prior.is_signal.size))
        steps = 0
    scales = start or Scales(spread / 2, 1.0, np.ones(prior.is_signal.size))
    roots = np.sqrt(weights)
    system = _System(features * roots[:, None], (rewards - offset) * roots)
    solution = system.solve(prior, scales)
    for _ in range(steps):
        revised = _revise(prior, scales, solution, rewards.size, _LEAST_NOISE * spread)
        change = np.log(np.append(revised.groups / scales.groups, revised.noise / scales.noise))
        if np.abs(change).max() < _TOLERANCE:
            break
        scales = revised
        solution = system.solve(prior, revised)
    widths = scales.noise * prior.scales * scales.groups[prior.groups]
    mean = scales.noise * scales.signal * prior.means + widths * solution.scores
    mean[0] += offset
    return Posterior(mean, np.ascontiguousarray(widths[:, None] * system.root()), scales)


class _Solution(NamedTuple):
    # How far each coefficient moved from its prior mean, in prior standard deviations.
    scores: Vector
    # The share of each coefficient's prior variance that the data removed.
    resolved: Vector
    # The sum of squared residuals, in units of the noise.
    misfit: float


def _revise(prior: Prior, scales: Scales, solution: _Solution, count: int, least_noise: float) -> Scales:
    groups = prior.is_signal.size
    squares = solution.scores**2
    variance_ratio = (solution.misfit + squares.sum()) / (count - 1)
    moved = np.bincount(prior.groups, squares, groups) * scales.groups**2 / variance_ratio
    resolved = np.bincount(prior.groups, solution.resolved, groups)
    expected = np.where(prior.is_signal, scales.signal, 1.0)
    factors = np.sqrt((moved + _SCALE_WEIGHT * expected**2) / (resolved + _SCALE_WEIGHT))
    signal = np.exp(np.log(factors[prior.is_signal]).sum() / (prior.is_signal.sum() + _SIGNAL_WEIGHT))
    noise = scales.noise * math.sqrt(variance_ratio)
    # At the floor, the coefficients keep their scales.
    held = min(noise / least_noise, 1.0)
    return Scales(noise / held, float(signal * held), factors * held)


class _System:
    """Ridge regression in whitened coefficients, solved over rewards or coefficients, whichever are fewer."""

    def __init__(self, features: Matrix, rewards: Vector) -> None:
        self.features = features
        self.rewards = rewards
        self.gram = features.T @ features if len(features) >= features.shape[1] or not len(features) else None

    def solve(self, prior: Prior, scales: Scales) -> _Solution:
        widths = prior.scales * scales.groups[prior.groups]
        surprise = self.rewards / scales.noise - self.features @ (scales.signal * prior.means)
        if self.gram is not None:
            self.inverse = _inverse(_cholesky(self.gram * np.outer(widths, widths)))
            scores = self.inverse.T @ (self.inverse @ (widths * (surprise @ self.features)))
            resolved = 1 - np.einsum("ij,ij->j", self.inverse, self.inverse)
        else:
            self.whitened = self.features * widths
            self.factor = _cholesky(self.whitened @ self.whitened.T)
            inverse = _inverse(self.factor)
            self.reduced = inverse @ self.whitened
            scores = (inverse @ surprise) @ self.reduced
            resolved = np.einsum("ij,ij->j", self.reduced, self.reduced)
        residuals = surprise - self.features @ (widths * scores)
        return _Solution(scores, resolved, float(residuals @ residuals))

    def root(self) -> Matrix:
        """A square root of the last solution's covariance; over rewards, by Andrews' formula."""
        if self.gram is not None:
            return self.inverse.T
        shifted = self.factor + np.eye(len(self.factor))
        return np.eye(self.features.shape[1]) - self.reduced.T @ (_inverse(shifted) @ self.whitened)


def _cholesky(matrix: Matrix) -> Matrix:
    """The lower Cholesky factor of I + `matrix`, which it overwrites."""
    matrix.flat[:: len(matrix) + 1] += 1 + 1e-13 * matrix.diagonal()
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the regression's equations are singular")
    return factor


def _inverse(lower: Matrix) -> Matrix:
    return lapack.dtrtri(lower, lower=True)[0]
