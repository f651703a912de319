"""Gaussian elimination for kernels. At these sizes it beats a call to LAPACK, and compiles far sooner."""

import math

from drbandit.compiled import Matrix, kernel


@kernel
def eliminate(system: Matrix, solve: bool) -> float:
    """Give log |det A| for system = [A | B], with A square. With `solve`, B becomes A^-1 B."""
    size = system.shape[0]
    width = system.shape[1] if solve else size
    log_determinant = 0.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(system[i, k]) > abs(system[best, k]):
                best = i
        pivot = system[best, k]
        row = system[k, k:width]
        other = system[best, k:width]
        log_determinant += math.log(abs(pivot))
        inverse = 1.0 / pivot
        for j in range(row.size):
            entry = other[j]
            other[j] = row[j]
            row[j] = entry * inverse
        for i in range(0 if solve else k + 1, size):
            factor = system[i, k]
            if i != k and factor != 0:
                other = system[i, k:width]
                for j in range(row.size):
                    other[j] -= factor * row[j]
    return log_determinant
