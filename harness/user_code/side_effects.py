"""Keeping a user's `sys.exit` and `os.chdir` from the program that their code runs in."""

import signal
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from wattwait.harness.user_code.ownership import describe_error, last_note, place_of
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError


class ExitCalledError(InputError):
    """A user's code called `sys.exit`."""


@contextmanager
def contained(folder: Path | None = None) -> Iterator[None]:
    """Run a user's code, in `folder` if one is given. The working folder is restored, and an exit becomes an error."""
    try:
        with chdir(folder or Path.cwd()):
            yield
    except SystemExit as error:
        if _came_from_signal_handler(error):
            raise
        remedy = "Return, or raise an exception, instead."
        cause = f"Your code called exit({error.code!r}){place_of(error)}. {last_note(error)}".strip()
        raise ExitCalledError(f"{cause} {remedy}") from None


def ending_of(error: Exception) -> tuple[str, str]:
    """Return the status and message of a run in this process that raised. Bad input is raised again instead."""
    if isinstance(error, ExitCalledError):
        return Status.CRASHED, str(error)
    if isinstance(error, InputError):
        raise error
    return Status.FAILED, describe_error(error)


def _came_from_signal_handler(error: SystemExit) -> bool:
    """Tell whether an exit was raised by a signal's handler, as on SIGTERM.

    A handler runs inside whatever code the signal interrupts, which may be the user's. Its exit must end the program.
    """
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    handler_code = {getattr(handler, "__code__", None) for handler in handlers}
    return any(frame.f_code in handler_code for frame, _line in traceback.walk_tb(error.__traceback__))
