"""Matrix arithmetic on eight numbers at a time.

On rows of a few dozen entries, the loops that LLVM vectorises by itself spend most of their time on overlap
checks and remainders. These kernels run on to the next multiple of eight instead, so every matrix they take,
and every vector but the weights, must belong to a `Padded` struct.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from drbandit.compiled import Indices, Matrix, Struct, Vector, kernel

_WIDTH = 8
_REGISTER = ir.VectorType(ir.DoubleType(), _WIDTH)


class Padded(Struct):
    """A struct that owns padded copies of its vectors and matrices, also after it is copied or unpickled."""

    def __init__(self, **fields: Any) -> None:
        arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
        super().__init__(
            **fields | {name: _pad(array) for name, array in arrays.items() if array.dtype == float}
        )

    def __setstate__(self, fields: dict[str, Any]) -> None:
        Padded.__init__(self, **fields)


def _pad(values: np.ndarray) -> np.ndarray:
    """An aligned copy. A matrix gains columns of zeros; a vector keeps its size and has room after it."""
    *rows, size = values.shape
    shape = (*rows, -(-size // _WIDTH) * _WIDTH)
    memory = np.zeros(math.prod(shape) + 2 * _WIDTH)
    array = memory[-memory.ctypes.data // 8 % _WIDTH :][: math.prod(shape)].reshape(shape)
    array[..., :size] = values
    return array if rows else array[:size]


class _Lanes(types.Type):
    """Eight floats in a register."""


_LANES = _Lanes("eight floats")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _REGISTER))


def _address(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    data = context.make_array(call.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _REGISTER.as_pointer())


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, call, arguments), align=8)

    return _LANES(array, types.intp), emit


@intrinsic
def _store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, call, arguments), align=8)

    return types.none(array, types.intp, _LANES), emit


@intrinsic
def _add_product(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        factors = _REGISTER(ir.Undefined)
        for lane in range(_WIDTH):
            factors = builder.insert_element(factors, arguments[1], ir.IntType(32)(lane))
        product = builder.fmul(factors, arguments[2], flags=["contract"])
        return builder.fadd(arguments[0], product, flags=["contract"])

    return _LANES(_LANES, types.float64, _LANES), emit


@kernel
def add_rows(out: Vector, base: Vector, matrix: Matrix, rows: Indices, weights: Vector) -> None:
    """out = base + the sum of weights[i] matrix[rows[i]]; `out` may be `base`."""
    width = matrix.shape[1]
    start = 0
    # Two sums at once hide the latency of each.
    while start + _WIDTH < out.size:
        first = _load(base, start)
        second = _load(base, start + _WIDTH)
        for i in range(rows.size):
            first = _add_product(first, weights[i], _load(matrix, rows[i] * width + start))
            second = _add_product(second, weights[i], _load(matrix, rows[i] * width + start + _WIDTH))
        _store(out, start, first)
        _store(out, start + _WIDTH, second)
        start += 2 * _WIDTH
    if start < out.size:
        first = _load(base, start)
        for i in range(rows.size):
            first = _add_product(first, weights[i], _load(matrix, rows[i] * width + start))
        _store(out, start, first)


@kernel
def add_outer(matrix: Matrix, factor: float, weights: Vector, row: Vector) -> None:
    """matrix[i, :row.size] += factor weights[i] row, for each weight."""
    for start in range(0, row.size, _WIDTH):
        lanes = _load(row, start)
        for i in range(weights.size):
            offset = i * matrix.shape[1] + start
            _store(matrix, offset, _add_product(_load(matrix, offset), factor * weights[i], lanes))


@kernel
def add_multiple(out: Vector, factor: float, row: Vector) -> None:
    """out += factor row."""
    for start in range(0, out.size, _WIDTH):
        _store(out, start, _add_product(_load(out, start), factor, _load(row, start)))
