"""The gains into each station, as a matrix with a row for each station and a column for each transmitter.

The rows are a full array, or `SparseRows`, which hold only the gains that are not 0. Kernels are compiled for each.
So each operation that they call is written twice: first for sparse rows, and then for a full array, under
`with_sparse_version`. Callers use the second name for both.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wattwait.models.support.arrays import Array, Indices, frozen
from wattwait.models.support.compiled import inlined, jitable, reordered, with_sparse_version

_NEGLIGIBLE = 1e-36
"""Compact rows drop a gain below this share of its row's sum. Single precision ends at 1e-38, and is slow below it."""
_LEAST_ROW_SUM = 1e-300
"""The sum of a compact row starts here, so that a row of zeros can be divided by it."""


class SparseRows(NamedTuple):
    """Compressed sparse rows. Row b has the entries from starts[b] up to starts[b + 1], in rising columns."""

    starts: Indices
    columns: NDArray[np.uint32]
    """The column of each entry."""
    gains: Array
    """The value of each entry. None of them is 0."""
    shape: tuple[int, int]

    @property
    def size(self) -> int:
        """The number of gains that are stored."""
        return len(self.gains)

    def as_scipy(self) -> Any:
        """Return the rows as a new `csr_array`."""
        from scipy.sparse import csr_array

        return csr_array((self.gains.copy(), self.columns.astype(np.int32), self.starts.astype(np.int32)), self.shape)


Rows: TypeAlias = Array | SparseRows


def sparse_rows(matrix: Any) -> SparseRows:
    """Return the rows of a SciPy `csr_array`. It takes over the matrix's arrays."""
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return SparseRows(
        starts=frozen(matrix.indptr.astype(np.int64)),
        columns=frozen(np.ascontiguousarray(matrix.indices, dtype=np.int32).view(np.uint32)),
        gains=frozen(np.ascontiguousarray(matrix.data, dtype=np.float64)),
        shape=(int(matrix.shape[0]), int(matrix.shape[1])),
    )


def stored_arrays(rows: Rows) -> tuple[NDArray[Any], ...]:
    """Return all the arrays that the rows consist of. The last one holds the gains."""
    if isinstance(rows, SparseRows):
        return rows.starts, rows.columns, rows.gains
    return (rows,)


def stored_gains(rows: Rows) -> Array:
    """Return the array that holds the gains, whatever its shape."""
    return rows.gains if isinstance(rows, SparseRows) else rows


def gains_per_row(rows: Rows) -> Indices:
    """Return how many gains of each row are not 0."""
    if isinstance(rows, SparseRows):
        return np.diff(rows.starts)
    counts: Indices = np.count_nonzero(rows, axis=1)
    return counts


def gains_in_row(rows: Rows, row: int) -> tuple[NDArray[Any], Array]:
    """Return the columns and the values of the row's gains that are not 0."""
    if isinstance(rows, SparseRows):
        span = slice(rows.starts[row], rows.starts[row + 1])
        return rows.columns[span], rows.gains[span]
    columns = np.flatnonzero(rows[row])
    return columns, rows[row, columns]


def _sparse_gain_at(rows: Any, row: int, column: int) -> Any:
    # Bisect the row's entries, until only the one at `low` can be in this column. An empty row has low == high.
    low = rows.starts[row]
    high = rows.starts[row + 1]
    while high - low > 1:
        middle = (low + high) // 2
        if rows.columns[middle] > column:
            high = middle
        else:
            low = middle
    return rows.gains[low] if low < high and rows.columns[low] == column else 0.0


@inlined
@with_sparse_version(_sparse_gain_at)
def gain_at(rows: Any, row: int, column: int) -> Any:
    """Return one entry of the matrix."""
    return rows[row, column]


@reordered
def _gathered_sum(gains: Array, columns: Any, vector: Array) -> Any:
    """Return Σ_i gains[i] vector[columns[i]]."""
    total = 0.0
    for i in range(len(gains)):
        total += gains[i] * vector[columns[i]]
    return total


def _sparse_row_times(rows: Any, row: int, vector: Array) -> Any:
    start = rows.starts[row]
    end = rows.starts[row + 1]
    return _gathered_sum(rows.gains[start:end], rows.columns[start:end], vector)


@with_sparse_version(_sparse_row_times)
def row_times(rows: Any, row: int, vector: Array) -> Any:
    """Return rows[row] @ vector."""
    return np.dot(rows[row], vector)


def _sparse_rows_times(rows: Any, vector: Array) -> Any:
    sums = np.empty(rows.shape[0])
    for row in range(len(sums)):
        sums[row] = row_times(rows, row, vector)
    return sums


@with_sparse_version(_sparse_rows_times)
def rows_times(rows: Any, vector: Array) -> Any:
    """Return rows @ vector."""
    return np.dot(rows, vector)


@jitable
def _add_sparse_row(total: Array, rows: Any, row: int, factor: float) -> None:
    """Add factor × rows[row] to `total`."""
    start = rows.starts[row]
    end = rows.starts[row + 1]
    gains = rows.gains[start:end]
    columns = rows.columns[start:end]
    for i in range(len(gains)):
        total[columns[i]] += factor * gains[i]


