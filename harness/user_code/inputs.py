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
from typing import Any, NamedTuple, Self

from wattwait.harness.machine import identity, worker_environment
from wattwait.harness.user_code.ownership import Ownership, file_digest, in_environment
from wattwait.models.support.cache import cache_folder
from wattwait.models.support.errors import warn
from wattwait.models.support.overwriting import unguarded

Inputs = dict[str, str]
"""A hash of each input, by the file's absolute path or by `$` and the variable's name."""

# These two take the place of a file's hash.
_ABSENT = "absent"
_UNSTEADY = "it changed while it was in use"

_WRITING_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_MOST_DATA_FILES = 256
"""Each run is stored with the whole table, which would grow without end for a solver that has a file per network."""
_LOOKUP_DEPTH = 4
"""The frames from a lookup in `os.environ` back to the code that called `os.getenv`."""
_VARIABLE_DIGITS = 6
"""Results get shared, and a variable may hold a password. So few digits of a hash show a change, but not the value."""

_watches: list["InputWatch"] = []
"""The watches that are open. Only the innermost, which is the last, is told what is read."""


class _Stamp(NamedTuple):
    """What changes when a file is written. It takes far less time to get than a hash."""

    inode: int
    size: int
    modified_ns: int


class InputWatch:
    """Inside this, what the process reads is noted. It leaves out what the process writes, and installed libraries.

    A file only gets a stamp when it is opened. It is hashed later, by `inputs`, so that no timed run pays for that.
    """

    def __init__(
        self, named: Iterable[Path], known: Iterable[str] = (), *, has_own_temporary_folder: bool = False
    ) -> None:
        """The `named` files count as read, although Python may never open them.

        `known` are the hashes of files that the identity of a run already covers.
        """
        self._known_digests = set(known)
        self._ownership = Ownership()
        self._ignored_folders = [Path("/proc"), Path("/sys"), Path("/dev"), cache_folder("").absolute()]
        if has_own_temporary_folder:
            self._ignored_folders.append(Path(tempfile.gettempdir()))

        self._first_environment = dict(os.environ)
        self._read_variables: set[str] = set()

        self._first_stamps: dict[str, _Stamp | None] = {}
        """Each file's stamp when it was first read."""
        self._unhashed: list[str] = []
        self._file_digests: Inputs = {}
        self._written: set[str] = set()
        self._only_named: set[str] = set()
        """The named files that Python has not opened."""
        self._data_file_count = 0
        self._is_hashing = False
        for path in named:
            self.note_file(str(path), os.O_RDONLY)
            self._only_named.add(str(path))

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
        """Return all that has been read so far, except for the files and variables that the process has written."""
        self._hash_new_files()
        inputs = {path: digest for path, digest in self._file_digests.items() if path not in self._written}
        for name in sorted(self._read_variables):
            was_written = os.getenv(name) != self._first_environment.get(name)
            if not was_written:
                inputs[f"${name}"] = _variable_digest(name)
        return inputs

    def note_file(self, path: str, flags: int) -> None:
        """Note that a file is about to be opened, with these flags of `os.open`."""
        if self._is_hashing:
            return
        self._only_named.discard(path)
        if flags & _WRITING_FLAGS:
            self._written.add(path)
        elif Path(path).parent.name == "__pycache__" and path.endswith(".pyc"):
            self._note_bytecode(path)
        elif path not in self._first_stamps:
            self._first_stamps[path] = _stamp(path)
            self._unhashed.append(path)
        elif path in self._file_digests and self._has_changed(path):
            self._file_digests[path] = _UNSTEADY

    def note_variable(self, name: str) -> None:
        """Note that an environment variable is being read."""
        self._read_variables.add(name)

    def _note_bytecode(self, path: str) -> None:
        """Note a module's source in place of its cached bytecode."""
        with suppress(ValueError):  # it is another tool's, such as pytest's
            source = importlib.util.source_from_cache(path)
            if self._ownership.is_users(source):
                # Bytecode can miss an edit made within one second. On this error Python opens the source instead.
                raise FileNotFoundError(path)
            self.note_file(source, os.O_RDONLY)

    def _has_changed(self, path: str) -> bool:
        return _stamp(path) != self._first_stamps[path]

    def _hash_new_files(self) -> None:
        self._is_hashing = True
        try:
            with unguarded():  # to hash a file is not to use it
                while self._unhashed:
                    path = self._unhashed.pop(0)
                    if self._counts_as_input(path):
                        self._hash(path)
        finally:
            self._is_hashing = False

    def _counts_as_input(self, path: str) -> bool:
        file = Path(path)
        if path in self._written or in_environment(file):
            return False
        if any(file.is_relative_to(folder) for folder in self._ignored_folders):
            return False
        if file.suffix == ".py":
            return self._ownership.is_editable(path)
        return self._data_file_count < _MOST_DATA_FILES

    def _hash(self, path: str) -> None:
        digest = _digest_or_absent(path)
        if self._has_changed(path):
            if digest == _ABSENT or path in self._only_named:
                return  # a temporary file, such as the answer of a child process, or one that native code writes
            digest = _UNSTEADY
        if digest in self._known_digests:
            return
        self._file_digests[path] = digest
        if Path(path).suffix != ".py":
            self._data_file_count += 1


