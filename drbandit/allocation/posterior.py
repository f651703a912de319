"""Nonlinear Bayesian regression by Laplace's approximation, which learns its noise and its priors' scales.

Gauss-Newton steps towards the mode alternate with MacKay's updates of the scales. A library's solver would
have to converge again after each update.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, lapack

from drbandit.compiled import Matrix, Vector

# Rewards come in units of their standard deviation. The noise starts here.
_FIRST_NOISE = 0.5
# The noise's prior is one residual of this size. It keeps a few rewards from being fitted exactly.
_PRIOR_RESIDUAL = 0.3
# When the data revise a block's scale, the prior one counts for this many parameters.
_FIRMNESS = 0.3
_MOST_STEPS = 60
_MOST_HALVINGS = 12
# The fit ends when a step gains less log density than this, and no scale changes by a larger share.
_TOLERANCE = 0.01

# From parameters to the predicted rewards and their Jacobian.
Model = Callable[[Vector], tuple[Vector, Matrix]]


class Block(NamedTuple):
    """`size` parameters in a row, each normal around 0 with the standard deviation `scale`.

    `is_learnt` lets the data revise that scale. `is_amplified` says that the parameters' effect is in
    proportion to the exponential of the model's first parameter.
    """

    size: int
    scale: float
    is_learnt: bool = False
    is_amplified: bool = False


class Posterior(NamedTuple):
    """Normal parameters, with the covariance root root'."""

    mode: Vector
    root: Matrix
    noise: float


def fit(model: Model, rewards: Vector, used: np.ndarray, blocks: Sequence[Block]) -> Posterior:
    """The posterior, given the rewards of the rows that `used` marks."""
    sizes = [block.size for block in blocks]
    scales = np.repeat([block.scale for block in blocks], sizes)
    is_amplified = np.repeat([block.is_amplified for block in blocks], sizes)
    noise = _FIRST_NOISE
    occam = np.zeros(scales.size)
    stiffness = np.zeros(scales.size)

    def evaluate(parameters: Vector) -> tuple[Vector, Matrix]:
        predicted, jacobian = model(parameters)
        return (rewards - predicted)[used], jacobian[used]

    def energy(parameters: Vector, residuals: Vector) -> float:
        squares = np.sum((residuals / noise) ** 2) + np.sum((parameters / scales) ** 2)
        return squares / 2 + occam @ parameters

    mode = np.zeros(scales.size)
    residuals, jacobian = evaluate(mode)
    for _ in range(_MOST_STEPS):
        root = _covariance_root(jacobian / noise, (scales**-2 + stiffness) ** -0.5)
        # The share of each parameter's prior variance that the data removed.
        resolved = 1 - np.sum(root**2, axis=1) / scales**2
        # The bare mode would inflate the first parameter, so that those it amplifies can stay near 0. The
        # evidence charges for that: these are the slope and curvature of half the log determinant.
        occam[0] = resolved[is_amplified].sum()
        stiffness[0] = 2 * np.sum((resolved * (1 - resolved))[is_amplified])
        downhill = residuals @ jacobian / noise**2 - mode / scales**2 - occam
        step = root @ (downhill @ root)
        before = energy(mode, residuals)
        for _ in range(_MOST_HALVINGS):
            trial_residuals, trial_jacobian = evaluate(mode + step)
            if energy(mode + step, trial_residuals) <= before:
                mode = mode + step
                residuals = trial_residuals
                jacobian = trial_jacobian
                break
            step /= 2
        gain = before - energy(mode, residuals)

        new_scales = _revised_scales(blocks, mode, resolved)
        spare_rows = residuals.size - resolved.sum()
        new_noise = math.sqrt((residuals @ residuals + _PRIOR_RESIDUAL**2) / (spare_rows + 1))
        change = np.abs(np.log(np.append(new_scales / scales, new_noise / noise))).max()
        if max(gain, change) < _TOLERANCE:
            break
        scales = new_scales
        noise = new_noise
    return Posterior(mode, root, noise)


def _covariance_root(jacobian: Matrix, scales: Vector) -> Matrix:
    """The Jacobian is in units of the noise. In those of the prior too, the precision is I + J'J."""
    whitened = jacobian * scales
    upper = cholesky(np.eye(scales.size) + whitened.T @ whitened, check_finite=False)
    inverse, _ = lapack.dtrtri(upper)
    return scales[:, None] * inverse


def _revised_scales(blocks: Sequence[Block], mode: Vector, resolved: Vector) -> Vector:
    scales = np.empty(mode.size)
    start = 0
    for block in blocks:
        own = slice(start, start + block.size)
        scales[own] = block.scale
        if block.is_learnt:
            squares = mode[own] @ mode[own] + _FIRMNESS * block.scale**2
            scales[own] = math.sqrt(squares / (resolved[own].sum() + _FIRMNESS))
        start += block.size
    return scales
