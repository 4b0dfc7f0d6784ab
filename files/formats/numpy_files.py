"""NumPy's and SciPy's files. Nothing is ever unpickled."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from wattwait.files.containers import array_node, attempted, variables_of
from wattwait.files.dotted_names import numbered
from wattwait.files.reading import Reading
from wattwait.files.sparse import in_parts
from wattwait.files.variables import Contents, Variable, unreadable

_PICKLED = (
    "It holds pickled Python objects, which are never loaded. "
    "Save plain numeric arrays, or a sparse matrix with scipy.sparse.save_npz."
)
_SAVED_BY_SCIPY = {"format", "shape", "data", "_is_array", "indices", "indptr", "row", "col", "coords", "offsets"}


@contextmanager
def open_npy(path: Path, _: Reading) -> Iterator[Contents]:
    yield variables_of(_array(lambda: path.open("rb")))


@contextmanager
def open_npz(path: Path, _: Reading) -> Iterator[Contents]:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if not name.endswith("/")]
        arrays = {
            name.removesuffix(".npy"): attempted(partial(_array, partial(archive.open, name))) for name in members
        }
        if {"format", "shape", "data"} <= arrays.keys() <= _SAVED_BY_SCIPY and arrays["shape"].shape == (2,):
            yield {"": _sparse_matrix(path, arrays)}
        else:
            yield variables_of(_tree(arrays))


def _array(open_stream: Callable[[], IO[bytes]]) -> Any:
    """Return the tree of one array. Its header gives its shape, so that one that is too large is never loaded."""
    headers = np.lib.format
    with open_stream() as stream:
        is_first_version = headers.read_magic(stream) == (1, 0)
        read_header = headers.read_array_header_1_0 if is_first_version else headers.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return unreadable(_PICKLED)

    def read() -> Any:
        with open_stream() as stream:
            return np.load(stream, allow_pickle=False)

    return array_node(shape, dtype, read)


def _sparse_matrix(path: Path, arrays: dict[str, Variable]) -> Variable:
    from scipy.sparse import load_npz

    shape = tuple(map(int, arrays["shape"].values))
    return Variable(shape, partial(load_npz, path), stored=arrays["data"].size)


def _tree(arrays: dict[str, Any]) -> dict[str, Any]:
    """Return the arrays in groups, by the dots and slashes in their names."""
    tree: dict[str, Any] = {}
    for name, array in arrays.items():
        group = tree
        for part in name.replace("/", ".").split("."):
            group = group.setdefault(part, {})
        group[""] = array
    return tree


def save_npz(path: Path, keys: dict[str, Any]) -> None:
    np.savez(path, **numbered(in_parts(keys)))
