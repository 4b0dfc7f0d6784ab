"""Tiny dense problems, for which a library's call would cost more than the work. Everything is done in place."""

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable

# `least_on_unit_box` factorises in the first rows of its scratch array, and keeps three vectors in the last.
_GRADIENT_ROW = -1
_STEP_ROW = -2
_FREE_ROW = -3
EXTRA_SCRATCH_ROWS = 3

_LEAST_MOVE = 1e-6
"""A coordinate is not moved on its own by less than this."""
_AT_BOUND = 1e-12
"""A coordinate this near to 0 or 1 is not free."""
_RIDGE = 1e-12
"""The diagonal is raised by this share, since the matrix may be singular."""
_TINY = 1e-300
"""It keeps a divisor from being 0."""


@jitable
def cholesky(matrix: Array, size: int) -> bool:
    """Factorise the leading block as L Lᵀ, and tell whether it is positive definite.

    Only the lower triangle is read. It is overwritten with L, whose diagonal is stored inverted.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest * matrix[j, j]
            elif rest > 0.0:
                matrix[i, i] = 1.0 / np.sqrt(rest)
            else:
                return False
    return True


@jitable
def solve_lower(factor: Array, vector: Array, size: int) -> None:
    """Overwrite the vector with L⁻¹ vector, for a factor from `cholesky`."""
    for i in range(size):
        rest = vector[i]
        for j in range(i):
            rest -= factor[i, j] * vector[j]
        vector[i] = rest * factor[i, i]


@jitable
def solve_upper(factor: Array, vector: Array, size: int) -> None:
    """Overwrite the vector with L⁻ᵀ vector, for a factor from `cholesky`."""
    for i in range(size - 1, -1, -1):
        vector[i] *= factor[i, i]
        for j in range(i):
            vector[j] -= factor[i, j] * vector[i]


@jitable
def least_on_unit_box(matrix: Array, linear: Array, x: Array, scratch: Array) -> None:
    """Move x to where ½ xᵀ matrix x + linear · x is least, with every coordinate in [0, 1].

    This is an active-set method. The coordinates that are off their bounds are *free*, and take Newton's steps. Once
    they have settled, a sweep moves each coordinate on its own, which frees those that should leave their bounds.
    `scratch` has the matrix's shape, with EXTRA_SCRATCH_ROWS more rows.
    """
    size = len(x)
    gradient = scratch[_GRADIENT_ROW]
    step = scratch[_STEP_ROW]
    free = scratch[_FREE_ROW]
    for i in range(size):
        gradient[i] = linear[i]
        for j in range(size):
            gradient[i] += matrix[i, j] * x[j]

    is_settled = False
    for _ in range(2 * size):
        # The sweep. A coordinate with no curvature has no Newton step, so it is swept every time.
        has_moved = False
        for i in range(size):
            if is_settled or matrix[i, i] == 0.0:
                unbounded = x[i] - gradient[i] / (matrix[i, i] + _TINY)
                move = min(max(unbounded, 0.0), 1.0) - x[i]
                if abs(move) > _LEAST_MOVE:
                    has_moved = True
                    x[i] += move
                    for j in range(size):
                        gradient[j] += matrix[i, j] * move
        if is_settled and not has_moved:
            return

        # List the free coordinates. The scratch array holds their indices as floats.
        free_count = 0
        for i in range(size):
            if _AT_BOUND < x[i] < 1.0 - _AT_BOUND and matrix[i, i] > 0.0:
                free[free_count] = i
                free_count += 1

        # Find Newton's step for them.
        for place in range(free_count):
            i = int(free[place])
            step[place] = -gradient[i]
            for other in range(place):
                scratch[place, other] = matrix[i, int(free[other])]
            scratch[place, place] = matrix[i, i] * (1.0 + _RIDGE)
        if not cholesky(scratch, free_count):
            return
        solve_lower(scratch, step, free_count)
        solve_upper(scratch, step, free_count)

        # Follow it as far as the first bound.
        length = 1.0
        for place in range(free_count):
            i = int(free[place])
            room = 1.0 - x[i] if step[place] > 0.0 else x[i]
            length = min(length, room / (abs(step[place]) + _TINY))
        for place in range(free_count):
            i = int(free[place])
            x[i] = min(max(x[i] + length * step[place], 0.0), 1.0)
            for j in range(size):
                gradient[j] += matrix[i, j] * length * step[place]
        is_settled = length == 1.0
