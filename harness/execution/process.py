"""A worker process, from outside: starting it, calling it, and killing it at its limits.

We start a keeper, and the keeper forks the worker. Three things connect us to them:

- the channel, a socket that carries calls to the worker and its replies back;
- the limits file, which is shared memory in which the worker states its limits;
- the lifeline, a socket to the keeper. Closing it kills the worker. If the worker dies first, it carries the exit code.
"""

import math
import os
import pickle
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from wattwait.harness.execution.keeper import kill_group
from wattwait.harness.execution.limits import GRACE_SECONDS, LimitsReader
from wattwait.harness.execution.memory import held_bytes
from wattwait.harness.execution.task import Call, Record
from wattwait.harness.machine import worker_environment
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.native import clock
from wattwait.models.support.streams import STDERR_DESCRIPTOR

_POLL_SECONDS = 0.02
"""How often the limits of a busy worker are checked."""
_CLEAN_UP_SECONDS = 10.0
"""How long a keeper may take to clean up after its worker."""
_STOP_SECONDS = 5.0
"""How long a search that was asked to stop may take to reply."""
_MEMORY_CHECK_SPACING = 5
"""Checks of memory are this many times their own duration apart. On a crowded machine, listing processes is slow."""
TRIES = 3
"""How often a call is sent, if its worker keeps being ended from outside."""

_EXIT_CODE_BYTES = 16
_KEEPER_PROGRAM = """
import sys
channel, lifeline, limits_descriptor, scratch, *search_path = sys.argv[1:]
sys.path[:] = search_path
from wattwait.harness.execution.keeper import main
main(int(channel), int(lifeline), int(limits_descriptor), scratch)
"""


class CallEndedError(Exception):
    """The call crashed or was killed. `record` says so as a row of the store."""

    def __init__(self, status: Status, message: str, seconds: float | None = None) -> None:
        self.record: Record = {"status": status, "message": message, "seconds": seconds}


class WorkerLostError(CallEndedError):
    """The worker was ended from outside, which is no fault of what it was running."""


class CancelledError(Exception):
    """The call was given up, because its pool is closing."""


