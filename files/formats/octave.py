"""A variable of Octave's `save -hdf5`: a marked group with a `type` and a `value`. No library reads these."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wattwait.files.containers import cell_array
from wattwait.files.formats.datasets import by_column, logical, member_of, sparse_matrix, text
from wattwait.files.variables import Variable, unreadable

MARK = "OCTAVE_NEW_FORMAT"
_EMPTY = "OCTAVE_EMPTY_MATRIX"
_MOST_SMALL_BYTES = 1000

Inside = Callable[[Any, str], Any]
"""It returns the tree of a group's member."""


def variable(group: Any, inside: Inside) -> Any:
    """Return the tree of one variable."""
    kind = _small(group, "type").item()
    kind = (kind.decode() if isinstance(kind, bytes) else kind).rstrip("\0")
    node = member_of(group, "value")
    if _EMPTY in group.attrs or _EMPTY in node.attrs:
        return None
    if kind == "cell":
        return cell_array(_cells(node, inside))
    if kind == "scalar struct":
        return {name: inside(node, name) for name in node}
    if kind == "struct":
        return _struct_array(node, inside)
    if kind.startswith("sparse"):
        shape = int(_small(node, "nr")), int(_small(node, "nc"))
        return sparse_matrix(node, shape, ("data", "ridx", "cidx"), is_logical="bool" in kind)
    if not hasattr(node, "dtype"):
        return unreadable(
            f"It is an Octave {kind}, which only it can read. Save numbers, text, structs or cell arrays."
        )
    if kind.endswith("string"):
        return text(node, "utf-8")
    if kind.endswith("range"):
        return _range(_small(group, "value"), node.attrs.get("OCTAVE_RANGE_NELEM"))
    return logical(node) if kind.startswith("bool") else by_column(node)


def _small(group: Any, name: str) -> Any:
    node = member_of(group, name)
    if node.nbytes > _MOST_SMALL_BYTES:
        raise ValueError(f"its {name} is too long")
    return np.asarray(node[()])


def _cells(node: Any, inside: Inside) -> Any:
    """Return the trees of a cell array's cells, in an array of its shape."""
    sides = _small(node, "dims").ravel()[::-1]
    names = sorted((name for name in node if name != "dims"), key=lambda name: int(name.lstrip("_")))
    cells = np.fromiter((inside(node, name) for name in names), dtype=object)
    return cells.reshape(sides, order="F")


def _struct_array(node: Any, inside: Inside) -> Any:
    """Return the tree of a struct array, which Octave stores as a cell array for each field."""
    fields = {name: member_of(node, name) for name in node}
    if not fields or any(_EMPTY in field.attrs for field in fields.values()):
        return None
    columns = [_cells(member_of(field, "value"), inside) for field in fields.values()]
    rows = zip(*(column.flat for column in columns), strict=True)
    structs = np.fromiter((dict(zip(fields, row, strict=True)) for row in rows), dtype=object)
    return structs[0] if len(structs) == 1 else cell_array(structs.reshape(columns[0].shape))


def _range(ends: Any, count: Any) -> Variable:
    """Return base:increment:limit. Octave lets the last step pass the limit by a rounding error, and cuts it back."""
    base, limit, increment = (float(ends[name]) for name in ("base", "limit", "increment"))
    if count is None:
        count = math.floor((limit - base) / increment * (1 + 1e-15)) + 1
    length = max(int(count), 0)
    low, high = sorted((base, limit))
    return Variable((length,), lambda: np.clip(base + increment * np.arange(length), low, high))
