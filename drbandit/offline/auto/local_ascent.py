"""Local ascent from gradients or from values.

Both fit the model F(y) = const - |y - m|^2 / (2 eta), whose maximizer in the set is the projection P(m).
When the peak m lies well outside the set, P(m) rests on a face or a vertex, where noise no longer moves it.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, copy, dot
from drbandit.learning.protocol import Learner
from drbandit.sets.region import Region, flatten

# A typical step in diameters: above 1, to reach any vertex. Values are averaged first, so theirs is longer.
_GRADIENT_STEP = 2.0
_VALUE_STEP = 6.0
# The most that eta x curvature may be: ascent on a quadratic diverges beyond 2.
_STABILITY_LIMIT = 2.0
# The reversals that cut the gain to 0.6. The first few come from overshooting, not from noise.
_REVERSALS = 3.0
_TINY = 1e-18


class Scale(Struct):
    """What all the ascents of one run have learnt of the objective's scale."""

    region: Region
    rng: Generator
    # The mean squared gradient norm G^2 and the mean downward curvature L, each as a sum and its weight.
    slope_sum: float
    slope_weight: float
    curvature_sum: float
    curvature_weight: float
    midpoints: int
    noise_variance: float
    # Of each coordinate of a peak, before any value is seen.
    prior_variance: float
    # The factor on the probes' size. Given a horizon, it falls to 0 over that many rounds.
    spread: float = 1.0
    horizon: float = math.inf

    def __init__(self, *, region: Region, **fields: Any) -> None:
        anywhere = region.diameter**2 / region.affine_dim
        super().__init__(region=region, **{"prior_variance": anywhere} | fields)


class LocalAscent(Struct):
    scale: Scale
    peak: Vector
    x: Vector
    steps: int
    move: Vector
    scratch: Vector
    # With gradients: <g, move> for the gradient g that caused the last move.
    slope_before: float
    reversals: int
    # With values: the variance of each coordinate of `peak`, a pair of probes, and the mean squared residual.
    variance: Vector
    plus: Vector
    minus: Vector
    probes_played: int
    plus_reward: float
    minus_reward: float
    residual: float


def new_ascent(scale: Scale, start: Vector) -> LocalAscent:
    move, scratch, plus, minus = np.zeros((4, start.size))
    variance = np.full(start.size, scale.prior_variance)
    vectors = {"move": move, "scratch": scratch, "plus": plus, "minus": minus, "variance": variance}
    return LocalAscent(scale=scale, peak=start.copy(), x=start.copy(), **vectors)


def gradient_learner(ascent: LocalAscent) -> Learner:
    return Learner(propose=bind(propose_iterate, ascent), learn=bind(learn_from_gradient, ascent))


def value_learner(ascent: LocalAscent) -> Learner:
    return Learner(propose=bind(propose_probe, ascent), learn=bind(learn_from_values, ascent))


@kernel
def _step_size(s: Scale, diameters: float, slope: float, weight: float, early: bool) -> float:
    """eta = min(diameters D / G, 2 / L). Slopes vanish near an optimum, so late ones count only if 10 G."""
    if early or slope * s.slope_weight > 100 * s.slope_sum * weight:
        s.slope_sum += slope
        s.slope_weight += weight
    eta = diameters * s.region.diameter * math.sqrt(s.slope_weight / s.slope_sum) if s.slope_sum > 0 else 0.0
    return min(eta, _STABILITY_LIMIT * s.curvature_weight / s.curvature_sum) if s.curvature_sum > 0 else eta


@kernel
def propose_iterate(s: LocalAscent, action: Vector) -> bool:
    copy(action, s.x)
    return False


