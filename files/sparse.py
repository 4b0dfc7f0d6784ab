"""Sparse matrices as a few plain arrays, under the names that SciPy's `save_npz` gives them.

A stack is one matrix with the rows of all its instances, and a `shape` of three numbers.
"""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from wattwait.files.variables import INSTANCES, Contents, Dimension, Variable
from wattwait.models.network.coupling.sparse_input import check_compressed, entries_of
from wattwait.models.support.arrays import is_scipy_sparse
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_LINKS, MOST_NUMBERS

_PARTS = {"format", "shape", "data", "indices", "indptr"}
_MOST_AS_TEXT = 10_000_000
"""More gains could pass the limit on a text file, which then could not be read."""
_MOST_FILLED_IN = 20_000_000
_USE_BINARY = "Use .npz, .mat or .h5."


def are_parts(names: Collection[str]) -> bool:
    return set(names) - {"_is_array"} == _PARTS


def parts_hint(names: Collection[str]) -> str:
    """Return a sentence for arrays that would be a sparse matrix if all its parts were there, or else nothing."""
    leaves = {name.rpartition(".")[2] for name in names}
    if "data" not in leaves or leaves.isdisjoint(("indptr", "row")):
        return ""
    return (
        " If they are the parts of a sparse matrix, save it with scipy.sparse.save_npz, or as the arrays data, indices "
        "and indptr, with its format and shape beside them."
    )


def from_parts(parts: Contents) -> Variable:
    """Return the matrix, or the stack, that these five arrays make up."""
    kind = parts["format"].values.item()
    shape = tuple(np.ravel(parts["shape"].values).tolist())
    is_stack = len(shape) == 3 and kind == "csr"
    if kind not in ("csr", "csc"):
        raise InputError("It is a sparse matrix, so its format must be csr or csc.")
    if not all(type(side) is int and side >= 0 for side in shape) or not (len(shape) == 2 or is_stack):
        raise InputError(
            "It is a sparse matrix, so its shape must be two whole numbers. A stack has three, and is csr."
        )
    if is_stack and (shape[0] > MOST_LINKS or shape[0] * shape[1] > MOST_NUMBERS):
        raise InputError(
            f"It is a stack of {shape[0]:,} sparse matrices of {shape[1]:,} rows, which is too many. Split it."
        )

    def read() -> Any:
        arrays = [parts[name].values for name in ("data", "indices", "indptr")]
        matrix = compressed(kind, (math.prod(shape[:-1]), shape[-1]), *arrays)
        return matrix.tocoo().reshape(shape) if is_stack else matrix

    axes = (Dimension(INSTANCES), Dimension(), Dimension()) if is_stack else ()
    return Variable(shape, read, axes, stored=parts["data"].size)


def compressed(kind: str, shape: tuple[int, ...], *arrays: Any) -> Any:
    """Return a `csr_array` or a `csc_array`, from its data, indices and indptr. They may go on past the last entry."""
    from scipy.sparse import csc_array, csr_array

    values, places, starts = map(np.ravel, arrays)
    if values.dtype.kind not in "biufc":
        raise ValueError("a sparse matrix holds something other than numbers")
    check_compressed(shape if kind == "csr" else shape[::-1], starts, places, len(values))
    count = int(starts[-1])
    make = csr_array if kind == "csr" else csc_array
    return make((values[:count], places[:count], starts), shape=shape)


def stacked_entries(matrices: Sequence[Variable], shape: tuple[int, ...]) -> Any:
    """Return these matrices, of which some are sparse, as one `coo_array` with an axis that counts them."""
    from scipy.sparse import coo_array

    values = [matrix.values for matrix in matrices]
    each = [entries_of("It", one) if is_scipy_sparse(one) else coo_array(one) for one in values]
    instances = np.repeat(np.arange(len(each)), [entries.nnz for entries in each])
    places = np.concatenate([entries.coords for entries in each], axis=1)
    return coo_array((np.concatenate([entries.data for entries in each]), (instances, *places)), shape=shape)


def holds_sparse(value: Any) -> bool:
    """Tell whether a key's value is a sparse matrix, or a stack's list of them."""
    return any(map(is_scipy_sparse, value if isinstance(value, list) else [value]))


def in_parts(keys: dict[str, Any], *, as_text: bool = False) -> dict[str, Any]:
    """Return the keys with each sparse matrix as a table of its five arrays."""
    parts = {key: _as_parts(value) for key, value in keys.items() if holds_sparse(value)}
    if as_text:
        check_text_size(sum(len(each["data"]) for each in parts.values()))
    return keys | parts


def _as_parts(matrices: Any) -> dict[str, Any]:
    from scipy.sparse import vstack

    is_stack = isinstance(matrices, list)
    matrix = vstack(matrices, format="csr") if is_stack else matrices
    shape = np.array((len(matrices), *matrices[0].shape) if is_stack else matrix.shape)
    return {"format": "csr", "shape": shape, "data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}


def check_text_size(gains: int) -> None:
    if gains > _MOST_AS_TEXT:
        raise InputError(
            f"A text file holds at most {_MOST_AS_TEXT:,} sparse gains, and these are {gains:,}. {_USE_BINARY}"
        )


def filled_in(keys: dict[str, Any]) -> dict[str, Any]:
    """Return the keys with each sparse matrix in full, for a format that has no other way to hold it."""
    sparse = {key: value for key, value in keys.items() if is_scipy_sparse(value)}
    for key, matrix in sparse.items():
        if math.prod(matrix.shape) > _MOST_FILLED_IN:
            shape = " × ".join(f"{side:,}" for side in matrix.shape)
            raise InputError(f"{key} is sparse, and this format would need all its {shape} numbers. {_USE_BINARY}")
    return keys | {key: matrix.toarray() for key, matrix in sparse.items()}
