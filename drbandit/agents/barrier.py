"""Boosted ascent from single values, with a logarithmic barrier in place of the projection.

Phi(x) = -sum log(slack). The state x maximizes eta <sum of the estimates, x> - Phi(x), and is probed within
the ellipsoid of Phi's Hessian, which always lies in the set. Everything is kept in coordinates of the
set's affine hull.
"""

import math

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Matrix, Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, dot, fill, scale
from drbandit.learning.protocol import FEEDBACKS, CompiledAgent, Guarantee, Task, Unsupported
from drbandit.limits import positive_number
from drbandit.offline.boosted import A, draw_z
from drbandit.offline.schedule import AT_CAP, Schedule
from drbandit.sets import ConvexSet
from drbandit.sets.region import random_direction

# Each Newton step factors a dense Hessian.
_LARGEST_DIM = 300
_MOST_FACES = 3000
_NEWTON_STEPS = 200
_NEWTON_TOLERANCE = 1e-3
_BASELINE_WEIGHT = 0.1
# The mean and the variance of z, to standardize it in the baseline.
_Z_MEAN = 0.582
_Z_VARIANCE = 0.079


class _State(Struct):
    rng: Generator
    # The set is {y @ basis : faces @ y <= limits}.
    basis: Matrix
    faces: Matrix
    limits: Vector
    y: Vector
    # The lower Cholesky factor C of Phi's Hessian at y. C^(-T) v is distributed as Hessian^(-1/2) v is.
    factor: Matrix
    total: Vector
    energy: float
    step: float
    delta: float
    least_z: float
    z: float
    direction: Vector
    no_normals: Matrix
    scratch: Vector
    play: Vector
    probe: Vector
    # The baseline of reward / z is a line in z, fitted to earlier probes.
    level: float
    slope: float
    probes: int
    block: int
    rounds_left: int
    # The probe's round, as the value of `rounds_left` then.
    probe_at: int


@kernel
def _cholesky(matrix: Matrix) -> None:
    """In place, from and to the lower triangle."""
    for i in range(matrix.shape[0]):
        for j in range(i):
            matrix[i, j] = (matrix[i, j] - dot(matrix[i, :j], matrix[j, :j])) / matrix[j, j]
        square = matrix[i, i] - dot(matrix[i, :i], matrix[i, :i])
        # Rounding must not make a nearly singular Hessian indefinite.
        matrix[i, i] = math.sqrt(max(square, 1e-14 * matrix[i, i]))


@kernel
def _solve_transposed(factor: Matrix, x: Vector) -> None:
    """x = factor^(-T) x."""
    for i in range(x.size - 1, -1, -1):
        x[i] /= factor[i, i]
        combine(x[:i], 1.0, x[:i], -x[i], factor[i])


@kernel
def _slack_used(s: _State, move: Vector) -> float:
    """The largest share of a face's slack that `move` takes."""
    most = 0.0
    for k in range(s.limits.size):
        most = max(most, dot(s.faces[k], move) / (s.limits[k] - dot(s.faces[k], s.y)))
    return most


@kernel
def _follow_leader(s: _State, rate: float) -> None:
    """Maximize rate <total, y> - Phi(y) by damped Newton steps, which stay inside. Leaves `factor` at y."""
    y = s.y
    factor = s.factor
    move = s.scratch
    for steps_left in range(_NEWTON_STEPS, -1, -1):
        scale(move, rate, s.total)
        for i in range(y.size):
            fill(factor[i], 0.0)
        for k in range(s.limits.size):
            face = s.faces[k]
            push = 1.0 / (s.limits[k] - dot(face, y))
            for i in range(y.size):
                if face[i] != 0:
                    move[i] -= push * face[i]
                    combine(factor[i, : i + 1], 1.0, factor[i], push * push * face[i], face)
        _cholesky(factor)
        for i in range(y.size):
            move[i] = (move[i] - dot(factor[i, :i], move[:i])) / factor[i, i]
        decrement = math.sqrt(dot(move, move))
        if decrement < _NEWTON_TOLERANCE or steps_left == 0:
            return
        _solve_transposed(factor, move)
        # A step that took nearly all of a slack would spoil the next Hessian's conditioning.
        combine(y, 1.0, y, 1.0 / max(1.0 + decrement, 2.0 * _slack_used(s, move)), move)


@kernel
def _lift(basis: Matrix, y: Vector, out: Vector) -> None:
    fill(out, 0.0)
    for i in range(y.size):
        combine(out, 1.0, out, y[i], basis[i])


@kernel
def _begin_block(s: _State) -> None:
    _follow_leader(s, s.step / math.sqrt(s.energy) if s.energy > 0 else 0.0)
    _lift(s.basis, s.y, s.play)
    s.z = max(draw_z(A, s.rng.random()), s.least_z)
    random_direction(s.no_normals, s.rng, s.direction)
    copy(s.scratch, s.direction)
    _solve_transposed(s.factor, s.scratch)
    # The share is at most 1, but for rounding in the factor.
    combine(s.scratch, s.z, s.y, s.z * s.delta / max(1.0, _slack_used(s, s.scratch)), s.scratch)
    _lift(s.basis, s.scratch, s.probe)
    s.rounds_left = s.block
    s.probe_at = 1 + int(s.rng.random() * s.block)


