"""The one form of everything that a file holds: named arrays, with what the file says of their axes and units."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from wattwait.models.support.arrays import is_scipy_sparse
from wattwait.models.support.errors import InputError, library_errors, unknown, warn
from wattwait.models.support.limits import MOST_BINARY_BYTES, check_bytes

INSTANCES = "instances"
LINKS = "links"
RECEIVERS = "receivers"
TRANSMITTERS = "transmitters"
FLATTENED = "flattened gains"
ENTRIES = "entries"
"""The axis counts lists that were saved one by one, as in a cell array. They are instances, if that fits."""
LISTED = "listed"
"""The axis runs along a list that stands by itself, in a cell or as a user typed it. It counts links, if that fits."""

DECIBELS = "dB"
"""This unit does not say whether the numbers are gains or losses."""

_MOST_LISTED = 40

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Dimension:
    """What a file says of one axis of an array."""

    counts: str | None = None
    labels: tuple[str, ...] = ()
    is_named: bool = False
    """Whether the file says what the labels are. An index with no name may only count the rows."""
    are_positions: bool = False
    """Whether the labels are positions in a stack, as in the labels that wattwait writes."""
    hint: str = ""
    """A label that tells the two ends of a link apart, such as bs0 against ue0, but does not say which this is."""
    places: tuple[int, ...] = ()
    """Across a table, the number of each column in the file."""
    gaps: tuple[int, ...] = ()
    """Down a table, for each row of empty cells, how many rows of numbers come before it."""


class Prominence(Enum):
    """How much it matters that a variable is not read."""

    MAIN = auto()
    """It is one of the things that the file holds, and a choice among those must be clear."""
    EXTRA = auto()
    """It stands beside them. Leaving it out takes only a word."""
    ALIAS = auto()
    """It is another view of the same numbers, and is found only by its name."""


@dataclass(frozen=True, eq=False)
class Variable:
    """An array that is read when its values are first needed. Until then nothing in it can be at fault."""

    shape: tuple[int, ...]
    read: Callable[[], Any]
    axes: tuple[Dimension, ...] = ()
    """There is one for each axis, or none if the file says nothing of them."""
    unit: str | None = None
    ids: Dimension | None = None
    """The instances' ids, where they are an array of their own, so that their axis is not known."""
    stored: int | None = None
    """For a sparse matrix, the number of its entries."""
    is_ragged: bool = False
    """Whether it has one axis, and entries that are arrays of several shapes."""
    rivals: tuple["Variable", ...] = ()
    """Other readings of a table whose first row or column could be labels. Only its shape can tell."""
    prominence: Prominence = Prominence.MAIN
    notes: tuple[str, ...] = ()
    """The text beside it that is not read, and needs a mention. All that holds a digit does."""
    doubt: str = ""
    """Why it is not taken for the key of its name unless the user asks for that."""
    fault: str = ""
    """Why it cannot be read, if that is known beforehand."""

    @cached_property
    def values(self) -> Any:
        """The NumPy array, or the SciPy matrix. One with text or gaps in it holds objects, and None for a gap."""
        self.refuse_if_unreadable()
        numbers = self.size if self.stored is None else 2 * self.stored
        check_bytes("Unpacked, the array", 8 * numbers, MOST_BINARY_BYTES)
        with library_errors("It is not readable"):
            return self.read()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def long_axes(self) -> list[int]:
        """The axes whose length is not 1. Programs add and drop the others freely."""
        return [axis for axis, side in enumerate(self.shape) if side != 1]

    @property
    def long_sides(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.long_axes)

    @property
    def dimensions(self) -> tuple[Dimension, ...]:
        """There is one for each axis, even if the file says nothing of them."""
        return self.axes or (Dimension(),) * len(self.shape)

    @property
    def is_table(self) -> bool:
        """Whether it is laid out in a file's own rows and columns."""
        return bool(self.axes and self.axes[-1].places)

    @property
    def readings(self) -> tuple["Variable", ...]:
        """This variable, and then its rivals."""
        return self, *self.rivals

    def has_axis_for(self, *things: str) -> bool:
        """Tell whether some axis is known to count one of these things."""
        return any(axis.counts in things for axis in self.axes)

    def refuse_if_unreadable(self) -> None:
        if self.fault:
            raise InputError(self.fault)

    def counting(self, axis: int, counts: str) -> "Variable":
        """Return this variable with one axis known to count these things."""
        axes = list(self.dimensions)
        axes[axis] = replace(axes[axis], counts=counts)
        rivals = tuple(rival.counting(axis, counts) for rival in self.rivals)
        return replace(self, axes=tuple(axes), rivals=rivals)

    def loaded(self) -> "Variable":
        """Return this variable with its values in memory, so that it outlives its file."""
        values = self.values
        return replace(self, read=lambda: values, rivals=tuple(rival.loaded() for rival in self.rivals))


