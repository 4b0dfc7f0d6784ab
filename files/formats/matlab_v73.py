"""A variable of MATLAB's v7.3, which is HDF5. mat73 reads its structs and cell arrays.

A plain array is one dataset, and is read as such. mat73 would drop its axes of length 1, and load it before its size
could be checked.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wattwait.files.containers import CellArray
from wattwait.files.formats import datasets
from wattwait.files.formats.matlab_values import NOT_ASKED_FOR, NUMERIC_CLASSES, OBJECT, is_asked_for
from wattwait.files.reading import Reading
from wattwait.files.variables import EMPTY
from wattwait.models.support.limits import MOST_BINARY_BYTES, check_bytes

MARK = "MATLAB_class"

_EMPTY_OR_OBJECT = replace(EMPTY, doubt="It is empty, or else a MATLAB string or other object, which cannot be read.")
"""mat73 gives None for both."""


def variable(node: Any, reading: Reading) -> Any:
    """Return the tree of one variable."""
    kind = np.bytes_(node.attrs.get(MARK, "double")).decode()
    if node.attrs.get("MATLAB_empty"):
        return None
    if kind in ("cell", "struct"):
        return _container(node) if is_asked_for(node.name.rpartition("/")[2], reading) else NOT_ASKED_FOR
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        return datasets.sparse_matrix(node, shape, ("data", "ir", "jc"), is_logical=kind == "logical")
    if kind == "char":
        return datasets.text(node, "utf-16-le")
    if kind == "logical":
        return datasets.logical(node)
    return datasets.by_column(node) if kind in NUMERIC_CLASSES else OBJECT


def _container(node: Any) -> Any:
    import h5py
    import mat73

    parts = [node]
    if isinstance(node, h5py.Group):
        node.visititems(lambda _, part: parts.append(part))
    arrays = [part for part in parts if isinstance(part, h5py.Dataset)]
    check_bytes("Unpacked, the struct", sum(array.nbytes for array in arrays), MOST_BINARY_BYTES)
    # Cells are kept in the group #refs#. Unless that is included, mat73 gives None for each field of a struct in one.
    has_cells = any(h5py.check_ref_dtype(array.dtype) for array in arrays)
    included = [node.name, "#refs#"] if has_cells else [node.name]
    value = mat73.loadmat(Path(node.file.filename), only_include=included, verbose=False)
    for name in node.name.strip("/").split("/"):
        value = value[name]
    return _tree(value)


def _tree(value: Any) -> Any:
    """Return the tree of what mat73 gave: a cell array as a list of rows, and a struct array field by field."""
    if value is None:
        return _EMPTY_OR_OBJECT
    if isinstance(value, list):
        entries = [_tree(entry) for entry in value]
        if len(entries) == 1 and not isinstance(entries[0], dict):
            return entries[0]
        # A column of cells comes as rows of one cell each.
        entries = [each[0] if isinstance(each, CellArray) and len(each) == 1 else each for each in entries]
        is_grid = all(isinstance(entry, CellArray) for entry in entries)
        return [list(row) for row in entries] if is_grid else CellArray(entries)
    if not isinstance(value, dict):
        return None if isinstance(value, str) and not value else value
    fields = {name: _tree(entry) for name, entry in value.items()}
    lengths = {len(field) if isinstance(field, CellArray) else None for field in fields.values()}
    if len(lengths) != 1 or None in lengths:
        return fields
    return CellArray(dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True))
