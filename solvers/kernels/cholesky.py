"""Cholesky's method. NumPy's raises on an indefinite matrix, which kernels cannot catch."""

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable


@jitable
def factorise(matrix: Array) -> bool:
    """In place, into the upper triangle. False if the matrix is not positive definite."""
    size = len(matrix)
    for i in range(size):
        if not matrix[i, i] > 0.0:
            return False
        inverse = 1.0 / np.sqrt(matrix[i, i])
        for j in range(i, size):
            matrix[i, j] *= inverse
        for k in range(i + 1, size):
            factor = matrix[i, k]
            for j in range(k, size):
                matrix[k, j] -= factor * matrix[i, j]
    return True


@jitable
def substitute(factor: Array, vector: Array) -> None:
    """Overwrite `vector` with the solution."""
    size = len(factor)
    for i in range(size):
        vector[i] /= factor[i, i]
        for j in range(i + 1, size):
            vector[j] -= factor[i, j] * vector[i]
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for j in range(i + 1, size):
            total -= factor[i, j] * vector[j]
        vector[i] = total / factor[i, i]
