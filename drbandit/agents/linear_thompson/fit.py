"""The Bayesian regression reward = c + sum (common + gain_i) x_i + noise, on sparse rows.

Each refit takes a few steps from the last answer, so it costs a few passes over the rows.
"""

import math

import numpy as np

from drbandit.agents.linear_thompson.rows import Rows, add_row, row_dot
from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, dot, fill, scale

_CONJUGATE_STEPS = 3
# The first guess at each scale counts as this many observations of it.
_GUESS_WEIGHT = 3.0
# A step this small, in squared standard errors, is not worth a pass.
_SOLVED = 1e-6


class Fit(Struct):
    """Vectors have an entry for each coordinate, and a last one for the gain that they have in common."""

    rows: Rows
    gains: Vector
    variances: Vector
    # The variances of a gain before any data, and of one reward.
    priors: Vector
    noise: float
    guessed_prior: float
    guessed_noise: float
    # The rows' weighted means. Centring on them takes c out of the regression.
    mean_action: Vector
    mean_reward: float
    # How many squared standard errors the rows' residuals should add up to.
    freedom: float
    diagonal: Vector
    residual: Vector
    direction: Vector
    product: Vector


def new_fit(dim: int) -> Fit:
    """Until `guess_scales`, its draws are standard normal."""
    names = ("gains", "variances", "priors", "mean_action", "diagonal", "residual", "direction", "product")
    fit = Fit(rows=Rows(dim), **{name: np.zeros(dim + 1) for name in names})
    fit.variances[:dim] = fit.priors[:dim] = 1.0
    return fit


@kernel
def guess_scales(s: Fit, variance: float, scatter: float) -> None:
    """Put half of the `variance` of random vertices' rewards down to noise. `scatter` is theirs in space."""
    s.noise = s.guessed_noise = variance / 2
    s.guessed_prior = variance / (2 * scatter)
    fill(s.priors, s.guessed_prior)
    s.priors[-1] = variance
    copy(s.variances, s.priors)


@kernel
def refit(s: Fit) -> None:
    _center(s)
    _update_variances(s)
    _update_gains(s)
    _update_scales(s)


@kernel
def _center(s: Fit) -> None:
    rows = s.rows
    fill(s.mean_action, 0.0)
    total = reward = 0.0
    for row in range(rows.size):
        add_row(rows, row, rows.weights[row], s.mean_action)
        total += rows.weights[row]
        reward += rows.weights[row] * rows.means[row]
    s.mean_reward = reward / total
    scale(s.mean_action, 1.0 / total, s.mean_action)


@kernel
def _update_variances(s: Fit) -> None:
    """1/v_i = 1/prior + the sum over rows of c_i^2 / (noise/weight + sum_j c_j^2 v_j), with c = x - mean.

    To one gain, the others' uncertainty is more noise. That matters while rows are fewer than coordinates.
    """
    rows = s.rows
    items = rows.items
    amounts = rows.amounts
    mean = s.mean_action
    variances = s.variances
    precisions = s.product
    # c^2 = mean^2 + x (x - 2 mean), and only the second part differs between rows.
    shared = 0.0
    for i in range(mean.size):
        shared += mean[i] ** 2 * variances[i]
    fill(s.diagonal, 0.0)
    fill(precisions, 0.0)
    total_weight = total_precision = s.freedom = 0.0
    for row in range(rows.size):
        unknown = shared
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            unknown += amounts[entry] * (amounts[entry] - 2 * mean[items[entry]]) * variances[items[entry]]
        weight = rows.weights[row] / s.noise
        precision = weight / (1.0 + weight * max(unknown, 0.0))
        total_weight += weight
        total_precision += precision
        s.freedom += precision * s.noise / rows.counts[row]
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            square = amounts[entry] * (amounts[entry] - 2 * mean[items[entry]])
            s.diagonal[items[entry]] += weight * square
            precisions[items[entry]] += precision * square
    for i in range(mean.size):
        s.diagonal[i] = max(s.diagonal[i] + total_weight * mean[i] ** 2, 0.0) + 1.0 / s.priors[i]
        variances[i] = 1.0 / (max(precisions[i] + total_precision * mean[i] ** 2, 0.0) + 1.0 / s.priors[i])


@kernel
def _loss_gradient(s: Fit, gains: Vector, reward_share: float, out: Vector) -> None:
    """The gradient of minus the log posterior. With `reward_share` 0, that is its Hessian times `gains`."""
    rows = s.rows
    offset = dot(s.mean_action, gains)
    for i in range(out.size):
        out[i] = gains[i] / s.priors[i]
    for row in range(rows.size):
        error = row_dot(rows, row, gains) - offset - reward_share * (rows.means[row] - s.mean_reward)
        add_row(rows, row, error * rows.weights[row] / s.noise, out)


@kernel
def _update_gains(s: Fit) -> None:
    """Conjugate gradients, preconditioned by the Hessian's diagonal."""
    residual = s.residual
    direction = s.direction
    _loss_gradient(s, s.gains, 1.0, residual)
    last_size = math.inf
    for _ in range(_CONJUGATE_STEPS):
        size = 0.0
        for i in range(residual.size):
            size += residual[i] ** 2 / s.diagonal[i]
        if size < _SOLVED:
            return
        for i in range(residual.size):
            direction[i] = size / last_size * direction[i] - residual[i] / s.diagonal[i]
        _loss_gradient(s, direction, 0.0, s.product)
        step = size / dot(direction, s.product)
        combine(s.gains, 1.0, s.gains, step, direction)
        combine(residual, 1.0, residual, step, s.product)
        last_size = size


@kernel
def _update_scales(s: Fit) -> None:
    """Empirical Bayes: each variance becomes a sum of squares over its degrees of freedom."""
    rows = s.rows
    offset = dot(s.mean_action, s.gains) - s.mean_reward
    squares = _GUESS_WEIGHT * s.guessed_noise
    freedom = _GUESS_WEIGHT + s.freedom
    for row in range(rows.size):
        error = row_dot(rows, row, s.gains) - offset - rows.means[row]
        squares += rows.weights[row] * error**2 + rows.scatters[row]
        freedom += rows.counts[row] - 1
    s.noise = squares / freedom
    squares = _GUESS_WEIGHT * s.guessed_prior
    freedom = _GUESS_WEIGHT
    for i in range(s.gains.size - 1):
        squares += s.gains[i] ** 2
        freedom += 1 - s.variances[i] / s.priors[i]
    fill(s.priors[:-1], squares / freedom)
