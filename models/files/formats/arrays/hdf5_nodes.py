"""HDF5's groups and datasets as members, without ever leaving the file."""

import posixpath
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import h5py
import numpy as np

from wattwait.models.files.formats.arrays.matlab_values import text_of, text_shape
from wattwait.models.files.formats.arrays.members import Members, stored
from wattwait.models.files.formats.arrays.records import array_member, plain_values
from wattwait.models.files.formats.arrays.sparse_parts import compressed, sparse_stored
from wattwait.models.files.reading import STATED_KEYS
from wattwait.models.network.gains import GAIN_KEYS
from wattwait.models.network.network import KEYS
from wattwait.models.support.errors import InputError, warn
from wattwait.models.support.limits import DEEPEST_NESTING

_ELSEWHERE = "is kept in another file, which is never opened. Name that file, or copy the array into this one."
_OPTIONAL_KEYS = {*KEYS, *STATED_KEYS} - {*GAIN_KEYS, "noise", "name"}
"""A network is valid without these, so nothing else would tell that one was passed over."""


def group_members(group: Any, value_of: Callable[[Any], Any]) -> Members:
    names = [name for name in group if not name.startswith("#")]
    warn_of_attributes(group)
    links = [name for name in names if isinstance(group.get(name, getlink=True), h5py.SoftLink)]
    aliases = [name for name in links if name == "gain" or name not in (*KEYS, *STATED_KEYS)]
    return Members({name: partial(lambda name: value_of(child(group, name)), name) for name in names}, aliases)


def child(group: Any, name: str, hops: int = 0) -> Any:
    """h5py would follow a link into another file."""
    link = group.get(name, getlink=True)
    if isinstance(link, h5py.ExternalLink):
        raise InputError(_ELSEWHERE)
    if not isinstance(link, h5py.SoftLink):
        return stored_here(group[name])
    if hops > DEEPEST_NESTING or len(link.path) > 1000:
        raise InputError("is a link that leads nowhere. Save the array itself.")
    node = group.file
    for part in filter(None, posixpath.normpath(posixpath.join(group.name, link.path)).split("/")):
        node = child(node, part, hops + 1)
    return node


def stored_here(node: Any) -> Any:
    if isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
        raise InputError(_ELSEWHERE)
    if not isinstance(node, h5py.Dataset | h5py.Group):
        raise InputError("is a named type, not an array.")
    return node


def holds_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is h5py.Reference


def dataset_member(node: Any, is_column_major: bool) -> Any:
    """A program that stores arrays by column gives HDF5 their axes in reverse."""
    if node.shape is None:
        return None
    read, dtype = partial(_read, node.file, node.ref), node.dtype
    if h5py.check_string_dtype(dtype):
        return stored(node.shape, partial(read, as_text=True), dtype.itemsize)
    if dtype.base.kind == "O" and not h5py.check_vlen_dtype(dtype):
        raise InputError("holds references to other arrays. Name those, or save one numeric array.")
    shape = (*node.shape, *dtype.shape)
    if is_column_major:
        return array_member(shape[::-1], dtype.base, lambda: read().T)
    return array_member(shape, dtype.base, read)


def logical_member(node: Any) -> Any:
    """Return an array of true and false, which MATLAB and Octave store as numbers, by column."""
    read = partial(_read, node.file, node.ref)
    return array_member(node.shape[::-1], np.dtype(bool), lambda: read().T.astype(bool))


def text_member(node: Any, code_type: str) -> Any:
    """A matrix of characters, stored by column."""
    read, shape = partial(_read, node.file, node.ref), node.shape[::-1] if node.ndim > 1 else (1,)
    return stored(text_shape(shape), lambda: text_of(read().T.astype(code_type)), more_bytes=8 * node.size)


def sparse_member(group: Any, shape: tuple[int, int], parts: tuple[str, str, str]) -> Any:
    """`parts` name its values, their rows, and where each column starts."""
    if parts[0] not in group:
        from scipy.sparse import coo_array

        return sparse_stored(shape, partial(coo_array, shape), 0)
    nodes = [child(group, part) for part in parts]
    size = sum(node.size * max(node.dtype.itemsize, 8) for node in nodes)

    def read() -> Any:
        return compressed("csc", shape, *(plain_values(np.asarray(node[()])) for node in nodes))

    return sparse_stored(shape, read, size, nodes[0].dtype.itemsize)


def _read(file: Any, reference: Any, as_text: bool = False) -> Any:
    """By reference, since a dataset that stays open takes kilobytes, and a cell array has many."""
    node = file[reference]
    return np.asarray(node.asstr("utf-8")[()]).tolist() if as_text else np.asarray(node[()])


def warn_of_attributes(node: Any) -> None:
    for name in node.attrs:
        if name in _OPTIONAL_KEYS and not (isinstance(node, h5py.Group) and name in node):
            remedy = "If it is the network's, save it as a dataset, or give it with --set."
            warn(f"The attribute {name} of {node.name} is not read. {remedy}")
        elif name.lower() in ("unit", "units") and (unit := re.search(r"(?i)\b(db[mw]?|mw)\b", str(node.attrs[name]))):
            remedy = "Gains in dB need --gain-unit, and powers must be in W."
            warn(f"The attribute {name} of {node.name} says {unit[0]}, but is not applied to the numbers. {remedy}")
        elif name in ("scale_factor", "add_offset"):
            warn(f"The attribute {name} of {node.name} is not applied to the numbers. Save them unscaled.")
