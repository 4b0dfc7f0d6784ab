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
"""A file is known by its device and its inode, which all its names share."""

_destinations: ContextVar[Mapping[_FileId, Path] | None] = ContextVar("destinations", default=None)


class _DestinationRead(BaseException):
    """A guarded file was opened for reading.

    This is no `Exception`, so that neither a reader nor a user's code can take it for a damaged file and go on.
    """


@contextmanager
def guarding(destinations: Iterable[Path | None]) -> Iterator[None]:
    """End the block with an InputError if it reads one of these files, by any name."""
    existing = _existing_files(destinations)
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
    """Let the block open a destination, to see what would be replaced."""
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
        # The destination has been replaced, and a new file has got its old inode.
        return
    other_name = "" if Path(path) == destination else f", as {path}"
    raise _DestinationRead(
        f"This would overwrite {destination}, which it also reads{other_name}. "
        "Choose another destination, or read from a copy."
    )


def real_path(destination: Path) -> Path:
    """Return where a write would land.

    Writing makes missing folders, so `new/../a` is `a` even while `new` is absent.
    """
    return Path(os.path.realpath(destination))


def _existing_files(destinations: Iterable[Path | None]) -> dict[_FileId, Path]:
    """Return the destinations that already exist, by their ids."""
    existing = {}
    for path in destinations:
        if not path:
            continue
        file_id = _file_id(real_path(path))
        if file_id is not None:
            existing[file_id] = path
    return existing


def _file_id(path: str | os.PathLike[str]) -> _FileId | None:
    """Return the id of the file, or None if there is no such file."""
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    return found.st_dev, found.st_ino


@cache
def _install_hook() -> None:
    """Add the audit hook, once. Python cannot remove one, so it is not added until a destination already exists."""
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    """Check each file that is opened by its name, unless it is only written."""
    if event != "open":
        return
    path, _, flags = arguments
    is_descriptor = isinstance(path, int)
    is_write_only = flags & os.O_ACCMODE == os.O_WRONLY
    if not is_descriptor and not is_write_only:
        check_input(os.fsdecode(path))
