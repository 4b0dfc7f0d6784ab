"""Shared memory in which a worker says what it is doing, so that its limits can be enforced from outside."""

import math
import mmap
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from wattwait.models.compiled import clock

GRACE_SECONDS = 1.0
"""A solver is told its deadline. This long after it, its process is killed."""
IDLE = -1

_LAYOUT = struct.Struct("=qddd")


class State(NamedTuple):
    task: int = IDLE
    began: float = math.nan
    """When the timed part began; NaN outside it."""
    kill_at: float = math.inf
    most_bytes: float = math.inf


def slot_path(folder: Path, pid: int) -> Path:
    return folder / f"{pid}.slot"


def read_slot(folder: Path, pid: int) -> State | None:
    """None until the worker has started."""
    try:
        return State(*_LAYOUT.unpack(slot_path(folder, pid).read_bytes()))
    except (OSError, struct.error):
        return None


def resident_bytes(process: psutil.Process) -> int:
    """With the processes that it started."""
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += member.memory_info().rss
    return total


class Slot:
    """The worker's end."""

    def __init__(self, folder: Path) -> None:
        path = slot_path(folder, os.getpid())
        path.write_bytes(_LAYOUT.pack(*State()))
        with path.open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), _LAYOUT.size)
        self._process = psutil.Process()
        self._beside = resident_bytes(self._process) - self._process.memory_info().rss
        self.state = State()
        self.peak_megabytes: float | None = None

    def write(self, state: State) -> None:
        self.state = state
        self._memory[:] = _LAYOUT.pack(*state)

    @contextmanager
    def limits(self, seconds: float | None, megabytes: float | None, *, timed: bool = True) -> Iterator[None]:
        """Memory counts from what the worker holds now, so that libraries and earlier runs cost a solver nothing."""
        outside, held = self.state, _reset_peak()
        most = math.inf
        if megabytes:
            most = (held or self._process.memory_info().rss) + self._beside + 1e6 * megabytes
        now = clock()
        self.write(State(outside.task, now if timed else math.nan, now + (seconds or math.inf) + GRACE_SECONDS, most))
        try:
            yield
        finally:
            self.write(outside)
            if held and timed:
                self.peak_megabytes = max(self.peak_megabytes or 0.0, (_peak() - held) / 1e6)


def _reset_peak() -> int | None:
    """Linux can restart its high-water mark of memory. Returns the bytes held now, or None elsewhere."""
    try:
        control = os.open("/proc/self/clear_refs", os.O_WRONLY)
        try:
            os.write(control, b"5")
        finally:
            os.close(control)
        return _peak()
    except (OSError, IndexError):
        return None


def _peak() -> int:
    status = os.open("/proc/self/status", os.O_RDONLY)
    try:
        return 1024 * int(os.read(status, 4096).partition(b"VmHWM:")[2].split(None, 1)[0])
    finally:
        os.close(status)
