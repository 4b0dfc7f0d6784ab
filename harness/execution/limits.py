"""Shared memory in which a worker states its limits, so that they can be enforced from outside.

A solver that hangs cannot stop itself. So before each step, the worker writes a `State` through its `LimitsWriter`.
The main process reads that through a `LimitsReader`, and kills the worker if it passes what it stated.
"""

import math
import mmap
import os
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from wattwait.harness.execution.memory import own_held_bytes, peak, reset_peak
from wattwait.models.support.native import clock

GRACE_SECONDS = 1.0
"""A solver is told its deadline. This long after it, its process is killed."""
PREPARATION_SECONDS = 900.0
"""The limit on imports, compilation and loading weights, unless the run's own limit is longer."""
_LEAST_EVALUATION_SECONDS = 5.0
"""The harness's own calls to a user's objective get twice the run's limit, but at least this long."""

_STATE_LAYOUT = struct.Struct("=dddd")
_STOP_FLAG_AT = _STATE_LAYOUT.size
"""The byte after the state is the only one that is written from outside. It asks a search to stop."""


class State(NamedTuple):
    """What a worker is doing, and within what limits. The defaults are those of an idle worker."""

    began: float = math.nan
    """The time at which the timed part of a run began. It is NaN outside one."""
    kill_at: float = math.inf
    most_bytes: float = math.inf
    gap: float = math.nan
    """The gap that a search has reached. It is NaN outside one."""


class LimitsReader:
    """The main process's end of the shared memory. It makes the file that both ends use."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._file.write(_STATE_LAYOUT.pack(*State()) + b"\0")

    def fileno(self) -> int:
        return self._file.fileno()

    def state(self) -> State:
        packed = os.pread(self.fileno(), _STATE_LAYOUT.size, 0)
        return State(*_STATE_LAYOUT.unpack(packed))

    def ask_search_to_stop(self) -> None:
        os.pwrite(self.fileno(), b"\1", _STOP_FLAG_AT)

    def close(self) -> None:
        self._file.close()


class LimitsWriter:
    """The worker's end of the shared memory. Each method gives a context, inside which its limits hold."""

    def __init__(self, file: int) -> None:
        self._memory = mmap.mmap(file, _STOP_FLAG_AT + 1)
        os.close(file)
        self.peak_megabytes: float | None = None
        """The most memory that a timed part has added since this was last set to None."""

    @contextmanager
    def timed(self, seconds: float | None, megabytes: float | None, spent: float = 0.0) -> Iterator[None]:
        """Hold the timed part of a run to its limits, and note its peak of memory.

        Memory counts from what the worker holds now, so that libraries and earlier runs cost a solver nothing.
        `spent` is the time that the run has already taken in another process.
        """
        most_bytes = own_held_bytes() + 1e6 * megabytes if megabytes else math.inf
        held_before = reset_peak()
        began = clock() - spent
        with self._stating(State(began, _kill_time(began, seconds), most_bytes)):
            yield
        if held_before:
            added_megabytes = (peak() - held_before) / 1e6
            self.peak_megabytes = max(self.peak_megabytes or 0.0, added_megabytes)

    @contextmanager
    def timed_in_turns(
        self, seconds: float | None, megabytes: float | None
    ) -> Iterator[Callable[[float | None], None]]:
        """Hold an episode to its limits, of which the time counts only in the solver's turns.

        The function that this gives takes the seconds spent so far as a turn begins, and None as it ends.
        """
        with self.timed(None, megabytes):
            between_turns = State(*_STATE_LAYOUT.unpack_from(self._memory))

            def keep_time(spent: float | None) -> None:
                if spent is None:
                    self._write(between_turns)
                    return
                began = clock() - spent
                self._write(State(began, _kill_time(began, seconds), between_turns.most_bytes))

            yield keep_time

    def untimed(self, seconds: float | None) -> AbstractContextManager[None]:
        """Limit work that is no part of a run's time."""
        return self._stating(State(kill_at=_kill_time(clock(), seconds)))

    def preparing(self, time_limit: float | None = None) -> AbstractContextManager[None]:
        """Limit imports, compilation and the loading of weights."""
        return self.untimed(max(PREPARATION_SECONDS, time_limit or 0))

    def evaluating(self, time_limit: float | None) -> AbstractContextManager[None]:
        """Limit the harness's own calls to a user's objective or formulation, which may hang as a solver may."""
        if not time_limit:
            return self.untimed(None)
        return self.untimed(max(_LEAST_EVALUATION_SECONDS, 2 * time_limit))

    @contextmanager
    def searching(self, seconds: float) -> Iterator[Callable[[float], bool]]:
        """Give a function that states a search's gap so far, and tells whether the search should stop.

        A search keeps its own time, so it is killed only long after that.
        """
        state = State(kill_at=clock() + seconds + PREPARATION_SECONDS, gap=math.inf)

        def follower(gap: float) -> bool:
            self._write(state._replace(gap=gap))
            return bool(self._memory[_STOP_FLAG_AT])

        with self._stating(state):
            yield follower

    @contextmanager
    def _stating(self, state: State) -> Iterator[None]:
        """Hold this state during the block, and the idle state after it."""
        self._write(state)
        try:
            yield
        finally:
            self._write(State())

    def _write(self, state: State) -> None:
        self._memory[:_STOP_FLAG_AT] = _STATE_LAYOUT.pack(*state)


def _kill_time(began: float, seconds: float | None) -> float:
    if not seconds:
        return math.inf
    return began + seconds + GRACE_SECONDS
