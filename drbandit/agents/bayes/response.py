"""The model of the mean reward: a saturating curve for each coordinate, and a cross effect for each pair.

With z = x/units, z0 its value at the start, and moves v_i = m_i (z_i - z0_i) for shares m that sum to 1,

    F = c + sum_i (a + a_i) v_i + sum_i (w + w_i) m_i (exp(-z0_i) - exp(-z_i)) - sum_(i<j) (h + h_ij) v_i v_j.

It is linear in its coefficients, which are laid out as c, a, w, h, then every a_i, w_i and h_ij.
"""

import math
from typing import NamedTuple

import numpy as np

from drbandit.agents.bayes.regression import Prior
from drbandit.compiled import Indices, Matrix, Struct, Vector, kernel

MAX_DIM = 200
# Only this many coordinates get cross effects of their own, since a step costs the coefficients squared.
MAX_PAIRED = 24
_SHARED = 4
# The constant is all but free: this is its prior standard deviation, in those of the noise.
_CONSTANT_SCALE = 200.0


class Shape(NamedTuple):
    """What a response is expected to be like. Each triple is for a, w and h, in units of the noise."""

    means: tuple[float, float, float]
    # The standard deviations of the shared coefficient, and of a coordinate's or a pair's own.
    shared_scales: tuple[float, float, float]
    own_scales: tuple[float, float, float]
    # A coordinate's unit, where its curve reaches 63% of its height, as a multiple of its typical value.
    saturation: float
    most_paired: int = MAX_PAIRED


# Tuned on catalogue instances from 100 up.
ANY_PROBLEM = Shape((20, 8, 11), (16, 8, 16), (20, 8, 33), 1 / 0.6)
# Sets say nothing of a curve between 0 and 1. Without curves the model is multilinear, and peaks at a set.
ON_SETS = Shape((20, 0, 11), (16, 1e-3, 16), (20, 1e-3, 33), 1 / 0.6, most_paired=40)


class Response(Struct):
    start: Vector
    units: Vector
    shares: Vector
    # The pairs that have a cross effect of their own.
    firsts: Indices
    seconds: Indices
    moves: Vector


def new_response(shape: Shape, start: Vector, typical: Vector, sizes: Vector) -> Response:
    """`typical` is each coordinate's usual value, and `sizes` its expected part in the reward."""
    firsts, seconds = np.triu_indices(min(start.size, shape.most_paired), 1)
    return Response(
        start=start.copy(),
        units=shape.saturation * typical,
        shares=sizes / sizes.sum(),
        firsts=firsts.copy(),
        seconds=seconds.copy(),
        moves=np.zeros(start.size),
    )


def choose_pairs(shape: Shape, s: Response, actions: Matrix) -> None:
    """Give the cross effects to the coordinates that have varied most."""
    if s.start.size > shape.most_paired and len(actions) > 1:
        variation = (actions * (s.shares / s.units)).std(axis=0)
        chosen = np.sort(np.argsort(-variation.round(9), kind="stable")[: shape.most_paired])
        s.firsts, s.seconds = (chosen[ends] for ends in np.triu_indices(chosen.size, 1))


def coefficient_prior(shape: Shape, s: Response) -> Prior:
    sizes = [s.start.size, s.start.size, s.firsts.size]
    return Prior(
        means=np.concatenate([[0], shape.means, np.zeros(sum(sizes))]),
        scales=np.concatenate([[_CONSTANT_SCALE], shape.shared_scales, np.repeat(shape.own_scales, sizes)]),
        groups=np.repeat(np.arange(5), [1, _SHARED - 1, *sizes]),
        is_signal=np.arange(5) > 0,
    )


def features(s: Response, actions: Matrix) -> Matrix:
    """A row for each action: F is that row times the coefficients."""
    rows = np.zeros((len(actions), _SHARED + 2 * s.start.size + s.firsts.size))
    _fill_features(s, np.array(actions, dtype=float, order="C"), rows)
    return rows


@kernel
def _fill_features(s: Response, actions: Matrix, rows: Matrix) -> None:
    dim = s.start.size
    moves = s.moves
    for n in range(actions.shape[0]):
        x = actions[n]
        row = rows[n]
        row[0] = 1.0
        for i in range(dim):
            moves[i] = s.shares[i] * (x[i] - s.start[i]) / s.units[i]
            rise = s.shares[i] * (math.exp(-s.start[i] / s.units[i]) - math.exp(-x[i] / s.units[i]))
            row[_SHARED + i] = moves[i]
            row[_SHARED + dim + i] = rise
            row[3] -= moves[i] * row[1]
            row[1] += moves[i]
            row[2] += rise
        for pair in range(s.firsts.size):
            row[_SHARED + 2 * dim + pair] = -moves[s.firsts[pair]] * moves[s.seconds[pair]]


@kernel
def evaluate(s: Response, coefficients: Vector, x: Vector, gradient: Vector) -> float:
    """F(x) up to a constant; it also fills `gradient`."""
    dim = s.start.size
    moves = s.moves
    value = total = 0.0
    for i in range(dim):
        moves[i] = s.shares[i] * (x[i] - s.start[i]) / s.units[i]
        total += moves[i]
    for i in range(dim):
        slope = coefficients[1] + coefficients[_SHARED + i]
        crowding = coefficients[3] * (total - moves[i])
        unsaturated = (coefficients[2] + coefficients[_SHARED + dim + i]) * math.exp(-x[i] / s.units[i])
        value += (slope - crowding / 2) * moves[i] - s.shares[i] * unsaturated
        gradient[i] = slope - crowding + unsaturated
    for pair in range(s.firsts.size):
        i = s.firsts[pair]
        j = s.seconds[pair]
        cross = coefficients[_SHARED + 2 * dim + pair]
        value -= cross * moves[i] * moves[j]
        gradient[i] -= cross * moves[j]
        gradient[j] -= cross * moves[i]
    for i in range(dim):
        gradient[i] *= s.shares[i] / s.units[i]
    return value
