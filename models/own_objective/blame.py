"""Pointing at the line of a user's code that is at fault."""

import linecache
import sys
import traceback
from pathlib import Path
from typing import Any

from wattwait.models.support.text import one_line, shortened

_LIBRARIES = {"wattwait", "numpy", "scipy", "pyomo", "pyscipopt", *sys.stdlib_module_names} - {"__main__"}


def cause_and_line(error: BaseException) -> str:
    """The exception on one line, with the last line of the user's that it passed."""
    # NumPy hides the cause when it cannot store a value.
    while error.__cause__ and str(error).startswith("setting an array element"):
        error = error.__cause__.with_traceback(error.__traceback__)
    places = [
        _place(frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES
    ]
    return f"{type(error).__name__}: {shortened(one_line(error), 400).rstrip('.')}{places[-1] if places else ''}"


def where_defined(function: Any) -> str:
    code = getattr(function, "__code__", None)
    return f" ({Path(code.co_filename).name}, line {code.co_firstlineno})" if code else ""


def _place(file: str, line: int) -> str:
    linecache.checkcache(file)
    text = shortened(linecache.getline(file, line).strip(), 120)
    return f" ({Path(file).name}, line {line}{f': {text}' * bool(text)})"
