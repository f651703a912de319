"""The model of the mean reward: a saturating curve for each coordinate, and a cross effect for each pair.

With z = x/units, and z0 its value at the start,

    F = c + sum_i m_i [(a + a_i)(z_i - z0_i) + sum_k (w_k + w_ki)(exp(-r_k z0_i) - exp(-r_k z_i))/r_k]
          - sum_(i<j) (h + h_ij) m_i m_j (z_i - z0_i)(z_j - z0_j),

where the shares m sum to 1. It is linear in its coefficients, which are laid out as
c, a, w_k, h, then a_i, w_ki, h_ij.
"""

import math

import numpy as np

from drbandit.agents.bayes.regression import Prior
from drbandit.compiled import Indices, Matrix, Struct, Vector, kernel

MAX_DIM = 200
# Only this many coordinates get cross effects of their own, since a step costs the coefficients squared.
MAX_PAIRED = 24
P = {
    "rates": (1.0,),
    "snr": 20.0,
    "ma": 0.6,
    "mw": 0.4,
    "mh": 0.2,
    "sa": 0.5,
    "sw": 0.4,
    "sh": 0.3,
    "a": 0.6,
    "w": 0.4,
    "h": 0.6,
    "hd": 0.0,
}


class Response(Struct):
    start: Vector
    units: Vector
    shares: Vector
    rates: Vector
    # The pairs that have a cross effect of their own.
    firsts: Indices
    seconds: Indices
    moves: Vector


def new_response(start: Vector, units: Vector, shares: Vector) -> Response:
    firsts, seconds = np.triu_indices(min(start.size, MAX_PAIRED), 1)
    return Response(
        start=start,
        units=units,
        shares=shares,
        rates=np.array(P["rates"]),
        firsts=firsts,
        seconds=seconds,
        moves=np.zeros(start.size),
    )


def choose_pairs(s: Response, actions: Matrix) -> None:
    """Give the cross effects to the coordinates that have varied most."""
    if s.start.size > MAX_PAIRED and len(actions) > 1:
        variation = (actions * (s.shares / s.units)).std(axis=0)
        chosen = np.sort(np.argsort(-variation.round(9), kind="stable")[:MAX_PAIRED])
        s.firsts, s.seconds = chosen[np.array(np.triu_indices(MAX_PAIRED, 1))]


def coefficient_prior(s: Response) -> Prior:
    dim, curves = s.start.size, s.rates.size
    shared = [0.0, P["ma"], *[P["mw"] / curves] * curves, P["mh"]]
    sizes = [dim] * (1 + curves) + [s.firsts.size]
    own = np.repeat([P["a"], *[P["w"]] * curves, P["h"] * (dim / 10) ** P["hd"]], sizes)
    return Prior(
        means=P["snr"] * np.concatenate([shared, np.zeros(own.size)]),
        scales=P["snr"] * np.concatenate([[10.0, P["sa"], *[P["sw"]] * curves, P["sh"]], own]),
        groups=np.repeat(np.arange(4 + curves), [1, 2 + curves, *sizes]),
        is_signal=np.arange(4 + curves) > 0,
    )


def features(s: Response, actions: Matrix) -> Matrix:
    """A row for each action: F is that row times the coefficients."""
    rows = np.zeros((len(actions), 3 + s.rates.size + (1 + s.rates.size) * s.start.size + s.firsts.size))
    _fill_features(s, np.ascontiguousarray(actions, dtype=float), rows)
    return rows


@kernel
def _fill_features(s: Response, actions: Matrix, rows: Matrix) -> None:
    dim, curves, moves = s.start.size, s.rates.size, s.moves
    own = 3 + curves
    for n in range(actions.shape[0]):
        x, row = actions[n], rows[n]
        row[0] = 1.0
        for i in range(dim):
            row[own + i] = moves[i] = s.shares[i] * (x[i] - s.start[i]) / s.units[i]
            row[2 + curves] -= moves[i] * row[1]
            row[1] += moves[i]
            for k in range(curves):
                rate = s.rates[k] / s.units[i]
                rise = s.shares[i] * (math.exp(-rate * s.start[i]) - math.exp(-rate * x[i]))
                row[own + (1 + k) * dim + i] = rise
                row[2 + k] += rise
        for pair in range(s.firsts.size):
            row[own + (1 + curves) * dim + pair] = -moves[s.firsts[pair]] * moves[s.seconds[pair]]


@kernel
def evaluate(s: Response, coefficients: Vector, x: Vector, gradient: Vector) -> float:
    """F(x) up to a constant; it also fills `gradient`."""
    dim, curves, moves = s.start.size, s.rates.size, s.moves
    own, shared_cross = 3 + curves, coefficients[2 + curves]
    value = total = 0.0
    for i in range(dim):
        moves[i] = s.shares[i] * (x[i] - s.start[i]) / s.units[i]
        total += moves[i]
    for i in range(dim):
        slope, others = coefficients[1] + coefficients[own + i], total - moves[i]
        value += (slope - shared_cross * others / 2) * moves[i]
        gradient[i] = slope - shared_cross * others
        for k in range(curves):
            height = coefficients[2 + k] + coefficients[own + (1 + k) * dim + i]
            unsaturated = height * math.exp(-s.rates[k] * x[i] / s.units[i])
            value -= s.shares[i] * unsaturated
            gradient[i] += s.rates[k] * unsaturated
    for pair in range(s.firsts.size):
        i, j, cross = s.firsts[pair], s.seconds[pair], coefficients[own + (1 + curves) * dim + pair]
        value -= cross * moves[i] * moves[j]
        gradient[i] -= cross * moves[j]
        gradient[j] -= cross * moves[i]
    for i in range(dim):
        gradient[i] *= s.shares[i] / s.units[i]
    return value
