"""The files and environment variables that a user's code reads while it runs.

A stored answer is stale once one of them has changed. Python's audit hook reports each file that Python itself opens,
imported modules included. What native code or a child process reads is left to `named_files.py` and `spot_checks.py`.
"""

import importlib.util
import inspect
import itertools
import os
import stat
import sys
import tempfile
import traceback
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

from wattwait.harness.machine import identity, worker_environment
from wattwait.harness.user_code.ownership import Ownership, file_digest, in_environment
from wattwait.models.support.cache import cache_folder
from wattwait.models.support.errors import warn
from wattwait.models.support.overwriting import unguarded

Inputs = dict[str, str]
"""A hash of each input, by the file's absolute path or by `$` and the variable's name."""

_ABSENT = "absent"
_UNSTEADY = "it changed while it was in use"
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_MOST_DATA_FILES = 256
"""Each run is stored with the whole table, which would grow without end for a solver that has a file per network."""
_LOOKUP_DEPTH = 4
"""The frames from a lookup in `os.environ` back to the code that called `os.getenv`."""

_watches: list["InputWatch"] = []


class InputWatch:
    """Inside this, what the process reads is noted. It leaves out what the process writes, and installed libraries."""

    def __init__(
        self, named: Iterable[Path], known: Iterable[str] = (), *, has_own_temporary_folder: bool = False
    ) -> None:
        """The `named` files count as read, although Python may never open them.

        `known` are the hashes of files that the identity of a run already covers.
        """
        self._known = set(known)
        self._ownership = Ownership()
        self._ignored = [Path("/proc"), Path("/sys"), Path("/dev"), cache_folder("").absolute()]
        if has_own_temporary_folder:
            self._ignored.append(Path(tempfile.gettempdir()))
        self._first_environment = dict(os.environ)
        self._stamps: dict[str, tuple[int, ...] | None] = {}
        self._unhashed: list[str] = []
        self._written: set[str] = set()
        self._only_named: set[str] = set()
        self._variables: set[str] = set()
        self._files: Inputs = {}
        self._data_files = 0
        self._is_hashing = False
        for path in map(str, named):
            self.note_file(path, os.O_RDONLY)
            self._only_named.add(path)

    def __enter__(self) -> Self:
        self._ownership.is_editable(__file__)  # its first call imports modules, which must not come back here
        _install_hook()
        self._environ_class = type(os.environ)
        os.environ.__class__ = _watched_environ(self._environ_class)
        _watches.append(self)
        return self

    def __exit__(self, *_error: object) -> None:
        _watches.remove(self)
        os.environ.__class__ = self._environ_class

    def inputs(self) -> Inputs:
        """Return all that has been read so far. Files are hashed here, so that no timed run pays for that."""
        self._is_hashing = True
        try:
            with unguarded():  # to hash a file is not to use it
                while self._unhashed:
                    self._hash(self._unhashed.pop(0))
        finally:
            self._is_hashing = False
        files = {path: digest for path, digest in self._files.items() if path not in self._written}
        names = [name for name in sorted(self._variables) if os.getenv(name) == self._first_environment.get(name)]
        return files | {f"${name}": _variable_digest(name) for name in names}

    def note_file(self, path: str, flags: int) -> None:
        if self._is_hashing:
            return
        self._only_named.discard(path)
        if flags & _WRITING:
            self._written.add(path)
        elif Path(path).parent.name == "__pycache__" and path.endswith(".pyc"):
            self._note_bytecode(path)
        elif path not in self._stamps:
            self._stamps[path] = _stamp(path)
            self._unhashed.append(path)
        elif path in self._files and _stamp(path) != self._stamps[path]:
            self._files[path] = _UNSTEADY

    def note_variable(self, name: str) -> None:
        self._variables.add(name)

    def _note_bytecode(self, path: str) -> None:
        with suppress(ValueError):  # another tool's, such as pytest's
            source = importlib.util.source_from_cache(path)
            if self._ownership.is_users(source):
                # Bytecode can miss an edit made within one second. On this error Python opens the source instead.
                raise FileNotFoundError(path)
            self.note_file(source, os.O_RDONLY)

    def _hash(self, path: str) -> None:
        file = Path(path)
        is_source = file.suffix == ".py"
        if path in self._written or in_environment(file) or any(map(file.is_relative_to, self._ignored)):
            return
        if is_source and not self._ownership.is_editable(path):
            return
        if not is_source and self._data_files >= _MOST_DATA_FILES:
            return
        digest = _file_digest(path)
        if _stamp(path) != self._stamps[path]:
            if digest == _ABSENT or path in self._only_named:
                return  # a temporary file, such as the answer of a child process, or one that native code writes
            digest = _UNSTEADY
        if digest not in self._known:
            self._files[path] = digest
            self._data_files += not is_source


class InputVersions:
    """The inputs that one command's runs have read so far."""

    def __init__(self) -> None:
        self._first: Inputs = {}
        self._has_warned = False

    def add(self, inputs: Mapping[str, str]) -> None:
        """Warn, once, if a file is not what an earlier run of this command read."""
        for name, digest in inputs.items():
            has_changed = self._first.setdefault(name, digest) != digest or digest == _UNSTEADY
            if has_changed and not self._has_warned:
                self._has_warned = True
                warn(f"{name} changed while your code was using it. If it holds a model, run the command again.")


def current_digest(name: str) -> str:
    """Return the hash that an input would be noted with now."""
    return _variable_digest(name[1:]) if name.startswith("$") else _file_digest(name)


def _variable_digest(name: str) -> str:
    # Results get shared, and a variable may hold a password. So few digits show a change, but not the value.
    return identity(name, worker_environment().get(name))[:6]


def _file_digest(path: str) -> str:
    try:
        return file_digest(Path(path)) if _stamp(path) else _ABSENT
    except OSError:
        return _ABSENT


def _stamp(path: str) -> tuple[int, ...] | None:
    """Return what changes when a file is written, or None if there is no ordinary file. Reading a pipe would hang."""
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    return (found.st_ino, found.st_size, found.st_mtime_ns) if stat.S_ISREG(found.st_mode) else None


@cache
def _install_hook() -> None:
    """Python cannot remove an audit hook, so there is one for all watches."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _watches and not isinstance(arguments[0], int):
            path, _mode, flags = arguments
            _watches[-1].note_file(str(Path(os.fsdecode(path)).absolute()), flags)

    sys.addaudithook(hook)


@cache
def _watched_environ(usual: Any) -> Any:
    """Return a subclass for `os.environ`, since reading a variable raises no audit event."""

    class WatchedEnviron(usual):  # type: ignore[misc]
        def __getitem__(self, name: str) -> Any:
            if _watches and _is_named_by_user(name):
                _watches[-1].note_variable(name)
            return super().__getitem__(name)

    return WatchedEnviron


def _is_named_by_user(name: str) -> bool:
    """A copy of the whole environment does not count, nor does a library's lookup: those differ at every login."""
    callers = itertools.islice(traceback.walk_stack(inspect.currentframe()), 1, 1 + _LOOKUP_DEPTH)
    naming_files = [frame.f_code.co_filename for frame, _ in callers if name in frame.f_code.co_consts]
    return any(not file.startswith("<frozen ") and not in_environment(Path(file)) for file in naming_files)
