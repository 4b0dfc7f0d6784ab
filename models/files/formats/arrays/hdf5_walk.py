"""The members of an HDF5 file: plain, or as MATLAB's v7.3 or Octave's -hdf5 lays them out."""

from functools import partial
from typing import Any

import h5py
import numpy as np

from wattwait.models.files.formats.arrays import octave
from wattwait.models.files.formats.arrays.hdf5_nodes import (
    child,
    dataset_member,
    group_members,
    holds_references,
    logical_member,
    sparse_member,
    stored_here,
    text_member,
    warn_of_attributes,
)
from wattwait.models.files.formats.arrays.matlab_values import only_for
from wattwait.models.files.formats.arrays.members import Allowance, Cells, attempted, struct_array
from wattwait.models.files.formats.arrays.sparse_parts import are_parts, from_parts
from wattwait.models.support.errors import InputError, warn

_PLAIN_CLASSES = {"", "double", "single", "logical", "char", "cell", "struct", "canonical empty"}
_PLAIN_CLASSES |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_GROUP_CELLS = 20
"""What a plain group counts as, so that groups that share their members run out soon."""


class Hdf5Walk:
    def __init__(self, has_matlab_header: bool, is_named_mat: bool) -> None:
        self._has_header, self._is_matlab = has_matlab_header, has_matlab_header or is_named_mat
        self._allowance = Allowance()

    def value(self, node: Any, around: tuple[Any, ...] = ()) -> Any:
        """`around` is the groups and cell arrays that hold it."""
        attributes = set(node.attrs)
        is_group = isinstance(node, h5py.Group)
        if (is_group or holds_references(node)) and node in around:
            raise InputError("holds itself. Save plain numeric arrays.")
        if is_group and octave.MARK in attributes:
            return octave.variable(node, partial(self.value, around=(*around, node)), self._allowance, len(around))
        kind = _text(node.attrs["MATLAB_class"]) if "MATLAB_class" in attributes else ""
        if kind not in _PLAIN_CLASSES:
            return only_for("MATLAB", kind.replace("_", " "))
        if "MATLAB_empty" in attributes and node.attrs["MATLAB_empty"]:
            return None
        if "MATLAB_sparse" in attributes:
            shape = int(node.attrs["MATLAB_sparse"]), len(child(node, "jc")) - 1
            return sparse_member(node, shape, ("data", "ir", "jc"))
        if is_group:
            return self._group(node, kind, (*around, node))
        if holds_references(node) and (kind or self._is_matlab):
            return self._cells(node, (*around, node))
        if kind == "char":
            return text_member(node, "u2")
        if kind == "logical":
            return logical_member(node)
        warn_of_attributes(node)
        if self._is_matlab and not (self._has_header or kind) and sum(side > 1 for side in node.shape or ()) > 1:
            warn(
                f"{node.name} has none of MATLAB's marks, but is read with its axes reversed, as in any .mat file. "
                "If MATLAB did not write the file, rename it to .h5."
            )
        return dataset_member(node, self._is_matlab or bool(kind))

    def _group(self, group: Any, kind: str, around: tuple[Any, ...]) -> Any:
        self._allowance.spend(len(group) if kind else _GROUP_CELLS, len(around))
        if len(around) > 1 and (kind or self._is_matlab) and (first := _first_field(group)) is not None:
            self._allowance.spend(first.size * len(group), len(around))
            columns = group_members(group, partial(self.value, around=around))
            return struct_array(columns, first.shape[::-1])
        members = group_members(group, partial(self.value, around=around))
        return attempted(partial(from_parts, members)) if are_parts(members) else members

    def _cells(self, node: Any, around: tuple[Any, ...]) -> Cells:
        self._allowance.spend(node.size, len(around))
        file = node.file
        cells = [self.value(stored_here(file[reference]), around) for reference in np.ravel(node[()])]
        return Cells.by_column(cells, node.shape[::-1])


def _first_field(group: Any) -> Any:
    """Of a struct array. Each of its fields holds references, as a cell array does, but has no class."""
    name = next(iter(group), None)
    if name is None or not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    return node if holds_references(node := group[name]) and "MATLAB_class" not in node.attrs else None


def _text(attribute: Any) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else str(attribute)
