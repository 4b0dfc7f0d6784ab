"""The two C routines that kernels call: from Python, and as Numba compiles them."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from wattwait.models.support.arrays import Array


def clock() -> float:
    """Monotonic seconds. Kernels and all processes of one machine read the same clock."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def solve_by_cholesky(matrix: Array, vector: Array) -> bool:
    """Overwrite `vector` with the solution, from the upper triangle. False if the matrix is not positive definite."""
    from scipy.linalg.lapack import dposv

    factor, vector[:], info = dposv(matrix.T, vector, lower=True)
    return bool(info == 0 and factor[-1, -1] > 0.0)  # not every LAPACK notices a NaN


def compiled_forms() -> dict[Callable[..., Any], Callable[..., Any]]:
    """They call by symbol, since Numba cannot cache an address. Its own Cholesky raises on an indefinite matrix."""
    from llvmlite.binding import add_symbol
    from numba import types
    from numba.extending import get_cython_function_address

    add_symbol("wattwait_dposv", get_cython_function_address("scipy.linalg.cython_lapack", "dposv"))
    dposv = types.ExternalFunction("wattwait_dposv", types.void(*[types.voidptr] * 8))
    clock_gettime = types.ExternalFunction("clock_gettime", types.intc(types.intc, types.voidptr))

    def read_clock() -> Any:
        timespec = np.empty(2, dtype=np.int64)
        clock_gettime(time.CLOCK_MONOTONIC, timespec.ctypes)
        return timespec[0] + timespec[1] * 1e-9

    def solve(matrix: Array, vector: Array) -> Any:
        lower, numbers = np.full(1, 76, dtype=np.uint8), np.array([len(vector), 1, 0], dtype=np.intc)  # 76 is "L"
        size, columns, info = numbers.ctypes, numbers[1:].ctypes, numbers[2:].ctypes
        dposv(lower.ctypes, size, columns, matrix.ctypes, size, vector.ctypes, size, info)
        return numbers[2] == 0 and matrix[-1, -1] > 0.0

    return {clock: read_clock, solve_by_cholesky: solve}
