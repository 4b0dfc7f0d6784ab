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
"""What NFS and some other file systems answer. After ENOSYS, filelock turns to a marker by itself."""
_TAKEOVER_SECONDS = 3.0
"""filelock removes a stale marker on one attempt and locks on the next. It first watches an empty one for 2 s."""
_CACHE_PATIENCE_SECONDS = 120.0
"""Longer than compiling usually takes."""
_RETRY_SECONDS = 0.05


def take_lock(path: Path) -> BaseFileLock:
    """The lock, acquired. Raises filelock's Timeout if it has an owner who may be alive."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "flock not supported")
        lock: BaseFileLock = FileLock(path)
        try:
            lock.acquire(timeout=0)
            return lock
        except Timeout:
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
    """Gives whether the lock is held. It only saves doing some work twice, so the block runs even if it is not."""
    try:
        lock = _wait_for(path) if wait else take_lock(path)
    except OSError:  # a Timeout too
        lock = None
    try:
        yield lock is not None
    finally:
        if lock is not None:
            with suppress(OSError):
                lock.release()


def _wait_for(path: Path) -> BaseFileLock:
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
    """Its owner may have died on another machine. The file of an `flock` is empty, and must stay."""
    with suppress(OSError):
        found = path.stat()
        if found.st_size and time.time() - found.st_mtime > _CACHE_PATIENCE_SECONDS:
            path.unlink()
