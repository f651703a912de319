"""Sizes past which input is refused before anything is allocated, and checks of plain arguments."""

import math
import numbers
import pickle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_DIM = 10**7
MAX_DENSE_ENTRIES = 10**8
MAX_HORIZON = 10**13
MAX_FILE_BYTES = 2**31
MAX_CASCADE_ENTRIES = 2 * 10**7
MAX_COPIED_BYTES = 2**31


def whole_number(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """`value` as an int; 1e4 and NumPy integers count as whole."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not (isinstance(value, numbers.Integral) or float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    if value < low:
        raise ValueError(f"{name} must be at least {low}, got {value!r}")
    if value > high:
        raise ValueError(f"{name} is {value!r}, above the limit of {high:,}")
    return int(value)


def real_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value!r}")
    number = float(value)
    if not low <= number <= high:
        wanted = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {wanted}, got {value!r}")
    return number


def positive_number(name: str, value: Any) -> float:
    if real_number(name, value) <= 0:
        raise ValueError(f"{name} must be positive, got {value!r}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def refuse_masked(name: str, value: Any) -> None:
    """Converting a masked array would use the numbers under its mask."""
    if type(value) is not np.ndarray and isinstance(value, np.ndarray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries, and needs a number for each")


def as_point(
    name: str, value: ArrayLike, dim: int | None = None, *, finite: bool = True
) -> NDArray[np.float64]:
    """A new float64 vector, or an error that says what is wrong with `value`."""
    refuse_masked(name, value)
    try:
        point = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a vector of numbers: {error}") from None
    if point.ndim != 1 or point.size == 0 or dim not in (None, point.size):
        got = f"the scalar {value!r}" if point.ndim == 0 else f"shape {point.shape}"
        raise ValueError(f"{name} must have shape ({dim or 'd'},), got {got}")
    # On a short vector, counting takes a third of the time of `all`.
    if finite and np.count_nonzero(np.isfinite(point)) < point.size:
        index = int(np.argmin(np.isfinite(point)))
        found = "NaN" if np.isnan(point[index]) else point[index]
        raise ValueError(f"{name} must be finite, but has {found} at index {index}")
    return point


def is_one_finite_number(answer: Any) -> bool:
    """For what a user's function returned, which may be an array of no dimensions."""
    return answer is not None and not np.ndim(answer) and math.isfinite(answer)


def check_dense(what: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"{what} needs a dense {rows} x {columns} matrix, "
            f"above the limit of {MAX_DENSE_ENTRIES:,} entries"
        )


def check_copies(name: str, count: int, original: Any) -> None:
    """Refuse to build `count` objects that are each as large as `original`."""
    arrays: list[pickle.PickleBuffer] = []
    # Arrays are handed over rather than copied.
    size = len(pickle.dumps(original, protocol=5, buffer_callback=arrays.append))
    size += sum(memoryview(array).nbytes for array in arrays)
    if count * size > MAX_COPIED_BYTES:
        raise ValueError(
            f"{name} is {count:,} and each takes {size / 2**20:,.0f} MiB, above the limit of "
            f"{MAX_COPIED_BYTES // 2**30} GiB in all; "
            f"at this size {name} can be {MAX_COPIED_BYTES // size} at most"
        )
