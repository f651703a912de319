"""The kernels behind weighted sums: a pool of functions, and the row of weights that is in force."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy import sparse

from drbandit.compiled import NO_VECTOR, Indices, Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, fill, scale
from drbandit.objectives.base import Evaluate, Objective, Sample

# (j, x, gradient) -> F_j(x), as in `Evaluate`.
Pool = Callable[[int, Vector, Vector], float]


class _Member(Struct):
    evaluate: Evaluate


class _Members(Struct):
    members: list[_Member]


class _Drawn(Struct):
    sample: Sample
    rng: Generator


class Cursor(Struct):
    row: int


class _Mixture(Struct):
    pool: Pool
    cursor: Cursor
    # Row r weighs functions[starts[r]:starts[r + 1]].
    starts: Indices
    functions: Indices
    weights: Vector
    term: Vector


@kernel
def _evaluate_member(s: _Members, index: int, x: Vector, gradient: Vector) -> float:
    return s.members[index].evaluate(x, gradient)


@kernel
def _draw(s: _Drawn, x: Vector, gradient: Vector) -> float:
    return s.sample(s.rng, x, gradient)


@kernel
def _evaluate(s: _Mixture, x: Vector, gradient: Vector) -> float:
    first = s.starts[s.cursor.row]
    last = s.starts[s.cursor.row + 1]
    if first == last:
        fill(gradient, 0.0)
        return 0.0
    value = s.weights[first] * s.pool(s.functions[first], x, gradient)
    scale(gradient, s.weights[first], gradient)
    term = s.term[: gradient.size]
    for k in range(first + 1, last):
        value += s.weights[k] * s.pool(s.functions[k], x, term)
        combine(gradient, 1.0, gradient, s.weights[k], term)
    return value


class _Survey(Struct):
    pool: Pool
    no_gradient: Vector


@kernel
def _fill_values(s: _Survey, x: Vector, values: Vector) -> None:
    for index in range(values.size):
        values[index] = s.pool(index, x, s.no_gradient)


def drawn(objective: Objective, rng: Generator) -> Evaluate:
    """The objective's natural noise, drawn from `rng`."""
    return bind(_draw, _Drawn(sample=objective.sampler(), rng=rng))


def pool_of(evaluators: Sequence[Evaluate]) -> Pool:
    return bind(_evaluate_member, _Members(members=[_Member(evaluate=each) for each in evaluators]))


def pool_values(pool: Pool, count: int, x: Vector) -> Vector:
    """Each function's value at `x`."""
    values = np.empty(count)
    _fill_values(_Survey(pool=pool, no_gradient=NO_VECTOR), x, values)
    return values


def mixture(pool: Pool, weights: sparse.csr_array, cursor: Cursor, dim: int) -> Evaluate:
    """The sum of the pool's functions under whichever row of `weights` the cursor is at."""
    state = _Mixture(
        pool=pool,
        cursor=cursor,
        starts=weights.indptr,
        functions=weights.indices,
        weights=weights.data,
        term=np.zeros(dim),
    )
    return bind(_evaluate, state)
