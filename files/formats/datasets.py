"""HDF5's datasets as variables. MATLAB and Octave store arrays by column, so HDF5 gives their axes in reverse."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from wattwait.files.containers import array_node, plain_values
from wattwait.files.sparse import compressed
from wattwait.files.variables import Variable, holding
from wattwait.models.support.errors import InputError

_ELSEWHERE = "It is kept in another file, which is never read. Name that file, or copy the array into this one."


def member_of(group: Any, name: str) -> Any:
    """Return a group or a dataset, which must lie in this file."""
    import h5py

    if isinstance(group.get(name, getlink=True), h5py.ExternalLink):
        raise InputError(_ELSEWHERE)
    node = group[name]
    is_stored_elsewhere = isinstance(node, h5py.Dataset) and (node.external or node.is_virtual)
    if is_stored_elsewhere or node.id.fileno != group.id.fileno:
        raise InputError(_ELSEWHERE)
    return node


def dataset(node: Any) -> Any:
    """Return the tree of a dataset, with its axes as HDF5 gives them."""
    import h5py

    if node.shape is None:
        return None
    if h5py.check_string_dtype(node.dtype):
        return Variable(node.shape, lambda: np.asarray(node.asstr("utf-8")[()], dtype=object))
    if h5py.check_vlen_dtype(node.dtype):
        return list(node[()])
    if node.dtype.base.hasobject and not node.dtype.names:
        raise InputError("It holds references to other arrays. Name those, or save one numeric array.")
    return array_node((*node.shape, *node.dtype.shape), node.dtype.base, _reader(node))


def by_column(node: Any) -> Any:
    read = _reader(node)
    return array_node(node.shape[::-1], node.dtype, lambda: read().T)


def logical(node: Any) -> Variable:
    """Return an array of true and false, which MATLAB and Octave store as numbers."""
    read = _reader(node)
    return Variable(node.shape[::-1], lambda: np.asarray(read().T.astype(bool)))


def text(node: Any, encoding: str) -> Variable:
    """Return a matrix of characters as one text for each row."""
    read = _reader(node)

    def texts() -> Any:
        rows = [row.tobytes().decode(encoding, "replace") for row in np.atleast_2d(read().T)]
        return np.array(rows if len(rows) == 1 else [row.rstrip("\0 ") for row in rows], dtype=object)

    return Variable(node.shape[-1:] if node.ndim > 1 else (1,), texts)


def sparse_matrix(group: Any, shape: tuple[int, int], parts: tuple[str, str, str], *, is_logical: bool) -> Variable:
    """Return a matrix that is stored by column. `parts` name its values, their rows, and where each column starts."""
    from scipy.sparse import coo_array

    if parts[0] not in group:
        return holding(coo_array(shape, dtype=bool if is_logical else float))
    nodes = [member_of(group, part) for part in parts]

    def read() -> Any:
        matrix = compressed("csc", shape, *(plain_values(np.asarray(node[()])) for node in nodes))
        return matrix.astype(bool) if is_logical else matrix

    return Variable(shape, read, stored=nodes[0].size)


def _reader(node: Any) -> Callable[[], Any]:
    """Return a function that reads a dataset. It does not keep it open, which would take kilobytes for each."""
    return partial(_read, node.file, node.ref)


def _read(file: Any, reference: Any) -> Any:
    return np.asarray(file[reference][()])
