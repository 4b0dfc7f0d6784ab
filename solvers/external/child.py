"""Running native code that may end its process. The AMPL solver library calls exit() on a model that it dislikes.

The child is a fork, so it has the model without any copying, and whatever it changes is lost with it.
"""

import ctypes
import faulthandler
import os
import pickle
import signal
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, TypeVar

from threadpoolctl import threadpool_limits

from wattwait.models.support.errors import InputError
from wattwait.models.support.streams import STDERR_DESCRIPTOR, flush_all
from wattwait.models.support.text import last_lines

T = TypeVar("T")

# The files in which the child leaves what the function returned or raised, and what was printed as errors.
_OUTCOME = "outcome.pickle"
_ERRORS = "stderr.txt"


def in_child_process(function: Callable[[], T]) -> T:
    """Return or raise what the function does. If it ends its process instead, raise InputError."""
    with tempfile.TemporaryDirectory(prefix="wattwait-") as name:
        folder = Path(name)
        # Otherwise both processes would print what is waiting in the buffers.
        flush_all()
        with warnings.catch_warnings():
            # Python warns of any fork beside other threads. The child uses none of them.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
        if child == 0:
            _run_as_child(function, folder)
        _wait_for(child)
        if not (folder / _OUTCOME).exists():
            raise _crash_error(folder)
        outcome: T | Exception = pickle.loads((folder / _OUTCOME).read_bytes())
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _run_as_child(function: Callable[[], object], folder: Path) -> NoReturn:
    """Call the function, leave its outcome in the folder, and end this process whatever happens."""
    try:
        _set_up_child(folder)
        try:
            outcome = function()
        except Exception as error:
            outcome = error
        flush_all()
        # The outcome gets its name only once it is whole.
        unfinished = folder / "partial"
        unfinished.write_bytes(pickle.dumps(outcome))
        unfinished.rename(folder / _OUTCOME)
    finally:
        os._exit(0)


def _set_up_child(folder: Path) -> None:
    """Make this process one whose crash leaves no trace outside the folder."""
    errors = os.open(folder / _ERRORS, os.O_WRONLY | os.O_CREAT)
    os.dup2(errors, STDERR_DESCRIPTOR)
    tempfile.tempdir = str(folder)
    faulthandler.disable()
    _skip_exit_handlers()
    # A fork has none of OpenMP's threads, and would wait for them for ever.
    threadpool_limits(1)


def _skip_exit_handlers() -> None:
    """Make C's exit() end the child at once. The handlers that it inherited would write to the parent's open files."""
    libc = ctypes.CDLL(None)
    register_exit_handler = libc["__cxa_atexit"]
    # The handler that is registered last runs first, and this one never returns.
    register_exit_handler(libc["_exit"], None, None)


def _wait_for(child: int) -> None:
    """Wait until the child has ended. If the wait is interrupted, as by Ctrl-C, kill the child first."""
    try:
        # Where SIGCHLD is ignored, this error says that the child has ended.
        with suppress(ChildProcessError):
            os.waitpid(child, 0)
    except BaseException:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        raise


def _crash_error(folder: Path) -> InputError:
    """Return the error for a child that left no outcome, with the last lines that it printed."""
    errors = folder / _ERRORS
    printed = last_lines(errors.read_text(errors="replace")) if errors.exists() else ""
    cause = f": {printed.rstrip('.')}" if printed else ""
    return InputError(
        f"IPOPT or the AMPL solver library crashed on this model{cause}. "
        "Deactivate your constraints one at a time, and leave out options, to find the cause."
    )
