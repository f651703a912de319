"""Whether a quadratic is concave, and what must be added to make it so."""

from typing import Any

import numpy as np
from scipy import sparse

from drbandit.compiled import Vector

# The largest matrix whose eigenvalues are worked out, and the largest that is factored. Past that,
# diagonal dominance has to do.
DENSE_DIM = 1500
_FACTORED_DIM = 5000
# Between the two, the weights are raised by these shares of their mean until the matrix factors.
_RAISES = (0.02, 0.1, 0.5)
_ASCENT_WORK = 3e8


def is_concave(hessian: Any) -> bool:
    """Exact to rounding up to `DENSE_DIM`. `hessian` is symmetric and has no positive entry."""
    shortfall = _dominance_shortfall(hessian)
    if not shortfall.any():
        return True
    if hessian.shape[0] > DENSE_DIM or (hessian.diagonal()[shortfall > 0] == 0).any():
        return False
    return top_eigenvalue(hessian) <= 1e-14 * -hessian.sum(axis=1).min()


def concave_weights(hessian: Any, linear: Vector) -> Vector:
    """Weights w >= 0 for which H - 2 diag(w) is negative semidefinite.

    The best ones are the multipliers of the semidefinite relaxation over the cube (for a cut, that of
    Goemans and Williamson). They are estimated, and then raised by the eigenvalue that is left, so a poor
    estimate costs tightness only.
    """
    shortfall = _dominance_shortfall(hessian)
    if linear.size > _FACTORED_DIM or not shortfall.any():
        return shortfall / 2
    weights = _relaxation_multipliers(hessian, linear)
    if linear.size > DENSE_DIM:
        raised = (weights + share * weights.mean() for share in _RAISES)
        return next((enough for enough in raised if _makes_concave(hessian, enough)), shortfall / 2)
    excess = top_eigenvalue(sparse.csr_array(hessian) - sparse.diags_array(2 * weights))
    return weights + max(excess, 0) / 2


def _makes_concave(hessian: Any, weights: Vector) -> bool:
    """A Cholesky factor proves it, at a tenth of the cost of the eigenvalues."""
    from scipy.linalg.lapack import dpotrf

    matrix = (sparse.diags_array((2 - 1e-8) * weights) - sparse.csr_array(hessian)).toarray()
    return bool(dpotrf(matrix.T, overwrite_a=True, clean=False)[1] == 0)


def _relaxation_multipliers(hessian: Any, linear: Vector) -> Vector:
    """Projected ascent on a low-rank factor: 2 x_i - 1 becomes a vector of length at most 1."""
    dim = linear.size
    row_sums = hessian.sum(axis=1)
    rank = min(int(np.sqrt(2 * dim)) + 2, 24)
    stored = hessian.nnz if sparse.issparse(hessian) else dim**2 / 8
    steps = 2 / np.maximum(-row_sums, 1e-9 * -row_sums.min())[:, None]
    vectors = previous = np.random.default_rng(0).standard_normal((dim, rank)) / rank
    for _ in range(int(np.clip(_ASCENT_WORK / (rank * (stored + 10 * dim)), 20, 400))):
        ahead = vectors + 0.9 * (vectors - previous)
        slope = hessian @ ahead / 4
        slope[:, 0] += (linear + row_sums / 2) / 2
        previous = vectors
        vectors = ahead + steps * slope
        vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1)
    return 2 * np.linalg.norm(slope, axis=1)


def _dominance_shortfall(hessian: Any) -> Vector:
    return np.maximum(2 * hessian.diagonal() - hessian.sum(axis=1), 0)


def top_eigenvalue(matrix: Any) -> float:
    return float(np.linalg.eigvalsh(matrix.toarray() if sparse.issparse(matrix) else matrix)[-1])
