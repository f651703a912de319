"""A fit that leaves out absurd readings, such as an outage's zero or a slipped decimal point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drbandit.allocation.posterior import Block, Model, Posterior, fit
from drbandit.compiled import Vector

# A reading is absurd if the other rows predict it this many standard deviations wrong.
_ABSURD = 5.0
# Zero is unusual if it is this many of the rewards' standard deviations from their median.
_UNUSUAL = 3.0
_FEWEST_READINGS = 6
_MOST_PASSES = 4
# More absurd readings in a row than this are a change in the world, unless they are zeros.
_LONGEST_RUN = 3
# A row that explains itself, as one with a flag of its own does, leaves nothing to judge it by.
_LEAST_SPARE = 0.01
# A normal variable's standard deviation over its median absolute deviation.
_NORMAL_MAD = 1.4826


class Fit(NamedTuple):
    """The posterior of a model of (reward - offset) / unit, given the rows that `used` marks.

    `unit` is 0 until two rewards differ, and the posterior is then the prior.
    """

    posterior: Posterior
    offset: float
    unit: float
    used: np.ndarray


def fit_without_outliers(model: Model, rewards: Vector, blocks: Sequence[Block]) -> Fit:
    """The rows are in order of time, and an open one has the reward NaN."""
    closed = ~np.isnan(rewards)
    readings = rewards[closed]

    def fit_all_but(left_out: np.ndarray) -> Fit:
        used = closed.copy()
        used[closed] = ~left_out
        if np.unique(rewards[used]).size < 2:
            return Fit(fit(model, rewards, np.zeros_like(used), blocks), 0.0, 0.0, used)
        offset = rewards[used].mean()
        unit = rewards[used].std()
        return Fit(fit(model, (rewards - offset) / unit, used, blocks), offset, unit, used)

    if readings.size < _FEWEST_READINGS or np.ptp(readings) == 0:
        return fit_all_but(np.zeros(readings.size, bool))
    # A wild value would bend the fit that judges it, so the first fit is made without any that could be one.
    distances = np.abs(readings - np.median(readings))
    usual_distance = np.quantile(distances, 0.75) or distances.max()
    absurd = distances > _ABSURD * _NORMAL_MAD * usual_distance
    for _ in range(_MOST_PASSES):
        fitted = fit_all_but(absurd)
        judged = _judge(model, fitted, rewards)
        if (judged == absurd).all():
            return fitted
        absurd = judged
    return fit_all_but(absurd)


def _judge(model: Model, fitted: Fit, rewards: Vector) -> np.ndarray:
    """Which of the closed rows are absurd, each compared with what the others predict for it."""
    closed = ~np.isnan(rewards)
    readings = rewards[closed]
    used = fitted.used[closed]
    posterior = fitted.posterior
    predicted, jacobian = model(posterior.mode)
    residuals = np.abs(readings - fitted.offset - fitted.unit * predicted[closed])
    leverage = np.sum((jacobian[closed] @ posterior.root) ** 2, axis=1) / posterior.noise**2
    spare = np.maximum(1 - leverage, _LEAST_SPARE)
    errors = np.where(used, residuals / spare, residuals)
    scores = errors * np.sqrt(np.where(used, spare, 1 / (1 + leverage)))
    noise = min(fitted.unit * posterior.noise, _NORMAL_MAD * np.quantile(scores, 0.6))
    # The noise is itself uncertain while readings are few.
    threshold = _ABSURD * noise * (1 + _FEWEST_READINGS / readings.size)
    # With little noise the model's own error is many deviations, but it stays within the rewards' spread.
    absurd = (scores > threshold) & (errors > fitted.unit)
    runs = np.cumsum(~absurd)
    run_lengths = np.bincount(runs, absurd)[runs]
    absurd &= (run_lengths <= _LONGEST_RUN) | (readings == 0)
    # A zero at an untried split could pass for its effect. Where zero is unusual, that takes two.
    zeros = (readings == 0) & ~absurd
    others = readings[(readings != 0) & ~absurd]
    if zeros.sum() == 1 and others.size and abs(np.median(others)) > _UNUSUAL * others.std():
        absurd |= zeros
    return absurd if 2 * absurd.sum() < absurd.size else np.zeros_like(absurd)
