"""Locks between processes, also on a file system that has no `flock`.

The system frees an `flock` when its owner dies. Without it, the lock is a marker file that names its owner, and a
killed process leaves that behind. filelock removes a marker whose owner is provably dead, which it can know only on
the owner's machine.
"""

import errno
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

_NO_FLOCK = (errno.ENOLCK, errno.EOPNOTSUPP)
"""NFS and some other file systems answer `flock` with these. After ENOSYS, filelock turns to a marker by itself."""
_TAKEOVER_SECONDS = 3.0
"""filelock removes a stale marker on one attempt and locks on the next. It first watches an empty one for 2 s."""
_CACHE_PATIENCE_SECONDS = 120.0
"""A process waits this long for the cache, which is longer than compiling usually takes."""
_RETRY_SECONDS = 0.05


def take_lock(path: Path) -> BaseFileLock:
    """Acquire the lock and return it. Raise filelock's Timeout if it has an owner who may be alive."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "flock not supported")
        lock: BaseFileLock = FileLock(path)
        try:
            lock.acquire(timeout=0)
            return lock
        except Timeout:
            # An `flock` has a live owner. A marker may be stale, and gets more time below.
            if not isinstance(lock, SoftFileLock):
                raise
        except OSError as error:
            if error.errno not in _NO_FLOCK:
                raise
    marker = SoftFileLock(path)
    marker.acquire(timeout=_TAKEOVER_SECONDS)
    return marker


@contextmanager
def cache_lock(path: Path, *, wait: bool = True) -> Iterator[bool]:
    """Try to hold the lock during the block, and yield whether that worked.

    The lock only saves doing some work twice, so the block runs even without it.
    """
    try:
        lock = _wait_for(path) if wait else take_lock(path)
    except OSError:  # filelock's Timeout is one too
        lock = None
    try:
        yield lock is not None
    finally:
        if lock is not None:
            with suppress(OSError):
                lock.release()


def _wait_for(path: Path) -> BaseFileLock:
    """Return the lock once it can be taken. Raise filelock's Timeout if that takes too long."""
    deadline = time.monotonic() + _CACHE_PATIENCE_SECONDS
    while True:
        _remove_old_marker(path)
        try:
            return take_lock(path)
        except Timeout:
            if time.monotonic() > deadline:
                raise
        time.sleep(_RETRY_SECONDS)


def _remove_old_marker(path: Path) -> None:
    """Delete a marker that is older than anyone would wait, since its owner may have died on another machine."""
    with suppress(OSError):
        found = path.stat()
        # The file of an `flock` is empty, and must stay.
        is_marker = found.st_size > 0
        age = time.time() - found.st_mtime
        if is_marker and age > _CACHE_PATIENCE_SECONDS:
            path.unlink()
