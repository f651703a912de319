"""Live-edge graphs, which keep each arc with its chance, and the set of nodes that reach each node there."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from drbandit.compiled import Indices, Vector, kernel
from drbandit.limits import MAX_CASCADE_ENTRIES

# The default sample has about this many entries, and at least the fewest graphs if they fit the limit.
_USUAL_ENTRIES = 10**6
_FEWEST_GRAPHS = 20
# It stops growing once it has both of these.
_AMPLE_GRAPHS = 200
_AMPLE_SAMPLES = 50_000
_COINS_AT_ONCE = 10**6


class LiveEdgeSample(NamedTuple):
    # A row for each distinct set of nodes, with an entry for each member.
    sets: sparse.csr_array
    # A row for each live-edge graph: the value of the nodes that exactly this set reaches.
    worth: sparse.csr_array


class _Batch(NamedTuple):
    """A set for each strong component of some graphs, since all its nodes are reached by the same ones."""

    sets: sparse.csr_array
    worth: Vector
    graphs: Indices


@kernel
def _search(starts: Indices, tails: Indices, root: int, visitors: Indices, queue: Indices) -> int:
    """Put the nodes that reach `root` in `queue`, and count them."""
    queue[0] = root
    visitors[root] = root
    done = 0
    found = 1
    while done < found:
        node = queue[done]
        done += 1
        for arc in range(starts[node], starts[node + 1]):
            if visitors[tails[arc]] != root:
                visitors[tails[arc]] = root
                queue[found] = tails[arc]
                found += 1
    return found


@kernel
def _search_all(
    starts: Indices, tails: Indices, roots: Indices, visitors: Indices, members: Indices, ends: Indices
) -> bool:
    """Fill `members` with one root's set after another. It gives up when the next might not fit."""
    for k in range(roots.size):
        if ends[k] + visitors.size > members.size:
            return False
        ends[k + 1] = ends[k] + _search(starts, tails, roots[k], visitors, members[ends[k] :])
    return True


def sample_live_edges(
    chances: sparse.csr_array, values: Vector, graphs: int | None, rng: Generator
) -> LiveEdgeSample:
    """Draw so many graphs, or by default as many as suit their size. `chances` has a row for each tail."""
    drawer = _Drawer(chances, values, rng)
    batches = [drawer.draw(1)]
    first_size = batches[0].sets.nnz
    graphs = graphs or _usual_graphs(values.size, first_size)
    if graphs * first_size > MAX_CASCADE_ENTRIES:
        raise _too_large(f"ask for at most {MAX_CASCADE_ENTRIES // first_size * values.size:,} samples")
    at_once = max(_COINS_AT_ONCE // (chances.nnz + values.size), 1)
    while drawer.drawn < graphs:
        batches.append(drawer.draw(min(at_once, graphs - drawer.drawn)))
    sets = sparse.vstack([batch.sets for batch in batches], format="csr")
    firsts, kinds = _distinct_rows(sets)
    owners = np.concatenate([batch.graphs for batch in batches])
    worth = np.concatenate([batch.worth for batch in batches])
    distinct = sets[firsts].sorted_indices()
    return LiveEdgeSample(distinct, sparse.csr_array((worth, (owners, kinds)), (graphs, firsts.size)))


class _Drawer:
    def __init__(self, chances: sparse.csr_array, values: Vector, rng: Generator) -> None:
        # A cascade tries an edge in one direction at most, so one coin serves both. A connected component
        # is then one set, and a graph has only as many entries as nodes.
        self._undirected = (chances != chances.T).nnz == 0
        self._arcs = sparse.triu(chances, format="coo") if self._undirected else chances.tocoo()
        self._values = values
        self._rng = rng
        self.drawn = self._entries = 0

    def draw(self, count: int) -> _Batch:
        from scipy.sparse.csgraph import connected_components

        nodes = self._values.size
        backwards = self._side_by_side(count)
        _, components = connected_components(backwards, connection="strong")
        _, roots = np.unique(components, return_index=True)
        members, ends = self._ancestors(backwards, roots)
        entries = (np.ones(members.size, bool), (members % nodes).astype(np.int32), ends.astype(np.int32))
        worth = np.bincount(components, np.tile(self._values, count)).astype(float)
        batch = _Batch(sparse.csr_array(entries, (roots.size, nodes)), worth, self.drawn + roots // nodes)
        self.drawn += count
        self._entries += members.size
        return batch

    def _side_by_side(self, count: int) -> sparse.csr_array:
        """So many live-edge graphs as the blocks of one, with every arc reversed."""
        arcs = self._arcs
        nodes = self._values.size
        graphs, live = np.nonzero(self._rng.random((count, arcs.nnz)) < arcs.data)
        ends = (arcs.col[live] + nodes * graphs, arcs.row[live] + nodes * graphs)
        backwards = sparse.csr_array((np.ones(live.size), ends), (nodes * count, nodes * count))
        return backwards + backwards.T if self._undirected else backwards

    def _ancestors(self, backwards: sparse.csr_array, roots: Indices) -> tuple[Indices, Indices]:
        """The nodes that reach each root, in compressed rows."""
        size = backwards.shape[0]
        # The limit is judged on the first graph, and later ones may be larger. Untouched pages cost nothing.
        room = (2 if self.drawn else 1) * MAX_CASCADE_ENTRIES - self._entries
        members = np.empty(max(room, 0) + size, np.int64)
        ends = np.zeros(roots.size + 1, np.int64)
        starts = backwards.indptr.astype(np.int64)
        tails = backwards.indices.astype(np.int64)
        if not _search_all(starts, tails, roots, np.full(size, -1), members, ends):
            raise _too_large("ask for fewer samples" if self.drawn else "even one live-edge graph has more")
        return members[: ends[-1]], ends


def _usual_graphs(nodes: int, entries_each: int) -> int:
    ample = max(_AMPLE_GRAPHS, _AMPLE_SAMPLES // nodes)
    graphs = min(max(_USUAL_ENTRIES // entries_each, _FEWEST_GRAPHS), ample)
    graphs = max(min(graphs, MAX_CASCADE_ENTRIES // entries_each), 1)
    if graphs < _FEWEST_GRAPHS:
        warnings.warn(
            f"cascades on this graph are so large that the sample holds only {graphs} of them, "
            "so its values are a rough guide to the true spread",
            stacklevel=4,
        )
    return graphs


def _too_large(advice: str) -> ValueError:
    return ValueError(
        f"the sampled cascades pass the limit of {MAX_CASCADE_ENTRIES:,} pairs of a node and a set that it "
        f"is in: {advice}. A lower probability makes them smaller"
    )


def _distinct_rows(sets: sparse.csr_array) -> tuple[Indices, Indices]:
    """One row of each kind, and each row's kind. Two unequal sets have equal keys once in 2^64."""
    keys = np.random.default_rng(0).integers(2**64, size=sets.shape[1], dtype=np.uint64)
    sums = np.add.reduceat(keys[sets.indices], sets.indptr[:-1])
    _, firsts, kinds = np.unique(sums, return_index=True, return_inverse=True)
    return firsts, kinds
