"""Ctrl-C around native code.

Python raises KeyboardInterrupt inside whatever Python code runs next. When native code has called that, the error may
be lost or may crash the process: Numba crashes while it builds a kernel's result, and IPOPT goes on with wrong values.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self


class HeldInterrupt:
    """Inside this, Ctrl-C is only noted. It takes effect at the end, so long work should look at `has_come`."""

    def __enter__(self) -> Self:
        self.has_come = False
        self._usual_handler = _python_handler()
        if self._usual_handler:
            signal.signal(signal.SIGINT, self._note)
        return self

    def __exit__(self, *_error: object) -> None:
        if self._usual_handler:
            signal.signal(signal.SIGINT, self._usual_handler)
        if self.has_come:
            self._usual_handler(signal.SIGINT, None)

    def _note(self, _number: int, _frame: FrameType | None) -> None:
        self.has_come = True


@contextmanager
def no_lost_interrupt() -> Iterator[None]:
    """Raise KeyboardInterrupt at the end if one was swallowed, as it is in a destructor or by a bare `except`."""
    if _python_handler() is not signal.default_int_handler:
        yield
        return
    has_come = False

    def note_and_raise(_number: int, _frame: FrameType | None) -> None:
        nonlocal has_come
        has_come = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note_and_raise)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if has_come:
        raise KeyboardInterrupt


def _python_handler() -> Any:
    """Return the function that Ctrl-C would call in this thread, or None."""
    if threading.current_thread() is not threading.main_thread():
        return None
    handler = signal.getsignal(signal.SIGINT)
    return handler if callable(handler) else None