@kernel
def learn_from_gradient(s: LocalAscent, reward: float, gradient: Vector) -> None:
    """m += gain (x + eta g - m) and x = P(m), with gain = (1 + r/3)^(-3/4) after r reversals of direction.

    That is Kesten's rule: the gain falls only when progress stops. Any power in (1/2, 1] averages noise out.
    """
    scale = s.scale
    region = s.scale.region
    peak = s.peak
    x = s.x
    scratch = s.scratch
    copy(scratch, gradient)
    flatten(region.normals, scratch)
    s.steps += 1
    # The first four moves are long enough to show the curvature through the noise.
    early = s.steps <= 4 or scale.slope_sum == 0
    if early:
        scale.curvature_sum += s.slope_before - dot(gradient, s.move)
        scale.curvature_weight += dot(s.move, s.move)
    eta = _step_size(scale, _GRADIENT_STEP, dot(scratch, scratch), 1.0, early)
    root = math.sqrt(1.0 + s.reversals / _REVERSALS)
    gain = 1.0 / (root * math.sqrt(root))
    for i in range(x.size):
        peak[i] += gain * (x[i] + eta * scratch[i] - peak[i])
    region.project(peak, scratch)
    agreement = 0.0
    for i in range(x.size):
        move = scratch[i] - x[i]
        agreement += move * s.move[i]
        s.move[i] = move
        x[i] = scratch[i]
    if early:
        s.slope_before = dot(gradient, s.move)
    if agreement <= _TINY and s.steps > 1:
        s.reversals += 1


@kernel
def propose_probe(s: LocalAscent, action: Vector) -> bool:
    """Antithetic Thompson sampling: P(m + e), then P(m - e), for e ~ N(0, diag v); early on, the midpoint."""
    if s.probes_played:
        share = 0.0 if s.probes_played == 1 else 0.5
        combine(action, share, s.plus, 1.0 - share, s.minus)
        return False
    region = s.scale.region
    rng = s.scale.rng
    move = s.move
    spread = s.scale.spread * max(1 - 2 * s.steps / s.scale.horizon, 0.0) ** 2
    for i in range(move.size):
        move[i] = spread * math.sqrt(s.variance[i]) * rng.standard_normal()
    combine(s.scratch, 1.0, s.peak, -1.0, move)
    region.project(s.scratch, s.minus)
    combine(s.scratch, 1.0, s.peak, 1.0, move)
    region.project(s.scratch, s.plus)
    copy(action, s.plus)
    return False


@kernel
def learn_from_values(s: LocalAscent, reward: float, gradient: Vector) -> None:
    """A diagonal Kalman filter on eta (f+ - f-) = <c, m - midpoint> + noise of variance R, with c = y+ - y-.

    With K = v c / (<c, v c> + R): m += K x innovation, and v = (1 + 1/(n + d)) (v - K v c) at step n.
    That growth weighs old steps in proportion to their number, since the model is only local.
    """
    scale = s.scale
    peak = s.peak
    variance = s.variance
    chord = s.scratch
    d = s.scale.region.affine_dim
    # Midpoints show the curvature; two a dimension fix its mean.
    early = scale.midpoints < 2 * d or scale.slope_sum == 0
    s.probes_played += 1
    if s.probes_played == 1:
        s.plus_reward = reward
    elif s.probes_played == 2:
        s.minus_reward = reward
    if s.probes_played < (3 if early else 2):
        return
    s.probes_played = 0
    s.steps = s.steps + 1
    combine(chord, 1.0, s.plus, -1.0, s.minus)
    difference = s.plus_reward - s.minus_reward
    length = dot(chord, chord)
    if early:
        scale.curvature_sum += reward - 0.5 * (s.plus_reward + s.minus_reward)
        scale.curvature_weight += length / 8
        scale.midpoints += 1
    # Over less than a third of the diameter, a difference is mostly noise and says nothing of G.
    long = early or length > 0.1 * scale.region.diameter**2
    eta = _step_size(scale, _VALUE_STEP, difference * difference if long else 0.0, length / d, early)
    if eta == 0:
        return
    predicted = predicted_variance = 0.0
    for i in range(peak.size):
        predicted += chord[i] * (peak[i] - 0.5 * (s.plus[i] + s.minus[i]))
        predicted_variance += variance[i] * chord[i] ** 2
    innovation = eta * difference - predicted
    if length > _TINY:
        # A mean over the last 50 pairs, as the model fits better once the probes close in.
        s.residual += max(1.0 / s.steps, 0.02) * ((innovation / eta) ** 2 - s.residual)
    # R is two rewards' noise. A share of the residual is its floor, or exact rewards would freeze a poor fit.
    precision = 1.0 / (predicted_variance + eta**2 * max(2 * scale.noise_variance, 0.15 * s.residual) + _TINY)
    growth = 1.0 + 1.0 / (s.steps + d)
    most = scale.prior_variance
    for i in range(peak.size):
        covariance = variance[i] * chord[i]
        peak[i] += precision * covariance * innovation
        variance[i] = min(growth * (variance[i] - precision * covariance * covariance) + _TINY, most)