class Process:
    """A fresh interpreter that holds one worker. It inherits no handlers, modules or main script."""

    def __init__(self, worker_class: type, cancelled: threading.Event | None = None) -> None:
        """Start the process, and wait until it can take calls. Setting `cancelled` ends any wait for it."""
        self._worker_class = worker_class
        self._cancelled = cancelled or threading.Event()
        self._scratch = tempfile.mkdtemp(prefix="wattwait-")
        self._limits_file = LimitsReader()
        self._worker_pid = 0
        """It is 0 until the worker has sent it."""
        self.gap = math.nan
        """The gap of the search that the worker is running, or NaN if there is none."""

        channel, their_channel = socket.socketpair()
        self._lifeline, their_lifeline = socket.socketpair()
        with their_channel, their_lifeline:
            self._keeper = self._start_keeper(their_channel, their_lifeline)
        channel.setblocking(True)
        self._channel = Connection(channel.detach())
        self._poller = select.poll()
        self._poller.register(self._channel.fileno(), select.POLLIN)
        self._worker_pid = self._receive_pid()

    @property
    def is_ready(self) -> bool:
        """Tell whether the worker is still there. It may have ended between calls."""
        # An idle worker sends nothing, so all that there could be to read is the end of the channel.
        return not self._channel.closed and not self._can_read(within_seconds=0)

    def call(self, *call: Any) -> Any:
        """Return the reply to one call: a method of the worker, and then its arguments."""
        (reply,) = self.replies([call])
        return reply

    def replies(self, calls: Sequence[Call]) -> Iterator[Any]:
        """Yield the replies to the first few calls. The worker leaves the rest once it has been busy for a while.

        The caller must take all that is yielded, or its next call would get an old reply.
        """
        # If the worker has died, waiting for its reply finds out how.
        with suppress(ConnectionError):
            self._channel.send_bytes(pickle.dumps((self._worker_class, calls)))
        more_follow = True
        while more_follow:
            reply, more_follow = self._receive()
            yield reply

    def close(self, *, gently: bool = False) -> None:
        """End the worker and all that it started. `gently` first gives it a moment to exit as a program does."""
        if self._channel.closed:
            return
        # An idle worker exits when its channel closes.
        self._channel.close()
        if gently:
            self._wait_for_keeper(GRACE_SECONDS)
        # If the worker is still there, its keeper kills it when the lifeline closes.
        with suppress(OSError):
            self._lifeline.shutdown(socket.SHUT_RDWR)
        self._lifeline.close()
        self._limits_file.close()
        self._wait_for_keeper(_CLEAN_UP_SECONDS)
        if self._keeper.returncode and self._worker_pid:
            # The keeper was killed before it could clean up.
            kill_group(self._worker_pid)
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _start_keeper(self, channel: socket.socket, lifeline: socket.socket) -> subprocess.Popen[bytes]:
        descriptors = (channel.fileno(), lifeline.fileno(), self._limits_file.fileno())
        search_path = map(os.path.abspath, sys.path)
        return subprocess.Popen(
            [sys.executable, "-c", _KEEPER_PROGRAM, *map(str, descriptors), self._scratch, *search_path],
            stdin=subprocess.DEVNULL,
            stdout=STDERR_DESCRIPTOR,  # our own stdout is for results
            pass_fds=descriptors,
            env=worker_environment(),
            start_new_session=True,  # so that Ctrl-C does not reach it
        )

    def _wait_for_keeper(self, seconds: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._keeper.wait(seconds)

    def _receive_pid(self) -> int:
        """Return the worker's process id, which is the first thing that it sends."""
        try:
            pid, _ = self._receive()
        except WorkerLostError:
            raise
        except CallEndedError as ending:
            cause = ending.record["message"]
            raise InputError(f"A worker process died before it ran anything. {cause} See its messages above.") from None
        return int(pid)

    def _receive(self) -> tuple[Any, bool]:
        """Return the next reply, and whether another follows. At any error, the process is ended."""
        try:
            self._supervise()
            return self._read()
        except BaseException:
            self.close()
            raise
        finally:
            self.gap = math.nan

    def _read(self) -> tuple[Any, bool]:
        try:
            reply, more_follow = pickle.loads(self._channel.recv_bytes())
        except (EOFError, OSError):
            raise self._exit_error() from None
        return reply, more_follow

    def _can_read(self, *, within_seconds: float) -> bool:
        return bool(self._poller.poll(1e3 * within_seconds))

    def _supervise(self) -> None:
        """Wait until there is something to read. Raise if the worker dies first, passes a limit, or is cancelled."""
        next_memory_check = 0.0
        while not self._can_read(within_seconds=_POLL_SECONDS):
            if self._cancelled.is_set():
                self._cancel()
                return
            if self._keeper.poll() is not None:
                raise self._exit_error()

            state = self._limits_file.state()
            now = clock()
            self.gap = state.gap
            timed_seconds = None if math.isnan(state.began) else now - state.began
            if now > state.kill_at:
                what = "It did not return by the time limit" if timed_seconds else "Its untimed preparation did not end"
                raise CallEndedError(Status.TIME_LIMIT, f"{what}, and was killed.", timed_seconds)
            if state.most_bytes < math.inf and now >= next_memory_check:
                if self._holds_more_than(state.most_bytes):
                    message = "It went past the memory limit, and was killed."
                    raise CallEndedError(Status.MEMORY_LIMIT, message, timed_seconds)
                next_memory_check = now + _MEMORY_CHECK_SPACING * (clock() - now)

    def _cancel(self) -> None:
        """Raise CancelledError, unless a search is under way and soon replies with its best point and bound."""
        self._limits_file.ask_search_to_stop()
        is_searching = not math.isnan(self.gap)
        if not (is_searching and self._can_read(within_seconds=_STOP_SECONDS)):
            raise CancelledError

    def _holds_more_than(self, most_bytes: float) -> bool:
        # Measure twice. A child that exits meanwhile hands its share of pages to others, so they may count double.
        return all(held_bytes(self._worker_pid, self._keeper.pid) > most_bytes for _ in range(2))

    def _exit_error(self) -> CallEndedError:
        """Return the error that says how the worker ended, from the exit code that its keeper sends."""
        sent = b""
        self._lifeline.settimeout(_CLEAN_UP_SECONDS)
        with suppress(OSError):
            sent = self._lifeline.recv(_EXIT_CODE_BYTES)
        if not sent:
            return WorkerLostError(Status.CRASHED, "The solver's process was ended from outside.")
        code = int(sent)
        if code < 0:
            cause = f"was ended by signal {-code} ({signal.strsignal(-code)})"
            return CallEndedError(Status.CRASHED, f"The solver's process {cause}.")
        return CallEndedError(Status.CRASHED, f"The solver's process exited with code {code}.")


def first_replies(ready_process: Callable[[], Process], calls: Sequence[Call]) -> Iterator[Any]:
    """Yield the replies to the first few calls, and to at least one.

    `ready_process` returns a process that can take calls, and so replaces one that has ended. A call that crashes or
    is killed gets a record of that as its reply, and is the last.
    """
    for tries_left in reversed(range(TRIES)):
        has_replied = False
        try:
            for reply in ready_process().replies(calls):
                has_replied = True
                yield reply
        except WorkerLostError as loss:
            # That is not the call's fault, so it is sent again: by the caller if there has been a reply, or else here.
            if has_replied:
                return
            if tries_left:
                continue
            yield loss.record
        except CallEndedError as ending:
            yield ending.record
        return


def all_replies(ready_process: Callable[[], Process], calls: Sequence[Call]) -> Iterator[Any]:
    """Yield a reply to each call, in as many messages and processes as that takes."""
    done = 0
    while done < len(calls):
        for reply in first_replies(ready_process, calls[done:]):
            done += 1
            yield reply
