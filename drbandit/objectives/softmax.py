"""The softmax extension of a determinantal point process."""

from typing import Any

import numpy as np

from drbandit.compiled import Matrix, Struct, Vector, bind, kernel
from drbandit.labels import aligned_square
from drbandit.limits import positive_number
from drbandit.objectives.base import Evaluate, Objective
from drbandit.objectives.determinant import eliminate
from drbandit.objectives.inputs import as_dense
from drbandit.objectives.python_evaluator import python_evaluator

# Past this dim LAPACK is several times as fast as elimination in a kernel.
_LARGEST_COMPILED_DIM = 128


class _Process(Struct):
    # L - I
    excess: Matrix
    shift: float
    scale: float
    system: Matrix


@kernel
def _evaluate(s: _Process, x: Vector, gradient: Vector) -> float:
    """With B = L - I, the gradient is the diagonal of (I + B diag(x))^-1 B."""
    dim = x.size
    excess = s.excess
    system = s.system
    for i in range(dim):
        for j in range(dim):
            system[i, j] = excess[i, j] * x[j]
            system[i, dim + j] = excess[i, j]
        system[i, i] += 1.0
    value = eliminate(system, gradient.size > 0)
    for i in range(gradient.size):
        gradient[i] = s.scale * system[i, dim + i]
    return s.scale * (value + s.shift)


class Softmax(Objective):
    """F(x) = scale (log det(I + diag(x)(L - I)) + shift). At a 0/1 point the determinant is that of L_S.

    It is the softmax extension of a determinantal point process, and has no natural noise.

    Parameters
    ----------
    kernel : square matrix
        L, symmetric and positive definite.
    scale : float
        A positive factor on the whole function.

    Attributes
    ----------
    shift : float
        -sum min(0, log eigenvalue), which keeps F non-negative. It is 0 when L >= I, and F is then concave.

    Examples
    --------
    >>> round(Softmax([[4, 1], [1, 4]]).value([1, 1]), 3)  # log 15
    2.708
    """

    def __init__(self, kernel: Any, *, scale: float = 1.0) -> None:
        kernel, self.labels = aligned_square("kernel", kernel)
        matrix = as_dense("kernel", kernel)
        self.scale = positive_number("scale", scale)
        if matrix.shape != matrix.T.shape or np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
            raise ValueError("not DR-submodular: kernel must be a square, symmetric matrix")
        self.kernel = (matrix + matrix.T) / 2
        self.dim = len(matrix)
        eigenvalues, vectors = np.linalg.eigh(self.kernel)
        if eigenvalues[0] <= 1e-13 * eigenvalues[-1]:
            raise ValueError(
                f"kernel must be positive definite, but its least eigenvalue is {eigenvalues[0]:.3g}; "
                "add a multiple of the identity"
            )
        self.concave = bool(eigenvalues[0] >= 1 - 1e-12)
        self.shift = 0.0 if self.concave else float(-np.log(np.minimum(eigenvalues, 1)).sum())
        # The gradient at 1 is 1 - diag(L^-1).
        self.monotone = bool((vectors**2 @ (1 / eigenvalues)).max() <= 1 + 1e-12)
        self.work = 50 + 8 * self.dim**2 + self.dim**3 / (5 if self.dim <= _LARGEST_COMPILED_DIM else 30)

    @property
    def peaks_at_vertex(self) -> bool:
        # The determinant is multilinear.
        return True

    def evaluator(self) -> Evaluate:
        if self.dim > _LARGEST_COMPILED_DIM:
            return python_evaluator(self._by_cholesky, self.dim)
        excess = self.kernel - np.eye(self.dim)
        system = np.zeros((self.dim, 2 * self.dim))
        return bind(_evaluate, _Process(excess=excess, shift=self.shift, scale=self.scale, system=system))

    def _by_cholesky(self, x: Vector, gradient: Vector) -> float:
        """With R = diag(x)^(1/2), C C' = I + R B R and V = C^-1 R B, the gradient is diag(B - V'V).

        Coordinates at 0 drop out of C, so a sparse point is cheap.
        """
        from scipy import linalg

        taken = np.flatnonzero(x > 0)
        each = np.arange(taken.size)
        roots = np.sqrt(np.minimum(x[taken], 1))
        rows = self.kernel[taken]
        rows[each, taken] -= 1
        rows *= roots[:, None]
        system = rows.take(taken, axis=1) * roots
        system[each, each] += 1
        # Transposed, the arrays are in LAPACK's order and need no copy.
        factor = linalg.cholesky(system.T, overwrite_a=True, check_finite=False)
        if gradient.size:
            solved = (
                linalg.blas.dtrsm(1.0, factor, rows.T, side=1, overwrite_b=True) if taken.size else rows.T
            )
            gradient[:] = self.scale * (self.kernel.diagonal() - 1 - np.einsum("ij,ij->i", solved, solved))
        return self.scale * (2 * float(np.log(factor.diagonal()).sum()) + self.shift)

    def concave_majorant(self) -> Objective:
        # Raising L's eigenvalues to 1 raises every det L_S, and F's determinant is a mean of those.
        eigenvalues, vectors = np.linalg.eigh(self.kernel)
        majorant = Softmax(vectors * np.maximum(eigenvalues, 1) @ vectors.T, scale=self.scale)
        majorant.shift = self.shift
        return majorant
