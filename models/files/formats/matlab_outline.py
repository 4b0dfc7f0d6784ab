"""The shapes inside a .mat file of v5 to v7. SciPy tells those in a struct or a cell array only by loading it."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from wattwait.models.files.formats.binary import OUTLINED_PAST, stand_in

_HEADER_BYTES, _COMPRESSED, _CHUNK_BYTES = 128, 15, 1 << 16
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8", 16: "u1"}
_DTYPES |= {17: "u2", 18: "u4"}


class Variable:
    """The bytes of one variable, from front to back. What is skipped is unpacked only to get at what follows."""

    def __init__(self, stream: IO[bytes], order: str, compressed: bool) -> None:
        self.stream, self.order = stream, order
        self.unpacker = zlib.decompressobj() if compressed else None
        self.position = 0
        """Of the next read. Raise it to skip."""
        self.reached = 0

    def tag(self) -> tuple[int, int]:
        """The next element's type and size."""
        kind, size = struct.unpack(f"{self.order}II", self._read(8))
        return kind, size

    def numbers(self) -> Any:
        (kind,) = struct.unpack(f"{self.order}I", self._read(4))
        # Up to four bytes share their tag's eight.
        size, kind = divmod(kind, 1 << 16)
        if not size:
            (size,) = struct.unpack(f"{self.order}I", self._read(4))
        values = np.frombuffer(self._read(size), self.order + _DTYPES[kind])
        self.position += -self.position % 8
        return values

    def _read(self, size: int) -> bytes:
        if self.unpacker is None:
            self.stream.seek(self.position - self.reached, 1)
            data = self.stream.read(size)
        else:
            while self.reached < self.position:
                self.reached += len(self._unpack(min(self.position - self.reached, 16 * _CHUNK_BYTES)))
            data = self._unpack(size)
        self.position = self.reached = self.position + size
        return data

    def _unpack(self, size: int) -> bytes:
        assert self.unpacker
        data = bytearray()
        while len(data) < size:
            packed = self.unpacker.unconsumed_tail or self.stream.read(_CHUNK_BYTES)
            more = self.unpacker.decompress(packed, size - len(data))
            if not more and (self.unpacker.eof or not packed):
                raise EOFError("a compressed variable ends too soon")
            data += more
        return bytes(data)


def variables(path: Path) -> Iterator[tuple[Variable, int]]:
    """Each variable, just past its tag, and its size once unpacked."""
    with path.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(_HEADER_BYTES)[-2:])
        while order and len(tag := stream.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = stream.tell() + size
            variable = Variable(stream, order, kind == _COMPRESSED)
            yield variable, variable.tag()[1] if kind == _COMPRESSED else size
            stream.seek(end)


def outline_v5(path: Path) -> dict[str, Any]:
    named = (_matrix(variable) for variable, size in variables(path) if size)
    return {name: value for name, value in named if name and not name.startswith("__")}


def _matrix(variable: Variable) -> tuple[str, Any]:
    kind = int(variable.numbers()[0]) & 0xFF
    shape = tuple(variable.numbers().tolist())
    return _text(variable.numbers()), _contents(variable, kind, shape)


def _contents(variable: Variable, kind: int, shape: tuple[int, ...]) -> Any:
    size = math.prod(shape)
    if size == 0:
        return None
    if kind == _STRUCT and size == 1:
        width, names = int(variable.numbers()[0]), variable.numbers()
        return {_text(names[start : start + width]): _inner(variable) for start in range(0, len(names), width)}
    if kind == _CELL:
        # Only cells of one shape make a stack, and cells of anything but numbers make no matrix.
        first = _inner(variable)
        return stand_in((size, *first.shape)) if isinstance(first, np.ndarray) and first.size > 1 else [first]
    if kind == _CHAR:
        return _text(variable.numbers()) if size <= OUTLINED_PAST else ""
    if kind in _NUMERIC and size <= OUTLINED_PAST:
        return variable.numbers().reshape(shape, order="F")
    return stand_in(shape)


def _inner(variable: Variable) -> Any:
    size = variable.tag()[1]
    end = variable.position + size
    value = _matrix(variable)[1] if size else None
    variable.position = end
    return value


def _text(codes: Any) -> str:
    return "".join(map(chr, codes.tolist())).partition("\0")[0]