Contents = Mapping[str, Variable]
"""Dots in a name lead into a struct, a group or a sheet. An array with no name of its own has the empty name."""


def holding(values: Any, **said: Any) -> Variable:
    """Return the variable of an array or a SciPy matrix that is in memory."""
    stored = values.nnz if is_scipy_sparse(values) else None
    return Variable(tuple(values.shape), lambda: values, stored=stored, **said)


EMPTY = holding(np.empty(0))


def unreadable(fault: str) -> Variable:
    """Return a variable that is an error only where it is used."""
    return Variable((), lambda: None, fault=fault)


def as_aliases(contents: Contents) -> dict[str, Variable]:
    """Return these variables so that each is found only by its name."""
    return {name: replace(variable, prominence=Prominence.ALIAS) for name, variable in contents.items()}


def dotted(outer: str, inner: str) -> str:
    return f"{outer}.{inner}" if outer and inner else outer or inner


def under(contents: Mapping[str, Entry], outer: str) -> dict[str, Entry]:
    """Return what lies inside `outer`, by the rest of each name. `outer` itself gets the empty name."""
    if not outer:
        return dict(contents)
    inside = {name: variable for name, variable in contents.items() if name.startswith(f"{outer}.") or name == outer}
    return {name[len(outer) + 1 :]: variable for name, variable in inside.items()}


def main_variables(contents: Contents) -> dict[str, Variable]:
    return {name: variable for name, variable in contents.items() if variable.prominence is Prominence.MAIN}


def full_name(contents: Contents, name: str) -> str:
    """Return the file's own spelling of a name that a user gave, such as `runs/p`, `Noise`, or a column of a sheet."""
    wanted = name.strip("/").replace("/", ".")
    for spelling in (name, wanted):
        if under(contents, spelling):
            return spelling
    wanted = _plainly(wanted)
    alike = [each for each in contents if _plainly(each) == wanted]
    inside = [each for each in contents if _plainly(each).endswith(f".{wanted}")]
    for found in (alike, inside):
        if len(found) == 1:
            return found[0]
    if list(contents) == [""]:
        raise InputError(f"The file holds one array with no name, so {name!r} cannot be picked. Leave the name out.")
    known = [each for each in main_variables(contents) if each] or [each for each in contents if each]
    raise unknown("variable", name, known[:_MOST_LISTED])


def _plainly(name: str) -> str:
    return name.lower().replace(" ", "_").replace("-", "_").replace("/", ".")


def listing(contents: Contents) -> str:
    """Return the variables' names for a message, each with its shape."""
    described = []
    for name, variable in list(contents.items())[:_MOST_LISTED]:
        shape = f" ({sides_text(variable)})" if variable.size > 1 else ""
        described.append(f"{name or 'an array'}{shape}")
    more = f" and {len(contents) - _MOST_LISTED:,} more" if len(contents) > _MOST_LISTED else ""
    return ", ".join(described) + more or "nothing"


def sides_text(variable: Variable) -> str:
    return "×".join(map(str, variable.shape)) or "a single number"


def warn_of_unread(file: object, variables: Iterable[Variable], others: Iterable[str] = ()) -> None:
    """Say which text beside these variables is left out, and which `others` are."""
    notes = dict.fromkeys(note for variable in variables for note in variable.notes)
    unread = [*notes, *others]
    if unread:
        more = f"; and {len(unread) - _MOST_LISTED:,} more" if len(unread) > _MOST_LISTED else ""
        warn(f"Not read from {file}: {'; '.join(unread[:_MOST_LISTED])}{more}.")
