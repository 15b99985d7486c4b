"""Cholesky factors of tiny matrices, in place. LAPACK's calls would cost more than the arithmetic."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import helper


@helper
def factorise(matrix: Floats, size: int) -> None:
    """Replace a lower triangle by L, with L Lᵀ the matrix. A row that adds nothing gets an infinite pivot.

    Dividing by that pivot gives 0, so the solves below leave its variable out.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for before in range(j):
                rest -= matrix[i, before] * matrix[j, before]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            else:
                matrix[i, i] = math.sqrt(rest) if rest > 1e-14 * matrix[i, i] else math.inf


@helper
def solve_lower(factor: Floats, vector: Floats, size: int) -> None:
    """Replace the vector by L⁻¹ times it."""
    for i in range(size):
        for j in range(i):
            vector[i] -= factor[i, j] * vector[j]
        vector[i] /= factor[i, i]


@helper
def solve_upper(factor: Floats, vector: Floats, size: int) -> None:
    """Replace the vector by L⁻ᵀ times it."""
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= factor[j, i] * vector[j]
        vector[i] /= factor[i, i]
