"""The two C routines that kernels call: a clock, and LAPACK's Cholesky solver.

Each is written twice: as Python calls it, and in `compiled_forms` as Numba compiles it.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from wattwait.models.support.arrays import Array

_LOWER_TRIANGLE = ord("L")
"""LAPACK stores a matrix by columns, so its lower triangle is our upper one."""


def clock() -> float:
    """Return monotonic seconds. Kernels and all processes of one machine read the same clock."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def solve_by_cholesky(matrix: Array, vector: Array) -> bool:
    """Overwrite `vector` with matrix⁻¹ vector, and tell whether that worked: the matrix must be positive definite.

    Only the upper triangle is read. In a kernel, the matrix is overwritten too.
    """
    from scipy.linalg.lapack import dposv

    factor, solution, error_code = dposv(matrix.T, vector, lower=True)
    vector[:] = solution
    # Not every LAPACK notices a NaN, so the last pivot is checked too.
    return bool(error_code == 0 and factor[-1, -1] > 0.0)


def compiled_forms() -> dict[Callable[..., Any], Callable[..., Any]]:
    """Return what Numba compiles in place of `clock` and `solve_by_cholesky`.

    Both call their routine by its symbol, since Numba cannot cache an address. Numba's own Cholesky would not do,
    since it raises an error on an indefinite matrix.
    """
    from llvmlite.binding import add_symbol
    from numba import types
    from numba.extending import get_cython_function_address

    add_symbol("wattwait_dposv", get_cython_function_address("scipy.linalg.cython_lapack", "dposv"))
    eight_pointers = [types.voidptr] * 8
    dposv = types.ExternalFunction("wattwait_dposv", types.void(*eight_pointers))
    clock_gettime = types.ExternalFunction("clock_gettime", types.intc(types.intc, types.voidptr))

    def read_clock() -> Any:
        # C's timespec is the seconds, and then the nanoseconds.
        timespec = np.empty(2, dtype=np.int64)
        clock_gettime(time.CLOCK_MONOTONIC, timespec.ctypes)
        return timespec[0] + timespec[1] * 1e-9

    def solve(matrix: Array, vector: Array) -> Any:
        # Fortran takes every argument by its address, so the letter and the three integers are put into arrays.
        triangle = np.full(1, _LOWER_TRIANGLE, dtype=np.uint8)
        integers = np.array([len(vector), 1, 0], dtype=np.intc)
        size = integers.ctypes
        right_hand_sides = integers[1:].ctypes
        error_code = integers[2:].ctypes
        dposv(triangle.ctypes, size, right_hand_sides, matrix.ctypes, size, vector.ctypes, size, error_code)
        has_no_error = integers[2] == 0
        return has_no_error and matrix[-1, -1] > 0.0

    return {clock: read_clock, solve_by_cholesky: solve}
