"""The members of a .mat file of v5 to v7.

SciPy's reader can only load a variable whole, with whatever a struct hides, and a damaged file can crash it.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from wattwait.models.files.formats.arrays.matlab_stream import UTF8, Variable, variables
from wattwait.models.files.formats.arrays.matlab_values import only_for, text_of, text_shape
from wattwait.models.files.formats.arrays.members import (
    Allowance,
    Cells,
    Members,
    Stored,
    Unreadable,
    attempted,
    stored,
)
from wattwait.models.files.formats.arrays.sparse_parts import compressed, sparse_stored
from wattwait.models.support.errors import InputError

_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_NUMERIC = range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200
_MOST_AXES, _LONGEST_NAME, _LONGEST_NAMES = 32, 4096, 10_000_000


class _Header(NamedTuple):
    name: str
    kind: int
    flags: int
    shape: tuple[int, ...]
    nonzeros: int
    end: int
    """The position past the array, by its tag."""


def v5_members(stream: IO[bytes]) -> Members:
    finders: dict[str, Any] = {}
    allowance = Allowance()
    for number, variable in enumerate(variables(stream), 1):
        header = attempted(partial(_header, variable))
        variable.rewind()
        if isinstance(header, Unreadable):
            finders[f"variable {number}"] = partial(replace, header)
        elif header.name and not header.name.startswith("__"):  # the nameless one holds the insides of objects
            finders[header.name] = partial(_variable, variable, header, allowance)
    return Members(finders)


def _header(variable: Variable) -> _Header:
    size = variable.matrix_size()
    end = variable.position + size
    if not size:
        return _Header("", _CELL, 0, (0, 0), 0, end)
    flags, nonzeros = variable.numbers(2).tolist()
    shape = () if flags & 0xFF == _OPAQUE else tuple(variable.numbers(_MOST_AXES).tolist())
    if min(shape, default=0) < 0:
        raise ValueError("an array has a negative size")
    return _Header(_name(variable.numbers(_LONGEST_NAME)), flags & 0xFF, flags, shape, nonzeros, end)


def _name(codes: Any) -> str:
    return str(codes.tobytes().partition(b"\0")[0].decode("utf-8", "replace"))


def _variable(variable: Variable, header: _Header, allowance: Allowance) -> Any:
    def verified(value: Any) -> Any:
        variable.verify(header.end)
        return value

    def checked(array: Stored) -> Stored:
        return replace(array, read=lambda: verified(array.read()), sparse=array.sparse and checked(array.sparse))

    value = _value(variable, header, allowance, 0)
    if isinstance(value, Stored):
        return checked(value)
    return value if isinstance(value, Unreadable) else verified(value)


def _value(variable: Variable, header: _Header, allowance: Allowance, depth: int) -> Any:
    kind, shape, size = header.kind, header.shape, math.prod(header.shape)
    if kind == _OPAQUE:
        variable.numbers(_LONGEST_NAME)  # the system of classes
        return only_for("MATLAB", _name(variable.numbers(_LONGEST_NAME)))
    if kind == _FUNCTION:
        return only_for("MATLAB", "function handle")
    if size == 0:
        return None
    if kind == _CELL:
        allowance.spend(size, depth)
        return Cells.by_column([_inner(variable, allowance, depth) for _ in range(size)], shape)
    if kind in (_STRUCT, _OBJECT):
        return _structs(variable, header, allowance, depth)
    read = partial(_array, variable, variable.position, header)
    if kind == _CHAR:
        return stored(text_shape(shape), read, more_bytes=4 * size)
    if kind == _SPARSE:
        item_bytes = 16 if header.flags & _COMPLEX else 8
        return sparse_stored(shape, read, (item_bytes + 8) * header.nonzeros + 8 * shape[-1], item_bytes)
    if kind not in _NUMERIC:
        raise ValueError(f"no array is of class {kind}")
    return stored(shape, read, 16 if header.flags & _COMPLEX else 8)


def _structs(variable: Variable, header: _Header, allowance: Allowance, depth: int) -> Any:
    if header.kind == _OBJECT:
        variable.numbers(_LONGEST_NAME)  # its class
    (width,), codes = variable.numbers(1).tolist(), variable.numbers(_LONGEST_NAMES)
    if not len(codes):
        return None
    names, size = [_name(row) for row in codes.reshape(-1, width)], math.prod(header.shape)
    allowance.spend(size * len(names), depth)
    # Old versions of MATLAB could repeat a name. Which field it then means is not known.
    counts, seen = Counter(names), Counter[str]()
    repeats = {
        name: Unreadable(f"is the name of {count} fields. Pick one of _0_{name} to _{count - 1}_{name}.")
        for name, count in counts.items()
        if count > 1
    }
    for index, name in enumerate(names):
        names[index] = f"_{seen[name]}_{name}" if name in repeats else name
        seen[name] += 1
    rows = [{name: _inner(variable, allowance, depth) for name in names} | repeats for _ in range(size)]
    return rows[0] if size == 1 else Cells.by_column(rows, header.shape)


def _inner(variable: Variable, allowance: Allowance, depth: int) -> Any:
    header = _header(variable)
    try:
        value = _value(variable, header, allowance, depth + 1)
    except InputError as error:
        value = Unreadable(str(error))
    # Octave can overstate the size of a short text, so a size is believed only for what is skipped.
    if value is None or isinstance(value, Stored | Unreadable):
        variable.position = header.end
    return value


def _array(variable: Variable, position: int, header: _Header) -> Any:
    variable.position = position
    shape, size = header.shape, math.prod(header.shape)
    if header.kind == _CHAR:
        return _text(variable, shape)
    if header.kind != _SPARSE:
        values = _numbers(variable, header, size).reshape(shape, order="F")
        return values.astype(bool) if header.flags & _LOGICAL else values
    most = max(header.nonzeros, 1)
    rows, starts = variable.numbers(most), variable.numbers(shape[1] + 1)
    if not header.flags & _LOGICAL:
        return compressed("csc", shape, _numbers(variable, header, most), rows, starts)
    variable.skip()  # MATLAB mislabels the bytes of a logical one as doubles
    return compressed("csc", shape, np.ones(len(rows)), rows, starts)


def _numbers(variable: Variable, header: _Header, most: int) -> Any:
    real = variable.numbers(most)
    if not header.flags & _COMPLEX:
        return real
    imaginary = variable.numbers(most).reshape(real.shape)
    joined = real.astype(np.result_type(real, imaginary, np.complex64))
    joined.imag = imaginary
    return joined


def _text(variable: Variable, shape: tuple[int, ...]) -> Any:
    size = math.prod(shape)
    kind, codes = variable.element(4 * size)
    if not len(codes):  # some programs store blanks as no bytes at all
        codes = np.full(size, ord(" "), "u1")
    if shape[0] == 1:
        return text_of(codes)
    if kind == UTF8 and len(codes) != size:  # the shape counts characters, not bytes
        codes = np.frombuffer(codes.tobytes().decode().encode("utf-32-le"), "<u4")
    return text_of(codes.reshape((shape[0], -1), order="F"))
