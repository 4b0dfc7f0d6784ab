"""A small process that starts one worker, and sees to it that nothing which the worker started outlives it.

It is a process of its own because native code can hold the worker's interpreter for ever. On Linux it adopts orphans,
so that a child cannot escape by `setsid` or a double fork.

The lifeline is a socket between the keeper and the main process. The keeper kills the worker when that socket closes,
as it does even if the main process gets kill -9. If the worker ends by itself, its exit code is sent down the lifeline.
"""

import ctypes
import gc
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress

# These are options of Linux's prctl.
_PR_SET_PDEATHSIG = 1
"""It names a signal that this process gets when its parent dies."""
_PR_SET_CHILD_SUBREAPER = 36
"""It makes this process the parent of any descendant whose own parent dies."""


def main(channel: int, lifeline: int, limits_descriptor: int, scratch: str) -> None:
    """Fork into the worker and its keeper.

    The numbers are file descriptors. The worker is called through `channel`, and states its limits in the file
    `limits_descriptor`. `scratch` is its temporary folder.
    """
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    worker = os.fork()
    if worker == 0:
        os.close(lifeline)
        _be_worker(channel, limits_descriptor, scratch)
    else:
        os.close(channel)
        _be_keeper(worker, lifeline, scratch)


def kill_group(leader: int) -> None:
    """Kill whatever is left of the process group that has this leader."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _be_worker(channel: int, limits_descriptor: int, scratch: str) -> None:
    """Answer calls, as the leader of a new process group. The worker dies if its keeper does."""
    os.setpgid(0, 0)
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # The garbage collector would only slow the start, by walking through all that is being imported.
    gc.disable()
    from wattwait.harness.execution.serving import serve

    gc.freeze()
    gc.enable()
    serve(channel, limits_descriptor, scratch)


def _be_keeper(worker: int, lifeline: int, scratch: str) -> None:
    """Wait for the worker to end, clean up after it, and exit."""
    killed_on_request = _kill_on_request(worker, lifeline)
    exit_code = _wait_for(worker)
    kill_group(worker)
    _kill_adopted()
    shutil.rmtree(scratch, ignore_errors=True)
    # A worker that was killed on request has not crashed, so it gets no exit code.
    if not killed_on_request.is_set():
        with suppress(OSError):
            os.write(lifeline, str(exit_code).encode())
    os._exit(0)


def _kill_on_request(worker: int, lifeline: int) -> threading.Event:
    """Arrange to kill the worker at SIGTERM, or when the lifeline closes. Return an event that is set then."""
    requested = threading.Event()

    def kill_worker(*_signal: object) -> None:
        requested.set()
        with suppress(ProcessLookupError):
            os.kill(worker, signal.SIGKILL)

    def watch_lifeline() -> None:
        # Nothing is ever sent this way, so the read returns only when the other end closes.
        with suppress(OSError):
            os.read(lifeline, 1)
        kill_worker()

    signal.signal(signal.SIGTERM, kill_worker)
    threading.Thread(target=watch_lifeline, daemon=True).start()
    return requested


def _wait_for(worker: int) -> int:
    """Return the worker's exit code, once it has ended. Adopted processes that end before it are reaped too."""
    while True:
        pid, wait_status = os.wait()
        if pid == worker:
            return os.waitstatus_to_exitcode(wait_status)


def _kill_adopted() -> None:
    """Kill all descendants, again and again until none is left, since they may be starting others."""
    # Waiting raises this error when there is no child at all, which is the usual way out.
    with suppress(ChildProcessError):
        while True:
            _reap_ended_children()
            killed_any = _kill_descendants()
            if not killed_any:
                return
            os.wait()


def _reap_ended_children() -> None:
    while True:
        pid, _ = os.waitpid(-1, os.WNOHANG)
        if pid == 0:
            return


def _kill_descendants() -> bool:
    """Kill each descendant that can be killed, and tell whether there was any."""
    # Most workers leave nothing behind, so most keepers never pay for this import.
    import psutil

    killed_any = False
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.kill()
            killed_any = True
    return killed_any


def _prctl(option: int, value: int) -> None:
    """Set an option of this process on Linux. Elsewhere, do nothing."""
    if sys.platform == "linux":
        arguments = [ctypes.c_ulong(number) for number in (value, 0, 0, 0)]
        ctypes.CDLL(None).prctl(option, *arguments)
