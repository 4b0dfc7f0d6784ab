"""MATLAB's .mat files."""

from pathlib import Path
from typing import Any

import numpy as np

from wattwait.models.files.formats.binary import ByteCount, MatlabString, is_vector, stand_in
from wattwait.models.files.formats.hdf5 import load_hdf5
from wattwait.models.files.formats.matlab_outline import outline_v5, variables
from wattwait.models.files.formats.text import check_bytes, check_file
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import DEEPEST_NESTING, MOST_BINARY_BYTES


def load_mat(path: Path, outline: bool = False) -> dict[str, Any]:
    import h5py
    from scipy.io import loadmat, whosmat

    check_file(path, MOST_BINARY_BYTES)
    if h5py.is_hdf5(path):
        return load_hdf5(path, outline)
    with path.open("rb") as stream:
        if stream.read(1) == b"#":
            raise InputError("This is Octave's text format. Save it with `save -v7`.")
    if outline:
        return _outline(path)
    count = ByteCount()
    for _, shape, _ in whosmat(path):
        count.spend(shape)
    _check_unpacked_size(path)
    return {name: _value(value, 0) for name, value in loadmat(path).items() if not name.startswith("__")}


def _outline(path: Path) -> dict[str, Any]:
    from scipy.io.matlab import matfile_version, whosmat

    if matfile_version(path)[0] == 0:  # v4, which has no structs
        return {name: stand_in(shape) for name, shape, _ in whosmat(path)}
    _check_unpacked_size(path)
    return outline_v5(path)


def save_mat(path: Path, keys: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(path, _for_matlab(keys), long_field_names=True)


def _for_matlab(value: Any) -> Any:
    """Doubles, as MATLAB's own arithmetic expects; [] for a missing value; a cell array for texts or tables."""
    if isinstance(value, dict):
        return {key: _for_matlab(entry) for key, entry in value.items()}
    if isinstance(value, list) and all(isinstance(entry, str | dict) for entry in value):
        return np.array([_for_matlab(entry) for entry in value], dtype=object)
    return value if isinstance(value, str) else np.asarray([] if value is None else value, dtype=float)


def _value(value: Any, depth: int, in_struct_array: bool = False) -> Any:
    if depth > DEEPEST_NESTING:
        raise InputError(f"Its structs nest deeper than the limit of {DEEPEST_NESTING}.")
    if hasattr(value, "toarray"):
        ByteCount().spend(value.shape)
        return value.toarray()
    if type(value).__name__ == "MatlabOpaque":
        if in_struct_array:
            return MatlabString()
        raise InputError("It holds a MATLAB string or object, which only MATLAB can read. Save text in single quotes.")
    array = np.asarray(value)
    if array.size == 0:
        return None
    if array.dtype.names and is_vector(array.shape):
        inside = in_struct_array or array.size > 1
        structs = [{name: _value(each[name], depth + 1, inside) for name in array.dtype.names} for each in array.flat]
        return structs if array.size > 1 else structs[0]
    if array.dtype.kind == "U":
        return str(array.flat[0]) if array.size == 1 else [str(text).rstrip() for text in array.flat]
    if array.dtype.kind == "O":
        cells = [_value(entry, depth + 1, in_struct_array) for entry in array.flat]
        # As one list, a grid of budgets by instances would give every instance all of them.
        return cells if is_vector(array.shape) or not any(isinstance(cell, dict) for cell in cells) else array
    return array


def _check_unpacked_size(path: Path) -> None:
    """A compressed variable's first bytes say how large it is, whatever a struct hides inside."""
    check_bytes("Unpacked, the file", sum(size for _, size in variables(path)), MOST_BINARY_BYTES)
