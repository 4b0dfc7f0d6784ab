"""Measuring how much memory a worker holds now, and the most that it has held. All sizes are in bytes."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

_RESET_PEAK = b"5"
"""Written to /proc/self/clear_refs, this sets the peak back to what the process holds now."""
_STATUS_BYTES = 4096
"""This much of /proc/self/status is read, to find the line with the peak."""


def held_bytes(worker: int, keeper: int) -> int:
    """Return what the worker and all that it started hold. A page that several of them share counts once."""
    try:
        processes = psutil.Process(keeper).children(recursive=True)
    except psutil.Error:
        return 0
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            share = None
            if len(processes) > 1:
                share = _share_of(process.pid, with_files=process.pid == worker)
            total += process.memory_info().rss if share is None else share
    return total


def own_held_bytes() -> int:
    """Return `held_bytes`, from inside the worker. That is quick for a worker with no children."""
    if _may_have_children():
        return held_bytes(worker=os.getpid(), keeper=os.getppid())
    return int(psutil.Process().memory_info().rss)


def reset_peak() -> int | None:
    """Start this process's peak afresh, and return what it holds now. Only Linux can, so elsewhere return None."""
    try:
        control = os.open("/proc/self/clear_refs", os.O_WRONLY)
        try:
            os.write(control, _RESET_PEAK)
        finally:
            os.close(control)
        return peak()
    except (OSError, IndexError):
        return None


def peak() -> int:
    """Return the most that this process has held since `reset_peak`."""
    status = os.open("/proc/self/status", os.O_RDONLY)
    try:
        return _size_in(os.read(status, _STATUS_BYTES), b"VmHWM:")
    finally:
        os.close(status)


def _may_have_children() -> bool:
    """Tell whether this process has a child, without waiting for it. Where the system cannot say, assume so."""
    if not hasattr(os, "waitid"):
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _share_of(pid: int, *, with_files: bool) -> int | None:
    """Return a process's memory, with each page split among those that share it. Return None if Linux does not say.

    Libraries and other mapped files are added only `with_files`, so that they count for the worker alone.
    """
    try:
        shares = Path(f"/proc/{pid}/smaps_rollup").read_bytes()
        total = _size_in(shares, b"Pss_Anon:") + _size_in(shares, b"Pss_Shmem:")
        if with_files:
            total += _size_in(Path(f"/proc/{pid}/status").read_bytes(), b"RssFile:")
    except (OSError, IndexError):
        return None
    return total


def _size_in(listing: bytes, name: bytes) -> int:
    """Return the size on a line such as `VmHWM:  1234 kB`. Raise IndexError if there is no such line."""
    _, _, after_name = listing.partition(name)
    kibibytes = int(after_name.split(maxsplit=1)[0])
    return 1024 * kibibytes
