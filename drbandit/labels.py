"""A table by name, a Series or a DataFrame is matched by its labels, never by position.

The labels 0, 1, 2, ... are what pandas and a plain matrix give to things without names. They stand for
positions wherever the other side has names.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any

from drbandit.options import unknown


def is_pandas(value: Any) -> bool:
    return hasattr(value, "axes") and hasattr(value, "iloc")


def labels_of(*values: Any, axis: int = -1) -> list[Any] | None:
    """The labels of the first value that has any: a table's keys, a Series' index or a frame's columns."""
    for value in values:
        if isinstance(value, Mapping):
            return list(value)
        if is_pandas(value) and not are_positions(labels := value.axes[axis].tolist()):
            return labels
    return None


def are_positions(labels: Sequence[Any]) -> bool:
    are_numbers = all(issubclass(kind, Number) for kind in set(map(type, labels)))
    return are_numbers and list(labels) == list(range(len(labels)))


def order_of(name: str, own: Sequence[Any], wanted: Sequence[Any]) -> list[int]:
    """Where each wanted label stands among the labels of `name`. Both must have the same labels.

    >>> order_of("costs", ["b", "c", "a"], ["a", "b", "c"])
    [2, 0, 1]
    """
    if len(own) == len(wanted) and set(map(str, own)) != set(map(str, wanted)) and set(own) != set(wanted):
        has_names = not any(isinstance(label, Number) for label in own)
        if are_positions(own) or (has_names and are_positions(wanted)):
            return list(range(len(own)))
    return _matching(name, own, wanted)


def aligned(name: str, value: Any, labels: Sequence[Any] | None, axis: int = -1) -> Any:
    """`value` in the order of `labels` along `axis`. A value without labels comes back as it is.

    >>> aligned("costs", {"b": 2, "a": 1}, ["a", "b"])
    [1, 2]
    """
    if labels is None:
        return value
    if isinstance(value, Mapping):
        return in_label_order(name, value, labels)
    if not is_pandas(value):
        return value
    return value.take(order_of(name, value.axes[axis].tolist(), labels), axis=axis % value.ndim)


def aligned_square(name: str, matrix: Any, labels: Sequence[Any] | None = None) -> tuple[Any, Any]:
    """A matrix whose rows and columns stand for the same things, both in one order, and that order.

    The order is `labels`, else that of a frame's rows. It is None if nothing has labels.
    """
    if not is_pandas(matrix) or matrix.ndim != 2:
        return matrix, labels
    own = labels_of(matrix, axis=0) or matrix.index.tolist()
    if are_positions(own) and not any(isinstance(label, Number) for label in matrix.columns):
        own = matrix.columns.tolist() if len(own) == matrix.shape[1] else own
    matrix = aligned(f"{name}, whose columns must match its rows,", matrix, own)
    order = order_of(name, own, labels or own)
    return matrix.iloc[order, order], labels or (None if are_positions(own) else own)


def in_label_order(name: str, table: Mapping[Any, Any], labels: Sequence[Any]) -> list[Any]:
    """A table's entries for each label."""
    entries = list(table.values())
    return [entries[position] for position in _matching(name, list(table), labels)]


def _matching(name: str, own: Sequence[Any], wanted: Sequence[Any]) -> list[int]:
    if set(own) != set(wanted):
        # The keys of a TOML table and the header of a CSV file are text even where the labels are numbers.
        own = list(map(str, own))
        wanted = list(map(str, wanted))
    place = {label: position for position, label in enumerate(own)}
    if len(place) < len(own):
        raise ValueError(f"{name} has the label {Counter(own).most_common(1)[0][0]!r} more than once")
    if strangers := place.keys() - set(wanted):
        message = str(unknown("name", min(strangers), wanted)).partition(" Known:")[0]
        raise ValueError(f"{name} has the {message}")
    if missing := [label for label in wanted if label not in place]:
        raise ValueError(f"{name} has no entry for {missing[0]!r} ({len(missing)} missing in all)")
    return [place[label] for label in wanted]
