"""The guard that keeps a command from overwriting a file that it reads.

A command names its destinations first, and reads its input inside `guarding`. Python's audit hook reports each file
that is opened, so no reader has to know of the guard, and the files that a user's code opens count too.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from wattwait.models.support.errors import InputError

_FileId = tuple[int, int]
"""The device and the inode, which every name of a file shares."""

_destinations: ContextVar[Mapping[_FileId, Path] | None] = ContextVar("destinations", default=None)


class _DestinationRead(BaseException):
    """It is no `Exception`, so that neither a reader nor a user's code can take it for a damaged file and go on."""


@contextmanager
def guarding(destinations: Iterable[Path | None]) -> Iterator[None]:
    """Inside this, reading one of these files by any name ends the block with an InputError."""
    existing = {file_id: path for path in destinations if path and (file_id := _file_id(real_path(path)))}
    if existing:
        _install_hook()
    token = _destinations.set(existing)
    try:
        yield
    except _DestinationRead as refusal:
        raise InputError(str(refusal)) from None
    finally:
        _destinations.reset(token)


@contextmanager
def unguarded() -> Iterator[None]:
    """Inside this, a destination may be opened, to see what would be replaced."""
    with guarding([]):
        yield


def check_input(path: str | os.PathLike[str]) -> None:
    """Refuse this file if it is a guarded destination. Call it for a file that only another process opens."""
    destinations = _destinations.get()
    if not destinations:
        return
    file_id = _file_id(path)
    if file_id is None or file_id not in destinations:
        return
    destination = destinations[file_id]
    if _file_id(real_path(destination)) != file_id:
        return  # it has been replaced, and a new file has got its old inode
    other_name = "" if Path(path) == destination else f", as {path}"
    raise _DestinationRead(
        f"This would overwrite {destination}, which it also reads{other_name}. "
        "Choose another destination, or read from a copy."
    )


def real_path(destination: Path) -> Path:
    """Where a write would land. Writing makes missing folders, so `new/../a` is `a` even while `new` is absent."""
    return Path(os.path.realpath(destination))


def _file_id(path: str | os.PathLike[str]) -> _FileId | None:
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    return found.st_dev, found.st_ino


@cache
def _install_hook() -> None:
    """Python cannot remove an audit hook, so there is only one, and none until a destination already exists."""
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open":
        return
    path, _, flags = arguments
    is_descriptor = isinstance(path, int)
    is_write_only = flags & os.O_ACCMODE == os.O_WRONLY
    if not is_descriptor and not is_write_only:
        check_input(os.fsdecode(path))