class InputVersions:
    """The inputs that one command's runs have read so far."""

    def __init__(self) -> None:
        self._first_digests: Inputs = {}
        self._has_warned = False

    def add(self, inputs: Mapping[str, str]) -> None:
        """Take in a run's inputs. Warn, once, if a file is not what an earlier run of this command read."""
        for name, digest in inputs.items():
            first_digest = self._first_digests.setdefault(name, digest)
            has_changed = digest != first_digest or digest == _UNSTEADY
            if has_changed and not self._has_warned:
                self._has_warned = True
                warn(f"{name} changed while your code was using it. If it holds a model, run the command again.")


def current_digest(name: str) -> str:
    """Return the hash that an input would be noted with now."""
    if name.startswith("$"):
        return _variable_digest(name.removeprefix("$"))
    return _digest_or_absent(name)


def _variable_digest(name: str) -> str:
    return identity(name, worker_environment().get(name))[:_VARIABLE_DIGITS]


def _digest_or_absent(path: str) -> str:
    if _stamp(path) is None:
        return _ABSENT
    try:
        return file_digest(Path(path))
    except OSError:
        return _ABSENT


def _stamp(path: str) -> _Stamp | None:
    """Return a file's stamp, or None if there is no ordinary file. A pipe is none, since reading it would hang."""
    try:
        found = Path(path).stat()
    except (OSError, ValueError):
        return None
    if not stat.S_ISREG(found.st_mode):
        return None
    return _Stamp(found.st_ino, found.st_size, found.st_mtime_ns)


@cache
def _install_hook() -> None:
    """Add the audit hook, once. Python cannot remove one, so it serves all watches."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or not _watches:
            return
        if isinstance(arguments[0], int):
            return  # it is the descriptor of a file that is open already
        path, _mode, flags = arguments
        absolute = Path(os.fsdecode(path)).absolute()
        _watches[-1].note_file(str(absolute), flags)

    sys.addaudithook(hook)


@cache
def _watched_environ(usual: Any) -> Any:
    """Return a subclass for `os.environ` that notes lookups, since reading a variable raises no audit event."""

    class WatchedEnviron(usual):  # type: ignore[misc]
        def __getitem__(self, name: str) -> Any:
            if _watches and _is_named_by_user(name):
                _watches[-1].note_variable(name)
            return super().__getitem__(name)

    return WatchedEnviron


def _is_named_by_user(name: str) -> bool:
    """Tell whether the variable that is being looked up stands, as a constant, in the user's code that asks for it.

    So a copy of the whole environment does not count, nor does a library's lookup: those differ at every login.
    """
    stack = traceback.walk_stack(inspect.currentframe())
    callers = itertools.islice(stack, 1, 1 + _LOOKUP_DEPTH)
    naming_files = [frame.f_code.co_filename for frame, _line in callers if name in frame.f_code.co_consts]
    return any(not file.startswith("<frozen ") and not in_environment(Path(file)) for file in naming_files)