@kernel
def _propose(s: _State, action: Vector) -> bool:
    copy(action, s.probe if s.rounds_left == s.probe_at else s.play)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    if s.rounds_left == s.probe_at:
        offset = s.z - _Z_MEAN
        surprise = reward / s.z - s.level - s.slope * offset
        s.probes += 1
        s.level += max(1.0 / s.probes, _BASELINE_WEIGHT) * surprise
        if s.probes > 1:
            s.slope += _BASELINE_WEIGHT * surprise * offset / _Z_VARIANCE
            # The estimate is a constant times surprise C v, and the constant cancels in the rate.
            s.energy += surprise * surprise
            # The analysis needs eta |surprise| <= 1: longer steps drive a slack to zero geometrically. This
            # cut stops acting once the energy has grown, after a number of blocks that does not grow with T.
            longest = math.sqrt(s.energy) / s.step
            surprise = min(max(surprise, -longest), longest)
            for i in range(s.total.size):
                s.total[i] += surprise * dot(s.factor[i, : i + 1], s.direction)
    s.rounds_left -= 1
    if s.rounds_left == 0:
        _begin_block(s)


def hull_inequalities(action_set: ConvexSet) -> tuple[Matrix, Matrix, Vector]:
    """(basis, faces, limits): the set, which holds the origin, as {y @ basis : faces @ y <= limits}."""
    from scipy.linalg import null_space

    if not hasattr(action_set, "constraints") or not action_set.holds_origin:
        raise Unsupported("it needs a set of linear constraints that holds the origin")
    matrix, row_lower, row_upper, lower, upper = action_set.constraints()
    if action_set.dim > _LARGEST_DIM or matrix.shape[0] > _MOST_FACES:
        raise Unsupported(f"its Newton steps take at most {_LARGEST_DIM} coordinates and {_MOST_FACES} rows")
    identity = np.eye(action_set.dim)
    basis = null_space(action_set.normals).T if len(action_set.normals) else identity
    rows = np.vstack([identity, matrix.toarray()])
    faces = np.vstack([rows, -rows])
    limits = np.r_[upper, row_upper, -lower, -row_lower]
    # A face that the cube implies would only weaken the barrier, and an equality has no slack.
    is_bound = np.tile(np.arange(len(rows)) < action_set.dim, 2)
    binds = is_bound | (limits < np.maximum(faces, 0).sum(axis=1))
    varies = np.linalg.norm(faces @ basis.T, axis=1) > 1e-9 * np.linalg.norm(faces, axis=1)
    return basis, faces[binds & varies] @ basis.T, limits[binds & varies]


class Barrier(CompiledAgent):
    """Probes an ellipsoid that a barrier fits into the set, once a block. It never reads a gradient.

    The set must hold the origin and be given by linear constraints. Its bound is proven for exact values
    and F(0) = 0.

    Parameters
    ----------
    step : float
        Scales the weight of the estimates against the barrier.
    block : int, optional
        The rounds between updates, by default T^(1/4) / 2.
    delta : float, optional
        The probe's share of the ellipsoid, by default of order T^(-1/8).
    """

    source = "Wan et al. 2023"
    guarantees = tuple(
        Guarantee(feedback, "A", 3 / 4, changing=True, noisy=False, offset=False) for feedback in FEEDBACKS
    )
    state: _State

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        step: float = 1.0,
        block: int | None = None,
        delta: float | None = None,
    ) -> None:
        horizon = task.horizon
        schedule = Schedule()
        basis, faces, limits = hull_inequalities(task.action_set)
        size, dim = basis.shape
        share = 3 * horizon**-0.125
        if delta is not None:
            schedule.void("delta is fixed")
            if positive_number("delta", delta) > 1:
                raise ValueError(f"delta must be at most 1, the whole ellipsoid; got {delta!r}")
        elif share > 1:
            schedule.remark(AT_CAP)
        state = _State(
            rng=rng,
            basis=basis,
            faces=faces,
            limits=limits,
            y=basis @ task.action_set.center,
            factor=np.zeros((size, size)),
            step=positive_number("step", step) * math.sqrt(limits.size),
            delta=min(share, 1.0) if delta is None else delta,
            least_z=horizon**-0.25,
            no_normals=np.zeros((0, size)),
            block=schedule.size("block", block, 0.5 * horizon**0.25),
            **{name: np.zeros(size) for name in ("total", "direction", "scratch")},
            **{name: np.zeros(dim) for name in ("play", "probe")},
        )
        _begin_block(state)
        super().__init__(task, state, _propose, _learn)
        # About three Newton steps a block.
        self.round_work = 3 * size * (10 * size + size**2 / 10 + np.count_nonzero(faces) / 4) / state.block
        schedule.apply(self)
