"""Standard output and error, as both Python and native code write to them."""

import ctypes
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

_C_LIBRARY = ctypes.CDLL(None)

STDOUT_DESCRIPTOR = 1
STDERR_DESCRIPTOR = 2


def flush_all() -> None:
    """Write out what Python and the C library have buffered."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):  # a user's code may have closed or replaced it
            stream.flush()
    _C_LIBRARY.fflush(None)


@contextmanager
def redirected(descriptors: Iterable[int], target: int) -> Iterator[None]:
    """Send all that the block writes to these file descriptors to the descriptor `target` instead."""
    flush_all()
    # The callbacks run in reverse order: flush, put each descriptor back, and close its copy.
    with ExitStack() as undo:
        for descriptor in descriptors:
            saved = os.dup(descriptor)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, descriptor)
            os.dup2(target, descriptor)
        undo.callback(flush_all)
        yield
