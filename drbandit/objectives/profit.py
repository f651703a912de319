"""Influence less what it costs."""

from typing import Any

import numpy as np

from drbandit.compiled import Vector
from drbandit.objectives.influence import Influence
from drbandit.objectives.inputs import amounts
from drbandit.objectives.reach import Reach


class Profit(Influence):
    """Influence less what it costs: F(x) = influence(x) - costs.x + shift.

    Natural noise samples every activation.

    Parameters
    ----------
    graph : networkx graph, matrix or DataFrame of edges
        As in `Influence`.
    probability : float
        The chance that a source reaches a given neighbour.
    costs : float, list or table by node
        What a whole unit of each source costs.
    edge_weights, self_probability, side, values
        As in `Influence`.

    Attributes
    ----------
    shift : float
        It keeps F non-negative. It sums what each source costs above its fair share of influence(1), and so
        is 0 if none does.

    Examples
    --------
    >>> Profit([[0, 1], [1, 0]], probability=1, costs=0.75).value([1, 0])
    1.25
    """

    def __init__(
        self,
        graph: Any,
        probability: float = 0.1,
        costs: Any = 0.1,
        *,
        edge_weights: str = "ignore",
        self_probability: float | None = None,
        side: int | None = None,
        values: Any = 1.0,
    ) -> None:
        super().__init__(
            graph,
            probability,
            edge_weights=edge_weights,
            self_probability=self_probability,
            side=side,
            values=values,
        )
        least_gains = np.empty(self.dim)
        # Not by `gradient`, whose cached evaluator would know nothing of the costs.
        self.evaluator()(np.ones(self.dim), least_gains)
        self.costs = amounts("costs", costs, self.labels or [])
        self.shift = float(np.maximum(self.costs - fair_shares(self), 0).sum())
        self.monotone = bool((least_gains >= self.costs * (1 - 1e-12)).all())

    def slope_bound(self, sampled: bool) -> float:
        return max(super().slope_bound(sampled), float(self.costs.max()))


def fair_shares(reach: Reach) -> Vector:
    """Split each target's full value among its sources, in proportion to -log(1 - p).

    Influence is concave in the sum of those rates, so at every x it is at least shares.x.
    """
    arcs = reach.chances().tocoo()
    certain = arcs.data == 1
    has_certain = np.bincount(arcs.row, certain, arcs.shape[0]) > 0
    rates = np.where(has_certain[arcs.row], certain, -np.log1p(-np.where(certain, 0, arcs.data)))
    totals = np.bincount(arcs.row, rates, arcs.shape[0])
    reached = reach.values * np.where(has_certain, 1, -np.expm1(-totals))
    return np.bincount(arcs.col, reached[arcs.row] * rates / totals[arcs.row], reach.dim).astype(float)
