"""A worker process, from outside: starting it, calling it, and killing it at its limits."""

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
from wattwait.harness.execution.memory import held_bytes
from wattwait.harness.execution.serving import Call
from wattwait.harness.execution.task import Record
from wattwait.harness.execution.watch import GRACE_SECONDS, LAYOUT, STOP_AT, State
from wattwait.harness.machine import worker_environment
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.native import clock

_POLL_SECONDS, _CLEAN_UP_SECONDS, _STOP_SECONDS = 0.02, 10.0, 5.0
_TRIES = 3
_LAUNCH = (
    "import sys; channel, lifeline, slot, scratch, *sys.path[:] = sys.argv[1:]\n"
    "from wattwait.harness.execution.keeper import main; main(int(channel), int(lifeline), int(slot), scratch)"
)


class CallEndedError(Exception):
    """The call crashed or was killed. `record` says so as a row of the store."""

    def __init__(self, status: Status, message: str, seconds: float | None = None) -> None:
        self.record: Record = {"status": status, "message": message, "seconds": seconds}


class WorkerLostError(CallEndedError):
    """The worker was ended from outside, which is no fault of what it was running."""


class CancelledError(Exception):
    pass


class Process:
    """A fresh interpreter that holds one `kind` of worker. It inherits no handlers, modules or main script."""

    def __init__(self, kind: type, cancelled: threading.Event | None = None) -> None:
        self._kind, self._cancelled = kind, cancelled or threading.Event()
        self._scratch, self._slot = tempfile.mkdtemp(prefix="wattwait-"), tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._slot.write(LAYOUT.pack(*State()) + b"\0")
        self.gap = math.nan
        """That of the search that it is running, if any."""
        (channel, their_channel), (self._lifeline, their_lifeline) = socket.socketpair(), socket.socketpair()
        with their_channel, their_lifeline:
            files = their_channel.fileno(), their_lifeline.fileno(), self._slot.fileno()
            # In a session of its own, Ctrl-C does not reach it. Its stdout is our stderr, since stdout is for results.
            self._keeper = subprocess.Popen(
                [sys.executable, "-c", _LAUNCH, *map(str, files), self._scratch, *map(os.path.abspath, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=files,
                env=worker_environment(),
                start_new_session=True,
            )
        channel.setblocking(True)
        self._connection, self._poller, self._pid = Connection(channel.detach()), select.poll(), 0
        self._poller.register(self._connection.fileno(), select.POLLIN)
        try:
            self._pid = self._reply()[0]
        except WorkerLostError:
            raise
        except CallEndedError as ending:
            cause = ending.record["message"]
            raise InputError(f"A worker process died before it ran anything. {cause} See its messages above.") from None

    @property
    def is_ready(self) -> bool:
        """False once it has ended, even between calls."""
        return not self._connection.closed and not self._poller.poll(0)

    def call(self, *call: Any) -> Any:
        (reply,) = self.replies([call])
        return reply

    def replies(self, calls: Sequence[Call]) -> Iterator[Any]:
        """To the first few calls: the worker leaves the rest once it has been busy for a while. Take them all."""
        with suppress(ConnectionError):  # if it has died, the reply says how
            self._connection.send_bytes(pickle.dumps((self._kind, calls)))
        more = True
        while more:
            reply, more = self._reply()
            yield reply

    def close(self, *, gently: bool = False) -> None:
        """Returns when it and all that it started are gone. `gently` gives it a moment to exit as a program does."""
        if self._connection.closed:
            return
        self._connection.close()
        if gently:
            with suppress(subprocess.TimeoutExpired):
                self._keeper.wait(GRACE_SECONDS)
        with self._lifeline, self._slot, suppress(OSError):
            self._lifeline.shutdown(socket.SHUT_RDWR)
        with suppress(subprocess.TimeoutExpired):
            self._keeper.wait(_CLEAN_UP_SECONDS)
        if self._keeper.returncode and self._pid:
            # The keeper was killed before it could clean up.
            kill_group(self._pid)
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _reply(self) -> Any:
        try:
            self._supervise()
            try:
                return pickle.loads(self._connection.recv_bytes())
            except (EOFError, OSError):
                raise self._obituary() from None
        except BaseException:
            self.close()
            raise
        finally:
            self.gap = math.nan

    def _supervise(self) -> None:
        """Until there is something to read."""
        next_weighing = 0.0
        while not self._poller.poll(1e3 * _POLL_SECONDS):
            if self._cancelled.is_set():
                return self._stop()
            if self._keeper.poll() is not None:
                raise self._obituary()
            state, now = State(*LAYOUT.unpack(os.pread(self._slot.fileno(), LAYOUT.size, 0))), clock()
            self.gap, seconds = state.gap, None if math.isnan(state.began) else now - state.began
            if now > state.kill_at:
                what = "It did not return by the time limit" if seconds else "Its untimed preparation did not end"
                raise CallEndedError(Status.TIME_LIMIT, f"{what}, and was killed.", seconds)
            if state.most_bytes < math.inf and now >= next_weighing:
                if self._is_above(state.most_bytes):
                    raise CallEndedError(Status.MEMORY_LIMIT, "It went past the memory limit, and was killed.", seconds)
                # On a crowded machine, listing the processes is itself slow.
                next_weighing = now + 5 * (clock() - now)

    def _stop(self) -> None:
        """A search gets a moment to reply with its best point and bound."""
        os.pwrite(self._slot.fileno(), b"\1", STOP_AT)
        if math.isnan(self.gap) or not self._poller.poll(1e3 * _STOP_SECONDS):
            raise CancelledError

    def _is_above(self, most_bytes: float) -> bool:
        # Twice, since a child that exits while they are weighed hands its share of pages to those that come later.
        return all(held_bytes(self._pid, self._keeper.pid) > most_bytes for _ in range(2))

    def _obituary(self) -> CallEndedError:
        code = b""
        self._lifeline.settimeout(_CLEAN_UP_SECONDS)
        with suppress(OSError):
            code = self._lifeline.recv(16)
        if not code:
            return WorkerLostError(Status.CRASHED, "The solver's process was ended from outside.")
        cause = f"exited with code {int(code)}"
        if int(code) < 0:
            cause = f"was ended by signal {-int(code)} ({signal.strsignal(-int(code))})"
        return CallEndedError(Status.CRASHED, f"The solver's process {cause}.")


def first_replies(process: Callable[[], Process], calls: Sequence[Call]) -> Iterator[Any]:
    """Yield the replies to at least one of the calls. One that kills its process gets a record of that, and is last."""
    for tries_left in reversed(range(_TRIES)):
        replied = False
        try:
            for reply in process().replies(calls):
                replied = True
                yield reply
        except CallEndedError as ending:
            was_lost = isinstance(ending, WorkerLostError)
            if was_lost and not replied and tries_left:
                continue
            if not (was_lost and replied):  # else the caller sends the rest again
                yield ending.record
        return


def all_replies(process: Callable[[], Process], calls: Sequence[Call]) -> Iterator[Any]:
    """Yield a reply to each call. `process` returns a process that is ready, and so replaces one that has ended."""
    done = 0
    while done < len(calls):
        for reply in first_replies(process, calls[done:]):
            done += 1
            yield reply
