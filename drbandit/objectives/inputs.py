"""Users' graphs, matrices and per-node numbers, checked and brought to one form."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drbandit.compiled import Matrix, Vector
from drbandit.data import Ratings, read_ratings
from drbandit.data.cells import EDGE_ROLES, RATING_ROLES, Roles, names_roles
from drbandit.data.graph import read_edges
from drbandit.data.pairs import Direction, Pairs
from drbandit.labels import aligned, aligned_square, is_pandas, labels_of
from drbandit.limits import MAX_DIM, as_point, check_dense, real_number, refuse_masked, whole_number


class Network(NamedTuple):
    """`weights[i, j]` belongs to the arc from `nodes[i]` to `nodes[j]`. An edge is an arc each way."""

    weights: sparse.csr_array
    nodes: list[Any]
    # Known to be symmetric, which spares transposing a large graph.
    is_undirected: bool


def as_sparse(name: str, matrix: Any) -> sparse.csr_array:
    """A new finite float matrix with sorted indices and no stored zeros. Masked entries are left out."""
    result = sparse.csr_array(_checked(name, matrix), dtype=float, copy=True)
    result.eliminate_zeros()
    return result


def as_pattern(name: str, matrix: Any) -> sparse.csr_array:
    """Where a matrix is not zero, in five bytes an entry."""
    rows = _checked(name, matrix)
    narrow = (rows.indices.astype(np.int32), rows.indptr.astype(np.int32 if rows.nnz < 2**31 else np.int64))
    result = sparse.csr_array((rows.data != 0, *narrow), rows.shape)
    result.eliminate_zeros()
    return result


def _checked(name: str, matrix: Any) -> sparse.csr_array:
    """A finite matrix with sorted indices, which may share its arrays with the user's."""
    if not sparse.issparse(matrix):
        matrix = as_dense(name, matrix.filled(0) if np.ma.isMaskedArray(matrix) else matrix)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"{name} must be a matrix with rows and columns, got shape {matrix.shape}")
    whole_number(f"the size of {name}", max(matrix.shape), high=MAX_DIM)
    rows = sparse.csr_array(matrix)
    if not rows.has_canonical_format:
        rows = sparse.csr_array(rows, dtype=float, copy=True)
        rows.sum_duplicates()
    if not np.isfinite(rows.data).all():
        raise ValueError(f"{name} must be finite, but has NaN or an infinity")
    return rows


def as_dense(name: str, matrix: Any) -> Matrix:
    if isinstance(matrix, str | PathLike):
        reader = f"; read_{name} reads a file" if name in ("graph", "ratings") else ""
        raise ValueError(f"{name} must be the data itself, not a name such as {matrix!r:.80}{reader}")
    if sparse.issparse(matrix):
        check_dense(name, matrix.shape[0], matrix.shape[-1])
        matrix = matrix.toarray()
    refuse_masked(name, matrix)
    try:
        result = np.array(matrix, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a matrix of numbers with rows of equal length, got {matrix!r:.80}"
        ) from None
    if result.ndim != 2 or result.size == 0:
        raise ValueError(f"{name} must be a matrix with rows and columns, got shape {result.shape}")
    if not np.isfinite(result).all():
        raise ValueError(f"{name} must be finite, but has NaN or an infinity")
    return result


def as_ratings(ratings: Any) -> Ratings:
    """What `read_ratings` gives, a frame or a matrix, checked. Labels that it lacks are None."""
    if _lists_pairs(ratings, RATING_ROLES):
        ratings = read_ratings(ratings)
    users = items = None
    if is_pandas(ratings):
        users = labels_of(ratings, axis=0)
        items = labels_of(ratings)
        # Aligning a frame with itself refuses a repeated item.
        ratings = aligned("ratings", ratings, items).fillna(0)
    elif hasattr(ratings, "matrix"):
        users = ratings.users
        items = list(ratings.items)
        ratings = ratings.matrix
    matrix = as_sparse("ratings", ratings)
    advice = "; the shift option of the ratings reader moves every rating up"
    rows = users or range(matrix.shape[0])
    columns = items or range(matrix.shape[1])
    refuse_negative("ratings", matrix, rows, columns, advice)
    return Ratings(matrix, users, items)  # type: ignore[arg-type]


