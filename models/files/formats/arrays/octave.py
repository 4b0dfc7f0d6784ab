"""A variable of Octave's `save -hdf5`: a marked group with a `type` and a `value`, which is stored by column."""

import math
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np

from wattwait.models.files.formats.arrays.hdf5_nodes import (
    child,
    dataset_member,
    group_members,
    logical_member,
    sparse_member,
    text_member,
)
from wattwait.models.files.formats.arrays.matlab_values import only_for
from wattwait.models.files.formats.arrays.members import Allowance, Cells, Stored, stored, struct_array

MARK = "OCTAVE_NEW_FORMAT"


def variable(group: Any, value_of: Callable[[Any], Any], allowance: Allowance, depth: int) -> Any:
    """`value_of` reads the variables inside it."""
    kind, node = _small(group, "type").item(), child(group, "value")
    kind = (kind.decode() if isinstance(kind, bytes) else kind).rstrip("\0")
    if "OCTAVE_EMPTY_MATRIX" in group.attrs or "OCTAVE_EMPTY_MATRIX" in node.attrs:
        return None
    if kind == "cell":
        sides = _sides(node)
        allowance.spend(math.prod(sides), depth)
        names = sorted((name for name in node if name != "dims"), key=lambda name: int(name.lstrip("_")))
        return Cells.by_column([value_of(child(node, name)) for name in names], sides)
    if kind in ("struct", "scalar struct"):
        allowance.spend(len(node), depth)
        if not (fields := group_members(node, value_of)):
            return None
        return fields if kind == "scalar struct" else _struct_array(node, fields, allowance, depth)
    if kind.startswith("sparse"):
        return sparse_member(node, (int(_small(node, "nr")), int(_small(node, "nc"))), ("data", "ridx", "cidx"))
    if isinstance(node, h5py.Group):
        return only_for("Octave", kind)
    if kind.endswith("string"):
        return text_member(node, "u1")
    if kind.endswith("range"):
        return _range(_small(group, "value"), node.attrs.get("OCTAVE_RANGE_NELEM"))
    value = logical_member(node) if kind.startswith("bool") else dataset_member(node, is_column_major=True)
    return value if isinstance(value, Stored) else np.atleast_2d(value)


def _small(group: Any, name: str) -> Any:
    if (node := child(group, name)).nbytes > 1000:
        raise ValueError(f"its {name} is too long")
    return np.asarray(node[()])


def _sides(cell: Any) -> tuple[int, ...]:
    sides = tuple(_small(cell, "dims").ravel().tolist()[::-1])
    if min(sides) < 0 or math.prod(sides) != len(cell) - 1:
        raise ValueError("a cell array lacks some of its cells")
    return sides


def _struct_array(node: Any, fields: Any, allowance: Allowance, depth: int) -> Any:
    first = child(node, next(iter(fields)))
    if "OCTAVE_EMPTY_MATRIX" in first.attrs:
        return None
    sides = _sides(child(first, "value"))
    allowance.spend(math.prod(sides) * len(fields), depth)
    return struct_array(fields, sides)


def _range(ends: Any, count: Any) -> Any:
    """base:increment:limit. Octave lets the last step pass the limit by a rounding error, and then cuts it back."""
    base, limit, increment = (float(ends[name]) for name in ("base", "limit", "increment"))
    length = int(math.floor((limit - base) / increment * (1 + 1e-15)) + 1 if count is None else count)
    if length < 1:
        return None
    low, high = sorted((base, limit))
    return stored((1, length), lambda: np.clip(base + increment * np.arange(length), low, high)[None])
