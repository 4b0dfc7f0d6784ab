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
from wattwait.models.support.streams import flush_all
from wattwait.models.support.text import last_lines

T = TypeVar("T")

_OUTCOME = "outcome.pickle"
_ERRORS = "stderr.txt"


def in_child_process(function: Callable[[], T]) -> T:
    """Return or raise what the function does. If it ends its process instead, raise InputError."""
    with tempfile.TemporaryDirectory(prefix="wattwait-") as name:
        folder = Path(name)
        flush_all()  # or both processes would print what is waiting
        with warnings.catch_warnings():
            # Python warns of any fork beside other threads. The child uses none of them.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
        if child == 0:
            _serve(function, folder)
        _wait_for(child)
        if not (folder / _OUTCOME).exists():
            raise _crash(folder)
        outcome: T | Exception = pickle.loads((folder / _OUTCOME).read_bytes())
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _serve(function: Callable[[], object], folder: Path) -> NoReturn:
    try:
        os.dup2(os.open(folder / _ERRORS, os.O_WRONLY | os.O_CREAT), 2)
        tempfile.tempdir = str(folder)  # so that a crash leaves no files
        faulthandler.disable()
        _skip_exit_handlers()
        # A fork has none of OpenMP's threads, and would wait for them for ever.
        threadpool_limits(1)
        try:
            outcome = function()
        except Exception as error:
            outcome = error
        flush_all()
        (folder / "partial").write_bytes(pickle.dumps(outcome))
        (folder / "partial").rename(folder / _OUTCOME)
    finally:
        os._exit(0)


def _skip_exit_handlers() -> None:
    """Make C's exit() end the child at once. The handlers that it inherited would write to the parent's open files."""
    library = ctypes.CDLL(None)
    library["__cxa_atexit"](library["_exit"], None, None)


def _wait_for(child: int) -> None:
    try:
        with suppress(ChildProcessError):  # where SIGCHLD is ignored, this says that the child has ended
            os.waitpid(child, 0)
    except BaseException:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        raise


def _crash(folder: Path) -> InputError:
    errors = folder / _ERRORS
    said = last_lines(errors.read_text(errors="replace")) if errors.exists() else ""
    cause = f": {said.rstrip('.')}" if said else ""
    return InputError(
        f"IPOPT or the AMPL solver library crashed on this model{cause}. "
        "Deactivate your constraints one at a time, and leave out options, to find the cause."
    )