def _lists_pairs(frame: Any, roles: Roles) -> bool:
    """Whether a frame's columns are named like those of a file, and so are not the nodes or the items."""
    if not is_pandas(frame) or frame.ndim != 2 or set(names := list(map(str, frame))) == set(frame.index):
        return False
    return names_roles(names, roles) or (roles is RATING_ROLES and any(map(roles[0].matches, names)))


def is_matrix(graph: Any) -> bool:
    return not (_is_networkx(graph) or isinstance(graph, Pairs) or _lists_pairs(graph, EDGE_ROLES))


def _is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_directed") and hasattr(graph, "nodes")


def as_network(graph: Any, weighted: bool = True) -> Network:
    """A graph in any form, without its loops. Parallel edges add up. Unweighted, the matrix is a pattern."""
    if is_matrix(graph):
        graph, nodes = aligned_square("graph", graph)
        is_directed = True
    else:
        graph, nodes, is_directed = _adjacency(graph, weighted)
    matrix = (as_sparse if weighted else as_pattern)("graph", graph)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph must be a square adjacency matrix, got shape {matrix.shape}")
    if (loops := np.flatnonzero(matrix.diagonal())).size:
        matrix[loops, loops] = 0
        matrix.eliminate_zeros()
    return Network(matrix, nodes or list(range(matrix.shape[0])), not is_directed)


def _adjacency(graph: Any, weighted: bool) -> tuple[sparse.csr_array, list[Any], bool]:
    if _is_networkx(graph):
        nodes = list(graph.nodes)
        is_directed = graph.is_directed()
        index = {node: position for position, node in enumerate(nodes)}
        edges = list(graph.edges(data="weight", default=1.0))
        ends = np.array([(index[u], index[v]) for u, v, _ in edges], dtype=np.int64).reshape(-1, 2).T
        weights: Any = [
            real_number(f"the weight of the edge {u!r}, {v!r}", w) for u, v, w in edges if weighted
        ]
    else:
        pairs = graph if isinstance(graph, Pairs) else read_edges(graph)
        nodes = pairs.ids
        is_directed = pairs.direction is Direction.DIRECTED
        ends = np.array([pairs.first, pairs.second], dtype=np.int32)
        weights = pairs.values
    if not nodes:
        raise ValueError("graph has no nodes")
    entries = np.asarray(weights, dtype=float) if weighted else np.ones(ends.shape[1], dtype=bool)
    matrix = sparse.csr_array((entries, ends), shape=(len(nodes), len(nodes)))
    return matrix if is_directed else matrix + matrix.T, nodes, is_directed


def sides_of(graph: Any, nodes: list[Any]) -> list[Any]:
    """Each node's "bipartite" attribute, or None."""
    attributes = graph.nodes if _is_networkx(graph) else getattr(graph, "attributes", None)
    return [attributes[node].get("bipartite") if attributes else None for node in nodes]


def refuse_negative(
    what: str, matrix: sparse.csr_array, rows: Sequence[Any], columns: Sequence[Any], advice: str = ""
) -> None:
    if matrix.nnz and matrix.data.min() < 0:
        entries = matrix.tocoo()
        at = entries.data.argmin()
        raise ValueError(
            f"not DR-submodular: {what} must not be negative, "
            f"but ({rows[entries.row[at]]!r}, {columns[entries.col[at]]!r}) has {entries.data[at]:g}{advice}"
        )


def amounts(name: str, given: Any, labels: Sequence[Any]) -> Vector:
    """A non-negative number for each label, from one number, a list or a table by label."""
    given = aligned(name, given, labels)
    if not isinstance(given, list | tuple) and np.ndim(given) == 0:
        return np.full(len(labels), real_number(name, given, low=0))
    vector = as_point(name, given, len(labels))
    if vector.min() < 0:
        label = labels[int(vector.argmin())]
        raise ValueError(f"{name} must not be negative, but {label!r} has {vector.min():g}")
    return vector
