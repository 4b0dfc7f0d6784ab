"""Pointing at the line of a user's code that is at fault."""

import linecache
import sys
import traceback
from pathlib import Path
from types import FrameType
from typing import Any

from wattwait.models.support.text import one_line, shortened

_LIBRARIES = {"wattwait", "numpy", "scipy", "pyomo", "pyscipopt", *sys.stdlib_module_names} - {"__main__"}
"""Code outside these packages counts as the user's."""
_LONGEST_MESSAGE = 400
_LONGEST_SOURCE_LINE = 120


def cause_and_line(error: BaseException) -> str:
    """Return the exception on one line, with the last line of the user's code that it passed through."""
    # NumPy hides the cause when it cannot store a value.
    while error.__cause__ and str(error).startswith("setting an array element"):
        error = error.__cause__.with_traceback(error.__traceback__)
    message = shortened(one_line(error), _LONGEST_MESSAGE).rstrip(".")
    cause = f"{type(error).__name__}: {message}"

    users_lines = [(frame, line) for frame, line in traceback.walk_tb(error.__traceback__) if _is_users(frame)]
    if not users_lines:
        return cause
    frame, line = users_lines[-1]
    return f"{cause} ({_quoted_line(frame.f_code.co_filename, line)})"


def where_defined(function: Any) -> str:
    """Return a function's file and line, as " (mine.py, line 3)", or nothing if it has no Python code."""
    code = getattr(function, "__code__", None)
    if not code:
        return ""
    return f" ({Path(code.co_filename).name}, line {code.co_firstlineno})"


def _is_users(frame: FrameType) -> bool:
    module = str(frame.f_globals.get("__name__"))
    package, _, _ = module.partition(".")
    return package not in _LIBRARIES


def _quoted_line(file: str, line: int) -> str:
    """Return the file's name and the line's number, and also the line's text if it can be read."""
    place = f"{Path(file).name}, line {line}"
    linecache.checkcache(file)  # the file may have been edited since it was last read
    source = shortened(linecache.getline(file, line).strip(), _LONGEST_SOURCE_LINE)
    return f"{place}: {source}" if source else place
