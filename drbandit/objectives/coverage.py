"""Weighted coverage."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from drbandit.labels import is_pandas, labels_of
from drbandit.objectives.base import Sample
from drbandit.objectives.influence import Influence
from drbandit.objectives.inputs import amounts
from drbandit.objectives.reach import Reach
from drbandit.objectives.sampled_set import set_sampler


class Coverage(Reach):
    """The expected value of the elements covered: F(x) = sum_u w_u (1 - prod over sets i with u (1 - x_i)).

    Give either `graph` or `sets`. Natural noise samples the sets taken.

    Parameters
    ----------
    graph : networkx graph, matrix or DataFrame of edges, optional
        Each node covers itself and its neighbours.
    sets : list or table by name, optional
        Each entry is a collection of elements, and becomes a coordinate.
    side : {0, 1}, optional
        With `graph`, as in `Influence`.
    values : float, list or table by element
        What covering each element is worth, w_u. A list is in order of first mention.

    Examples
    --------
    >>> Coverage(sets=[["a", "b"], ["b", "c"]]).value([1, 0.5])
    2.5
    """

    def __init__(
        self, graph: Any = None, *, sets: Any = None, side: int | None = None, values: Any = 1.0
    ) -> None:
        if (graph is None) == (sets is None):
            raise ValueError("coverage needs either graph or sets, and not both")
        if sets is None:
            certain = Influence(graph, 1.0, side=side, values=values)
            super().__init__(certain._arcs, certain.values, 1.0, certain._own, certain._is_symmetric)
            self.labels = certain.labels
            return
        if side is not None:
            raise ValueError("side belongs with graph, not with sets")
        if is_pandas(sets) and sets.ndim == 2:
            raise ValueError("sets must not be a frame; give a Series of collections, or the frame as graph")
        self.labels = labels_of(sets)
        sets = sets.values() if isinstance(sets, Mapping) else sets
        incidence, elements = _incidence(sets)
        super().__init__(incidence, amounts("values", values, elements), 1.0)

    def sampler(self) -> Sample:
        return set_sampler(self)


def _incidence(sets: Any) -> tuple[sparse.csr_array, list[Hashable]]:
    members = list(sets) if _is_collection(sets) else [sets]
    index: dict[Hashable, int] = {}
    pairs = set()
    for position, elements in enumerate(members):
        if not _is_collection(elements):
            raise ValueError(f"sets must hold collections of elements, but has {elements!r}")
        for element in elements:
            if not isinstance(element, Hashable):
                raise ValueError(f"an element of a set must be a name or a number, got {element!r}")
            pairs.add((index.setdefault(element, len(index)), position))
    if not pairs:
        raise ValueError("sets has no element to cover")
    entries = (np.ones(len(pairs), dtype=bool), np.array(sorted(pairs)).T)
    return sparse.csr_array(entries, shape=(len(index), len(members))), list(index)


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
