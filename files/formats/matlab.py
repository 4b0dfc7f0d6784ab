"""MATLAB's .mat files. SciPy reads v4 to v7, and v7.3 is HDF5."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from wattwait.files.containers import attempted, cell_array, variables_of
from wattwait.files.formats.hdf5 import open_hdf5
from wattwait.files.formats.matlab_values import NOT_ASKED_FOR, NUMERIC_CLASSES, OBJECT, is_asked_for
from wattwait.files.reading import Reading
from wattwait.files.sparse import holds_sparse
from wattwait.files.variables import Contents, Variable
from wattwait.models.support.arrays import is_scipy_sparse


@contextmanager
def open_mat(path: Path, reading: Reading) -> Iterator[Contents]:
    import h5py

    if h5py.is_hdf5(path):
        with open_hdf5(path, reading) as contents:
            yield contents
    else:
        with path.open("rb") as stream:
            yield variables_of(_before_v73(stream, reading))


def _before_v73(stream: IO[bytes], reading: Reading) -> dict[str, Any]:
    """Return the tree of a file. Each variable is a file of its own first, since `whosmat` fails on an object."""
    from scipy.io.matlab import loadmat, matfile_version, varmats_from_mat, whosmat

    is_v4 = matfile_version(stream)[0] == 0
    tree = {}
    for title, part in [("v4", stream)] if is_v4 else varmats_from_mat(stream):
        if title == "None":
            # SciPy finds no name in the header of an object. It is the first field of what stands in for it.
            tree[loadmat(part)[title][0][0].decode()] = OBJECT
        elif title:
            for name, shape, kind in whosmat(part):
                tree[name] = attempted(partial(_variable, part, name, shape, kind, reading))
    return tree


def _variable(part: IO[bytes], name: str, shape: tuple[int, ...], kind: str, reading: Reading) -> Any:
    from scipy.io import loadmat

    def load(**options: bool) -> Any:
        return loadmat(part, variable_names=[name], **options)[name]

    if kind in NUMERIC_CLASSES:
        return Variable(shape, load)
    if not is_asked_for(name, reading) and kind != "char":
        return NOT_ASKED_FOR
    # Only with mat_dtype can a logical array be told from small whole numbers, but it drops imaginary parts.
    with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
        classed = load(mat_dtype=True)
    return _from_scipy(load(), classed)


def _from_scipy(value: Any, classed: Any) -> Any:
    """Return the tree of what `loadmat` gave. `classed` is the same, as it is loaded with `mat_dtype`."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(value, MatlabFunction | MatlabOpaque):
        return OBJECT
    if is_scipy_sparse(value):
        # MATLAB's sparse matrices hold doubles, or else true and false, which SciPy gives as bytes.
        return value.astype(bool) if value.dtype == np.uint8 else value
    if value is None or value.size == 0:
        return None
    if value.dtype.kind == "U":
        return value if value.size == 1 else np.char.rstrip(value)
    if not value.dtype.hasobject:
        return classed if classed.dtype == bool else value
    fields = value.dtype.names
    entries = np.empty(value.shape, dtype=object)
    for index in np.ndindex(value.shape):
        if fields:
            entries[index] = {name: _from_scipy(value[index][name], classed[index][name]) for name in fields}
        else:
            entries[index] = _from_scipy(value[index], classed[index])
    return entries.item() if fields and value.size == 1 else cell_array(entries)


def save_mat(path: Path, keys: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(path, _for_matlab(keys), long_field_names=True)


def _for_matlab(value: Any) -> Any:
    """Return doubles, as MATLAB's arithmetic expects; [] for a missing value; and a cell array for texts or tables."""
    if isinstance(value, dict):
        return {key: _for_matlab(entry) for key, entry in value.items()}
    if holds_sparse(value):
        return np.fromiter(value, dtype=object) if isinstance(value, list) else value
    if isinstance(value, list) and all(isinstance(entry, str | dict) for entry in value):
        return np.array([_for_matlab(entry) for entry in value], dtype=object)
    return value if isinstance(value, str) else np.asarray([] if value is None else value, dtype=float)
