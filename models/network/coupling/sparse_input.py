"""Gains that are given as a SciPy sparse matrix, checked without filling it in. `key` names the matrix in messages."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from wattwait.models.support.arrays import Mask
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_NUMBERS

AMPLITUDE_HINT = "If these are channel coefficients h, say --gain-unit amplitude, which takes |h|²."
"""This is the remedy for complex numbers."""

_MOST_ALWAYS_FULL = 1_000_000
"""Up to this many entries a full array is quick, and spares compiling the kernels for sparse rows."""


def is_better_full(shape: tuple[int, ...], gains: int) -> bool:
    """Tell whether to store a matrix with this many gains in full: it is small, or at least half full."""
    entries = math.prod(shape)
    return entries <= _MOST_ALWAYS_FULL or entries <= 2 * gains


def check_compressed(shape: tuple[int, ...], starts: Any, places: Any, count: int) -> None:
    """Raise ValueError unless these arrays make a matrix of compressed rows, with this shape and `count` values.

    Row b has its entries in the columns places[starts[b]:starts[b + 1]]. If those were damaged, SciPy's compiled
    code and ours would read past the arrays' ends.
    """
    # An empty array may be of any type.
    if not _holds_integers(starts) or (places.size and not _holds_integers(places)):
        raise ValueError("the indices of a sparse matrix are not whole numbers")
    if starts.shape != (shape[0] + 1,) or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise ValueError("the rows or columns of a sparse matrix are out of order")
    entries = starts[-1]
    used = places[:entries]
    if places.ndim != 1 or entries > min(len(places), count):
        raise ValueError("a sparse matrix lacks some of its entries")
    if used.size and (used.min() < 0 or used.max() >= shape[1]):
        raise ValueError("an index of a sparse matrix is outside its shape")


def _holds_integers(array: Any) -> bool:
    return array.dtype.kind in "iu"


@contextmanager
def _refusing_damage(key: str, matrix: Any) -> Iterator[None]:
    """Raise InputError if a compressed matrix is damaged, or if SciPy finds fault with any matrix inside the block."""
    try:
        if matrix.ndim == 2 and matrix.format in ("csr", "csc", "bsr"):
            check_compressed(_compressed_shape(matrix), matrix.indptr, matrix.indices, len(matrix.data))
        yield
    except ValueError as error:
        raise InputError(f"{key} is damaged: {error}. Build it again.") from None


def _compressed_shape(matrix: Any) -> tuple[int, int]:
    """Return the shape as the matrix's index arrays see it: in blocks for BSR, and transposed for CSC."""
    block_height, block_width = getattr(matrix, "blocksize", (1, 1))
    rows = matrix.shape[0] // block_height
    columns = matrix.shape[1] // block_width
    return (columns, rows) if matrix.format == "csc" else (rows, columns)


def entries_of(key: str, matrix: Any) -> Any:
    """Return the matrix as a `coo_array`, which may share its arrays. Repeated entries and stored zeros stay."""
    from scipy.sparse import coo_array

    with _refusing_damage(key, matrix):
        entries = matrix.tocoo(copy=False)
        # Making it anew has SciPy check its indices.
        return coo_array((entries.data, entries.coords), shape=entries.shape)


def new_csr(key: str, matrix: Any) -> Any:
    """Return the matrix as a new `csr_array` of floats. Repeated entries are added up, as SciPy defines."""
    from scipy.sparse import coo_array, csr_array

    if matrix.dtype.kind == "c":
        raise InputError(f"{key} is complex. {AMPLITUDE_HINT}")
    if matrix.dtype.kind not in "fiu":
        raise InputError(f"{key} holds values of type {matrix.dtype}, but must hold real numbers.")

    # Either way the values become floats before they are added, since small integers could overflow.
    if matrix.format != "csr":
        entries = entries_of(key, matrix)
        values = entries.data.astype(np.float64, copy=False)
        return coo_array((values, entries.coords), shape=entries.shape).tocsr()
    with _refusing_damage(key, matrix):
        values = matrix.data.astype(np.float64)
        columns = matrix.indices.astype(np.int32)
        starts = matrix.indptr.astype(np.int32)
        rows = csr_array((values, columns, starts), shape=matrix.shape)
    rows.sum_duplicates()
    return rows


def first_entry(matrix: Any, chosen: Mask) -> tuple[tuple[int, int], float]:
    """Return the (row, column) and the value of the first `chosen` one among a `csr_array`'s stored entries."""
    index = int(chosen.argmax())
    row = int(np.searchsorted(matrix.indptr, index, side="right")) - 1
    column = int(matrix.indices[index])
    return (row, column), float(matrix.data[index])


def in_full(key: str, matrix: Any) -> Any:
    """Return the matrix as a full array, unless that would be too large."""
    if math.prod(matrix.shape) > MOST_NUMBERS:
        shape = "×".join(map(str, matrix.shape))
        raise InputError(f"{key} is {shape}, and is needed in full, where the limit is {MOST_NUMBERS:,} numbers.")
    return entries_of(key, matrix).toarray()
