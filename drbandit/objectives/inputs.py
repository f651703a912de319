"""Users' graphs, matrices and per-node numbers, checked and brought to one form."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from drbandit.compiled import Matrix, Vector
from drbandit.data import Ratings
from drbandit.labels import aligned, aligned_square, is_pandas, labels_of
from drbandit.labels import in_label_order as in_label_order
from drbandit.limits import MAX_DIM, as_point, check_dense, real_number, whole_number


class Network(NamedTuple):
    """`weights[i, j]` belongs to the arc from `nodes[i]` to `nodes[j]`. An edge is an arc each way."""

    weights: sparse.csr_array
    nodes: list[Any]


def as_sparse(name: str, matrix: Any) -> sparse.csr_array:
    """A new finite float matrix with sorted indices and no stored zeros. Masked entries are left out."""
    if not sparse.issparse(matrix):
        matrix = as_dense(name, matrix.filled(0) if np.ma.isMaskedArray(matrix) else matrix)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"{name} must be a matrix with rows and columns, got shape {matrix.shape}")
    whole_number(f"the size of {name}", max(matrix.shape), high=MAX_DIM)
    result = sparse.csr_array(matrix, dtype=float, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    if not np.isfinite(result.data).all():
        raise ValueError(f"{name} must be finite, but has NaN or an infinity")
    return result


def as_dense(name: str, matrix: Any) -> Matrix:
    if isinstance(matrix, str | PathLike):
        reader = f"; read_{name} reads a file" if name in ("graph", "ratings") else ""
        raise ValueError(f"{name} must be the data itself, not a name such as {matrix!r:.80}{reader}")
    if sparse.issparse(matrix):
        check_dense(name, matrix.shape[0], matrix.shape[-1])
        matrix = matrix.toarray()
    _refuse_masked(name, matrix)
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


def _refuse_masked(name: str, values: Any) -> None:
    if np.ma.isMaskedArray(values) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries, and needs a number for each; give {name}.filled(...)")


def as_ratings(ratings: Any) -> Ratings:
    """What `read_ratings` gives, a frame or a matrix, checked. Labels that it lacks are None."""
    if hasattr(ratings, "matrix") and not is_pandas(ratings):
        ratings, users, items = ratings.matrix, ratings.users, list(ratings.items)
    else:
        users, items = (labels_of(ratings, axis=axis) if is_pandas(ratings) else None for axis in (0, -1))
    if is_pandas(ratings):
        ratings = aligned("ratings", ratings, items).fillna(0)
    matrix = as_sparse("ratings", ratings)
    advice = "; the shift option of the ratings reader moves every rating up"
    rows, columns = users or range(matrix.shape[0]), items or range(matrix.shape[1])
    refuse_negative("ratings", matrix, rows, columns, advice)
    return Ratings(matrix, users, items)  # type: ignore[arg-type]


def is_networkx(graph: Any) -> bool:
    return hasattr(graph, "is_directed") and hasattr(graph, "nodes")


def as_network(graph: Any, weighted: bool = True) -> Network:
    """A networkx graph or an adjacency matrix, without its loops. Parallel edges add up."""
    if is_networkx(graph):
        nodes = list(graph.nodes)
        matrix = as_sparse("graph", _adjacency(graph, nodes, weighted))
    else:
        graph, labels = aligned_square("graph", graph)
        matrix = as_sparse("graph", graph)
        nodes = labels or list(range(matrix.shape[0]))
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph must be a square adjacency matrix, got shape {matrix.shape}")
    return Network(sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal())), nodes)


def _adjacency(graph: Any, nodes: list[Any], weighted: bool) -> sparse.coo_array:
    if not nodes:
        raise ValueError("graph has no nodes")
    index = {node: position for position, node in enumerate(nodes)}
    edges = list(graph.edges(data="weight", default=1.0))
    ends = np.array([(index[u], index[v]) for u, v, _ in edges], dtype=np.int64).reshape(-1, 2)
    weights = np.ones(len(edges))
    if weighted:
        weights[:] = [real_number(f"the weight of the edge {u!r}, {v!r}", w) for u, v, w in edges]
    matrix = sparse.coo_array((weights, ends.T), shape=(len(nodes), len(nodes)))
    return matrix if graph.is_directed() else matrix + matrix.T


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
    _refuse_masked(name, given)
    if not isinstance(given, list | tuple) and np.ndim(given) == 0:
        return np.full(len(labels), real_number(name, given, low=0))
    vector = as_point(name, given, len(labels))
    if vector.min() < 0:
        label = labels[int(vector.argmin())]
        raise ValueError(f"{name} must not be negative, but {label!r} has {vector.min():g}")
    return vector
