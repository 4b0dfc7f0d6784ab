"""NumPy and HDF5 files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from wattwait.models.files.formats.text import check_bytes, check_file
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import DEEPEST_NESTING, MOST_BINARY_BYTES

OUTLINED_PAST = 64
"""An outline holds arrays of up to this many entries, such as `instance_axis`, and only the shapes of the others."""


def stand_in(shape: tuple[int, ...]) -> Any:
    """An array of this shape that takes no memory."""
    return np.broadcast_to(0.0, shape)


def flatten(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Tables inside tables as dotted names."""
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


class ByteCount:
    """Counts what a file's arrays would take as float64, before they are read."""

    def __init__(self) -> None:
        self.bytes = 0

    def spend(self, shape: tuple[int, ...] | None, item_bytes: int = 8) -> None:
        self.bytes += math.prod(shape or ()) * max(item_bytes, 8)
        check_bytes("Unpacked, the file", self.bytes, MOST_BINARY_BYTES)


def load_npy(path: Path, outline: bool = False) -> Any:
    check_file(path, MOST_BINARY_BYTES)
    with path.open("rb") as stream:
        return _read_array(stream, "The array", ByteCount(), outline)


def load_npz(path: Path, outline: bool = False) -> dict[str, Any]:
    check_file(path, MOST_BINARY_BYTES)
    count, keys = ByteCount(), {}
    with zipfile.ZipFile(path) as archive:
        check_bytes("Unpacked, the file", sum(member.file_size for member in archive.infolist()), MOST_BINARY_BYTES)
        for name in archive.namelist():
            with archive.open(name) as stream:
                keys[name.removesuffix(".npy")] = _read_array(stream, name, count, outline)
    return keys


def _read_array(stream: IO[bytes], name: str, count: ByteCount, outline: bool) -> Any:
    formats = np.lib.format
    read_header = (
        formats.read_array_header_1_0 if formats.read_magic(stream) == (1, 0) else formats.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(f"{name} holds pickled Python objects, which are never loaded. Save plain numeric arrays.")
    count.spend(shape, dtype.itemsize)
    if outline and math.prod(shape) > OUTLINED_PAST:
        return stand_in(shape)
    stream.seek(0)
    array = formats.read_array(stream, allow_pickle=False)
    return array.astype(str).tolist() if dtype.kind in "US" else array


def save_npz(path: Path, keys: dict[str, Any]) -> None:
    np.savez(path, **dict(flatten(keys)))


def load_hdf5(path: Path, outline: bool = False) -> dict[str, Any]:
    """Also MATLAB's v7.3, which is HDF5 with the axes of every array reversed."""
    import h5py

    check_file(path, MOST_BINARY_BYTES)
    count = ByteCount()

    def read(group: Any, depth: int) -> dict[str, Any]:
        if depth > DEEPEST_NESTING:
            raise InputError(f"Its groups nest deeper than the limit of {DEEPEST_NESTING}.")
        count.spend((10_000,))  # so that groups that link to each other in a loop run out too
        keys = {}
        for name in group:
            # Links and external storage could read other files.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            node = group[name]
            if "MATLAB_sparse" in node.attrs:
                keys[name] = _matlab_sparse(node, count, outline)
            elif isinstance(node, h5py.Group):
                keys[name] = read(node, depth + 1)
            elif isinstance(node, h5py.Dataset) and not (node.external or node.is_virtual):
                count.spend(node.shape, node.dtype.itemsize)
                keys[name] = _dataset(node, reversed_axes, outline)
        return keys

    with path.open("rb") as stream:
        reversed_axes = stream.read(6) == b"MATLAB" or path.suffix.lower() == ".mat"
    with h5py.File(path, "r") as file:
        return read(file, 0)


def _dataset(node: Any, reversed_axes: bool, outline: bool = False) -> Any:
    import h5py

    kind = node.attrs.get("MATLAB_class", b"")
    if outline and math.prod(node.shape or ()) > OUTLINED_PAST:
        return stand_in(node.shape[::-1] if reversed_axes or kind else node.shape)
    if h5py.check_string_dtype(node.dtype):
        return np.asarray(node.asstr()[()]).tolist()
    array = np.asarray(node[()])
    if array.dtype.names == ("real", "imag"):
        array = array["real"] + 1j * array["imag"]
    if node.attrs.get("MATLAB_empty"):
        return None
    if kind in (b"char", "char"):
        return array.T.astype("<u2").tobytes().decode("utf-16-le")
    if kind in (b"string", "string"):
        raise InputError(f"{node.name} is a MATLAB string, which only MATLAB can read. Save it in single quotes.")
    return array.T if reversed_axes or kind else array


def _matlab_sparse(node: Any, count: ByteCount, outline: bool) -> Any:
    from scipy.sparse import csc_array

    shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
    for size in (shape, *(node[part].shape for part in node)):
        count.spend(size)
    if outline:
        return stand_in(shape)
    if "data" not in node:
        return np.zeros(shape)
    matrix = csc_array((_dataset(node["data"], False), node["ir"][()], node["jc"][()]), shape=shape)
    matrix.check_format()
    return matrix.toarray()


def save_hdf5(path: Path, keys: dict[str, Any]) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        for name, value in flatten(keys):
            file[name.replace(".", "/")] = value
