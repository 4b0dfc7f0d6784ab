"""HDF5 files, as any program writes them. What MATLAB or Octave marked is left to their own readers."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wattwait.files.containers import attempted, variables_of
from wattwait.files.dotted_names import numbered
from wattwait.files.formats import matlab_v73, octave
from wattwait.files.formats.datasets import dataset, member_of
from wattwait.files.reading import FILE_KEYS, STATED_KEYS, Reading
from wattwait.files.sparse import in_parts
from wattwait.files.variables import Contents, Variable, as_aliases, unreadable
from wattwait.models.network.gains import GAIN_KEYS
from wattwait.models.network.keys import KEYS
from wattwait.models.support.errors import InputError, warn
from wattwait.models.support.limits import MOST_MEMBERS

_OPTIONAL_KEYS = {*KEYS, *STATED_KEYS} - {*GAIN_KEYS, "noise", "name"}
"""A network is valid without these, so nothing else would tell that one was passed over."""


@contextmanager
def open_hdf5(path: Path, reading: Reading) -> Iterator[Contents]:
    import h5py

    with h5py.File(path, "r") as file:
        yield variables_of(Hdf5Walk(path, reading).tree(file, ()))


class Hdf5Walk:
    """It counts the members that it has seen, since groups that share their members can promise billions."""

    def __init__(self, path: Path, reading: Reading) -> None:
        with path.open("rb") as stream:
            self._has_matlab_header = stream.read(6) == b"MATLAB"
        self._is_named_mat = path.suffix.lower() == ".mat"
        self._reading = reading
        self._seen = 0
        self._unmentioned = set(_OPTIONAL_KEYS)

    def tree(self, node: Any, around: tuple[Any, ...]) -> Any:
        """Return the tree of a group or a dataset. `around` is the groups that hold it."""
        import h5py

        is_dataset = isinstance(node, h5py.Dataset)
        if matlab_v73.MARK in node.attrs or (is_dataset and self._has_matlab_header):
            return matlab_v73.variable(node, self._reading)
        if is_dataset and self._is_named_mat:
            raise InputError(
                "It has none of MATLAB's or Octave's marks, so the order of its axes is not known. "
                "Rename the file to .h5, and say --rows transmitters if it was written by column."
            )
        self._warn_of_attributes(node)
        if is_dataset:
            return _with_attributes(dataset(node), node)
        if node in around:
            raise InputError("It holds itself. Save plain numeric arrays.")
        inside = partial(self._member, around=(*around, node))
        if octave.MARK in node.attrs:
            return octave.variable(node, inside)
        return {name: inside(node, name) for name in node if not name.startswith("#")}

    def _warn_of_attributes(self, node: Any) -> None:
        """Warn once of each attribute that is named as a key."""
        for name in sorted(self._unmentioned.intersection(node.attrs)):
            self._unmentioned.remove(name)
            remedy = "If it is the network's, save it as a dataset, or give it with --set."
            warn(f"The attribute {name} of {node.name} is not read. {remedy}")

    def _member(self, group: Any, name: str, around: tuple[Any, ...]) -> Any:
        import h5py

        self._seen += 1
        if self._seen > MOST_MEMBERS:
            return unreadable(f"The file passes the limit of {MOST_MEMBERS:,} members. Save one numeric array instead.")
        tree = attempted(lambda: self.tree(member_of(group, name), around))
        is_link = isinstance(group.get(name, getlink=True), h5py.SoftLink)
        if is_link and name not in FILE_KEYS:
            return as_aliases(variables_of(tree))
        return tree


def _with_attributes(tree: Any, node: Any) -> Any:
    """Return a dataset's tree with the unit that its attributes state."""
    for name in node.attrs:
        if name in ("scale_factor", "add_offset"):
            return unreadable(f"Its attribute {name} would have to be applied to the numbers. Save them unscaled.")
        unit = name.lower() in ("unit", "units") and re.search(r"(?i)\b(db[mw]?|mw)\b", str(node.attrs[name]))
        if unit and isinstance(tree, Variable):
            tree = replace(tree, unit="dB" if unit[0].lower() == "db" else unit[0])
    return tree


def save_hdf5(path: Path, keys: dict[str, Any]) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        for name, value in numbered(in_parts(keys)).items():
            file[name.replace(".", "/")] = value
