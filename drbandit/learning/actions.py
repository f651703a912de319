"""The one reader of actions: from whatever an agent or a user wrote, to numbers in the problem's order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from drbandit.compiled import Matrix, Vector
from drbandit.labels import aligned, is_pandas
from drbandit.limits import as_point, refuse_masked

Labels = Sequence[Any] | None
_FLOAT = np.dtype(float)


def read_action(name: str, action: Any, labels: Labels, dim: int) -> Vector:
    """An array, a list, or a Series or a table by name. The result may be `action` itself.

    A plain array is not searched for NaN here: the rules of a round refuse it, as they do any point outside.
    """
    if type(action) is np.ndarray and action.dtype is _FLOAT and action.shape == (dim,):
        return action
    return as_point(name, aligned(name, action, labels), dim)


def read_actions(name: str, rows: Any, labels: Labels) -> Matrix:
    """A matrix, a frame or a list of actions, whose shape the caller checks. It may be `rows` itself."""
    if type(rows) is np.ndarray and rows.dtype is _FLOAT:
        return rows
    if isinstance(rows, list | tuple):
        for row in rows:
            refuse_masked(name, row)
        rows = [aligned(name, row, labels) for row in rows]
    elif isinstance(rows, Mapping):
        rows = np.transpose(aligned(name, rows, labels))
    elif is_pandas(rows):
        rows = aligned(name, rows, labels)
    refuse_masked(name, rows)
    try:
        return np.asarray(rows, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be rows of numbers: {error}") from None


def read_batch(agent: Any, rounds_left: int, labels: Labels, dim: int) -> Matrix:
    """The next actions of an agent with `act_batch`, in an array of their own."""
    actions = read_actions("a batch of actions", agent.act_batch(rounds_left), labels)
    if actions.ndim != 2 or actions.shape[1] != dim or not 1 <= len(actions) <= rounds_left:
        raise ValueError(
            f"act_batch({rounds_left}) must return shape (n, {dim}) with 1 <= n <= {rounds_left}, "
            f"got {actions.shape}"
        )
    return actions.copy()
