"""An objective given as a plain Python function of a set of named items."""

import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from drbandit.compiled import Vector
from drbandit.limits import MAX_DIM, whole_number
from drbandit.objectives.function import FunctionObjective


class SetFunction(FunctionObjective):
    """Your own noise-free function of a set, for a problem with ``actions="sets"``.

    That it is submodular, and `monotone`, is taken on trust. It pickles if your function does, which a lambda
    does not.

    Parameters
    ----------
    value : callable
        Takes a frozenset of items, which may be empty, and gives one number.
    items : int or iterable
        The items' distinct names, which become `labels`. A number n stands for 0, ..., n - 1.
    monotone : bool
        Whether adding an item never lowers the value.

    Examples
    --------
    >>> speaks = {"Ann": {"en", "fr"}, "Bo": {"en"}, "Cy": {"de"}}
    >>> def languages(team):
    ...     return len({language for person in team for language in speaks[person]})
    >>> SetFunction(languages, speaks, monotone=True).value([1, 1, 0])
    2.0
    """

    def __init__(
        self, value: Callable[[frozenset[Any]], float], items: int | Iterable[Hashable], *, monotone: bool
    ) -> None:
        if not callable(value):
            raise ValueError(f"value must be a function of a set, got {value!r}")
        names = _names(items)
        super().__init__(_OnNames(value, names), dim=len(names), monotone=monotone)
        self.labels = names


def _names(items: Any) -> list[Hashable]:
    if isinstance(items, numbers.Real):
        return list(range(whole_number("items", items, high=MAX_DIM)))
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise ValueError(f"items must be a list of names or their number, got {items!r}")
    # A Python set's order differs from process to process, and a study's workers must agree.
    names = sorted(items, key=repr) if isinstance(items, set | frozenset) else list(items)
    if not names or not all(isinstance(name, Hashable) for name in names):
        raise ValueError(f"items must hold at least one item, each a name or a number, got {items!r}")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"items has {name!r} more than once")
    return names


class _OnNames:
    def __init__(self, value: Callable[[frozenset[Any]], float], names: list[Hashable]) -> None:
        self._value = value
        self._names = names

    def __call__(self, x: Vector) -> float:
        chosen = np.flatnonzero(x)
        if (x[chosen] != 1).any():
            raise ValueError(
                'a SetFunction has a value only where each entry is 0 or 1; give its Problem actions="sets"'
            )
        return self._value(frozenset(self._names[item] for item in chosen.tolist()))
