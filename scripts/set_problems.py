"""Problems of choosing sets that papers use, or that the measurements use beside the catalogue's.

Give one to a study as `--env scripts/set_problems.py:linear`. Normal noise is a tenth of the optimum.
"""

from pathlib import Path

import networkx as nx
import numpy as np
from numpy.random import Generator
from scipy import sparse, stats

import drbandit as dr
from drbandit.compiled import NO_VECTOR, Struct, Vector, bind, kernel
from drbandit.objectives.base import Evaluate, Sample
from drbandit.problems.catalogue.instances import instance_rng

CATEGORIES = np.repeat(np.arange(4), [6, 6, 6, 2])
CATEGORY_WORTH = np.array([0.1, 0.2, 0.3, 0.4]) / 4
TWO_ITEM_NOISE = 0.1


class _Draw(Struct):
    evaluate: Evaluate
    no_gradient: Vector


@kernel
def _pay_categories(s: _Draw, rng: Generator, x: Vector, gradient: Vector) -> float:
    total = 0.0
    paid = -1
    for item in range(x.size):
        if x[item] and CATEGORIES[item] != paid:
            paid = CATEGORIES[item]
            total += 2 * CATEGORY_WORTH[paid] * rng.random()
    return total


@kernel
def _clipped_normal(s: _Draw, rng: Generator, x: Vector, gradient: Vector) -> float:
    return min(max(s.evaluate(x, s.no_gradient) + TWO_ITEM_NOISE * rng.standard_normal(), 0.0), 1.0)


class _Products(dr.Coverage):
    """Each category that is present pays a uniform amount between 0 and twice its worth."""

    def sampler(self) -> Sample:
        return bind(_pay_categories, _Draw(evaluate=self.evaluator(), no_gradient=NO_VECTOR))


def _two_item_terms(values: Vector) -> tuple[Vector, Vector, float]:
    """The quadratic that has these values at no item, the first, the second and both."""
    neither, first, second, both = values
    overlap = both - first - second + neither
    return np.array([[0, overlap], [overlap, 0]]), np.array([first, second]) - neither, neither


class _TwoItems(dr.Quadratic):
    """Rewards are clipped to [0, 1], so a set's value is its mean after clipping."""

    BEFORE_CLIPPING = (0.2, 0.0, 0.6, 0.2)

    def __init__(self) -> None:
        means = [
            stats.norm(mean, TWO_ITEM_NOISE).expect(lambda y: np.clip(y, 0, 1))
            for mean in self.BEFORE_CLIPPING
        ]
        super().__init__(*_two_item_terms(np.array(means)))

    def sampler(self) -> Sample:
        unclipped = dr.Quadratic(*_two_item_terms(np.array(self.BEFORE_CLIPPING)))
        return bind(_clipped_normal, _Draw(evaluate=unclipped.evaluator(), no_gradient=NO_VECTOR))


def product() -> dr.Problem:
    """Four of 20 products in four categories (Nie et al. 2022)."""
    objective = _Products(sets=CATEGORIES[:, None].tolist(), values=CATEGORY_WORTH)
    return dr.Problem(objective, dr.Budget(20, 4), "natural", actions="sets")


def two_items() -> dr.Problem:
    """Any set of two items, of which one does harm (Fourati et al. 2023)."""
    return dr.Problem(_TwoItems(), dr.Cube(2), "natural", actions="sets")


def karate() -> dr.Problem:
    """Two of Zachary's karate club start a cascade, and its leaders count most (Nikolaou and Terzi)."""
    values = np.full(34, 0.01)
    values[[0, 33]] = 0.5
    objective = dr.Cascade(nx.karate_club_graph(), 0.05, values=values / values.sum())
    return dr.Problem(objective, dr.Budget(34, 2), "natural", actions="sets")


def linear(instance: int = 0) -> dr.Problem:
    """Five of 50 items whose worths add up."""
    worth = instance_rng(instance).uniform(0.1, 0.9, 50)
    objective = dr.Quadratic(sparse.csr_array((50, 50)), worth / np.sort(worth)[-5:].sum())
    return dr.Problem(objective, dr.Budget(50, 5), 0.1, actions="sets")


def lesmis(instance: int = 0) -> dr.Problem:
    """Five characters of Les Miserables (Knuth's network) reach their neighbours. The best reach about 10."""
    graph = nx.les_miserables_graph()
    order = instance_rng(instance).permutation(list(graph)).tolist()
    objective = dr.Influence(nx.to_scipy_sparse_array(graph, order), 0.1)
    return dr.Problem(objective, dr.Budget(77, 5), "natural", actions="sets")


def facility(instance: int = 0) -> dr.Problem:
    """Six of 60 sites serve 120 users in eight clusters. A round shows one user's rating."""
    rng = instance_rng(instance)
    users = np.repeat(rng.random((8, 2)), 15, axis=0) + 0.05 * rng.standard_normal((120, 2))
    sites = rng.random((60, 2))
    squared_distances = np.square(users[:, None] - sites).sum(axis=2)
    ratings = rng.uniform(0.5, 1, 60) * np.exp(-squared_distances / 0.06)
    return dr.Problem(dr.FacilityLocation(ratings / 120), dr.Budget(60, 6), "natural", actions="sets")


def facebook(edges: str, nodes: str, k: int = 8) -> dr.Problem:
    """k people start a cascade in one community of SNAP's Facebook graph (McAuley and Leskovec).

    `edges` is `facebook_combined.txt`, and `nodes` lists the community's ids. As in the papers, an edge is
    one arc, from the lower id to the higher. Read both ways, nearly every cascade is the same giant one.
    """
    members = sorted(map(int, Path(nodes).read_text(encoding="utf-8").split()))
    graph = nx.DiGraph()
    graph.add_nodes_from(members)
    graph.add_edges_from(map(sorted, nx.read_edgelist(edges, nodetype=int).subgraph(members).edges))
    return dr.Problem(dr.Cascade(graph, 0.1), dr.Budget(len(members), k), "natural", actions="sets")
