"""How much memory a worker holds."""

import os
from contextlib import suppress
from pathlib import Path

import psutil


def held_bytes(worker: int, keeper: int) -> int:
    """With all that it started. A page that several of them share counts once."""
    total = 0
    with suppress(psutil.Error):
        family = psutil.Process(keeper).children(recursive=True)
        for member in family:
            with suppress(psutil.Error):
                share = _share_of(member.pid, with_files=member.pid == worker) if len(family) > 1 else None
                total += member.memory_info().rss if share is None else share
    return total


def own_held_bytes() -> int:
    """`held_bytes` from inside, which is quick for a worker with no children."""
    with suppress(AttributeError):  # not every system has waitid
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return int(psutil.Process().memory_info().rss)
    return held_bytes(os.getpid(), os.getppid())


def _share_of(pid: int, *, with_files: bool) -> int | None:
    """Linux splits each page among those that share it. Libraries and other files count for the worker alone."""
    try:
        shares = Path(f"/proc/{pid}/smaps_rollup").read_bytes()
        files = _field(Path(f"/proc/{pid}/status").read_bytes(), b"RssFile:") if with_files else 0
        return _field(shares, b"Pss_Anon:") + _field(shares, b"Pss_Shmem:") + files
    except (OSError, IndexError):
        return None


def reset_peak() -> int | None:
    """Linux can restart this process's high-water mark. Returns the bytes held now, or None elsewhere."""
    try:
        control = os.open("/proc/self/clear_refs", os.O_WRONLY)
        try:
            os.write(control, b"5")
        finally:
            os.close(control)
        return peak()
    except (OSError, IndexError):
        return None


def peak() -> int:
    status = os.open("/proc/self/status", os.O_RDONLY)
    try:
        return _field(os.read(status, 4096), b"VmHWM:")
    finally:
        os.close(status)


def _field(listing: bytes, name: bytes) -> int:
    return 1024 * int(listing.partition(name)[2].split(None, 1)[0])