def _sparse_weighted_rows(rows: Any, weights: Array) -> Any:
    total = np.zeros(rows.shape[1])
    for row in range(len(weights)):
        _add_sparse_row(total, rows, row, weights[row])
    return total


@with_sparse_version(_sparse_weighted_rows)
def weighted_rows(rows: Any, weights: Array) -> Any:
    """Return weights @ rows, which is the weighted sum of the rows."""
    return np.dot(weights, rows)


def _sparse_grouped_rows(rows: Any, factors: Array, groups: Indices) -> Any:
    sums = np.zeros((rows.shape[0], rows.shape[0]))
    for row in range(len(sums)):
        for i in range(rows.starts[row], rows.starts[row + 1]):
            column = rows.columns[i]
            sums[row, groups[column]] += rows.gains[i] * factors[column]
    return sums


@with_sparse_version(_sparse_grouped_rows)
def grouped_rows(rows: Any, factors: Array, groups: Indices) -> Any:
    """Return a full, square array, whose entry (b, c) sums rows[b, j] factors[j] over the columns j of group c.

    `groups` gives each column's group, and there are as many groups as rows.
    """
    sums = np.zeros((len(rows), len(rows)))
    for row in range(len(sums)):
        for column in range(len(factors)):
            sums[row, groups[column]] += rows[row, column] * factors[column]
    return sums


def _sparse_compact_rows(rows: Any, wanted: bool) -> Any:
    # Sparse rows are used as they are, and need no sums.
    return rows, np.empty(0)


@reordered
@with_sparse_version(_sparse_compact_rows)
def compact_rows(rows: Any, wanted: bool) -> Any:
    """Return the rows in single precision, each divided by its sum, and those sums. Both are empty unless `wanted`.

    They are for `product_and_transposed`. A large product is bound by memory, so this halves its time. Its result is
    exact for gains that are off by a share of 6e-8.
    """
    if not wanted:
        return np.empty((0, 0), dtype=np.float32), np.empty(0)
    count, width = rows.shape
    shares = np.empty((count, width), dtype=np.float32)
    row_sums = np.empty(count)
    for b in range(count):
        row = rows[b]
        total = _LEAST_ROW_SUM
        for j in range(width):
            total += row[j]
        row_sums[b] = total
        inverse = 1.0 / total
        row_of_shares = shares[b]
        for j in range(width):
            share = row[j] * inverse
            row_of_shares[j] = share if share > _NEGLIGIBLE else 0.0
    return shares, row_sums


def _sparse_product_and_transposed(rows: Any, row_sums: Array, vector: Array, offset: Array, factor: Array) -> Any:
    product = np.empty(len(offset))
    transposed = np.zeros(len(vector))
    for row in range(len(offset)):
        product[row] = row_times(rows, row, vector)
        _add_sparse_row(transposed, rows, row, offset[row] + factor[row] * product[row])
    return product, transposed


@reordered
@with_sparse_version(_sparse_product_and_transposed)
def product_and_transposed(rows: Any, row_sums: Array, vector: Array, offset: Array, factor: Array) -> Any:
    """Return both r = M @ vector and (offset + factor × r) @ M, and fetch each row of M from memory only once.

    `rows` and `row_sums` are what `compact_rows` gives for the matrix M.
    """
    count, width = rows.shape
    last = count - 1
    product = np.empty(count)
    transposed = np.zeros(width)
    dots = np.empty(4)
    weights = np.empty(4)
    # Four rows are taken at a time, or the traffic to the two vectors would exceed that to the rows.
    for first in range(0, count, 4):
        # Where fewer than four are left, the last row stands in for the missing ones, with a weight of 0.
        row_0 = rows[first]
        row_1 = rows[min(first + 1, last)]
        row_2 = rows[min(first + 2, last)]
        row_3 = rows[min(first + 3, last)]

        # Multiply each row by the vector.
        dot_0 = dot_1 = dot_2 = dot_3 = 0.0
        for j in range(width):
            dot_0 += row_0[j] * vector[j]
            dot_1 += row_1[j] * vector[j]
            dot_2 += row_2[j] * vector[j]
            dot_3 += row_3[j] * vector[j]
        dots[0] = dot_0
        dots[1] = dot_1
        dots[2] = dot_2
        dots[3] = dot_3

        # That gives each row's entry of r, and its weight. Both undo the division by the row's sum.
        for i in range(4):
            row = min(first + i, last)
            product[row] = row_sums[row] * dots[i]
            weights[i] = row_sums[row] * (offset[row] + factor[row] * product[row]) if first + i < count else 0.0

        # Add the weighted rows, while they are still in the processor's cache.
        weight_0 = weights[0]
        weight_1 = weights[1]
        weight_2 = weights[2]
        weight_3 = weights[3]
        for j in range(width):
            transposed[j] += row_0[j] * weight_0 + row_1[j] * weight_1 + row_2[j] * weight_2 + row_3[j] * weight_3
    return product, transposed
