"""A fit that leaves out absurd readings, such as an outage's zero or a slipped decimal point."""

import numpy as np

from drbandit.agents.bayes.regression import Posterior, Prior, fit
from drbandit.compiled import Matrix, Vector

# A reading is absurd if the other days predict it this many standard deviations wrong.
_ABSURD = 5.0
# Zero is unusual if it is this many of the rewards' standard deviations from their median.
_UNUSUAL = 3.0
_FEWEST_READINGS, _MOST_PASSES = 6, 4
# More absurd readings in a row than this are a change in the world, unless they are zeros.
_LONGEST_RUN = 3
# A normal variable's standard deviation over its median absolute deviation.
_NORMAL_MAD = 1.4826


def fit_without_outliers(features: Matrix, rewards: Vector, prior: Prior) -> tuple[Posterior, np.ndarray]:
    """The posterior, and which rewards it left out. The rows are in order of time."""

    def fit_all_but(left_out: np.ndarray) -> Posterior:
        return fit(features[~left_out], rewards[~left_out], np.ones((~left_out).sum()), prior)

    absurd = np.zeros(rewards.size, bool)
    if rewards.size < _FEWEST_READINGS:
        return fit_all_but(absurd), absurd
    # A wild value would bend the fit that judges it, so the first fit is made without any that could be one.
    distances = np.abs(rewards - np.median(rewards))
    absurd = distances > _ABSURD * _NORMAL_MAD * np.quantile(distances, 0.75)
    for _ in range(_MOST_PASSES):
        posterior = fit_all_but(absurd)
        judged = _judge(posterior, features, rewards, absurd)
        if (judged == absurd).all():
            return posterior, absurd
        absurd = judged
    return fit_all_but(absurd), absurd


def _judge(posterior: Posterior, features: Matrix, rewards: Vector, left_out: np.ndarray) -> np.ndarray:
    """Compare each reward with what the others predict for it."""
    predicted, deviation = posterior.predict(features)
    noise = posterior.scales.noise
    leverage = (deviation / noise) ** 2
    spare = np.maximum(1 - leverage, 1e-9)
    errors = np.abs(rewards - predicted) / np.where(left_out, 1, spare)
    scores = errors * np.sqrt(np.where(left_out, 1 / (1 + leverage), spare))
    # The noise is itself uncertain while readings are few.
    threshold = (
        _ABSURD * (1 + _FEWEST_READINGS / rewards.size) * min(noise, _NORMAL_MAD * np.quantile(scores, 0.6))
    )
    # With little noise the model's own error is many deviations, but it stays within the rewards' spread.
    absurd = (scores > threshold) & (errors > rewards[~left_out].std())
    runs = np.cumsum(~absurd)
    absurd &= (np.bincount(runs, absurd)[runs] <= _LONGEST_RUN) | (rewards == 0)
    # A zero at an untried split could pass for its effect. Where zero is unusual, that takes two.
    zeros, others = (rewards == 0) & ~absurd, rewards[(rewards != 0) & ~absurd]
    if zeros.sum() == 1 and abs(np.median(others)) > _UNUSUAL * others.std():
        absurd |= zeros
    return absurd if 2 * absurd.sum() < absurd.size else np.zeros_like(absurd)
