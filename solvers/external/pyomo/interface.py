"""What `pyomo` needs of a solver behind it, and the means that all of them share."""

import logging
import math
import re
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from typing import Any, NamedTuple, Protocol

from wattwait.models.status import Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.streams import redirected

Options = dict[str, Any]
SecondsLeft = Callable[[], float]

NO_LIMIT = 1e20
"""In seconds. IPOPT and SCIP take it for no limit."""
# Solvers refuse a limit of zero or less.
_LEAST_SECONDS = 1e-6
# The names differ between solvers and between their versions. Wall time comes before CPU time.
_WALL_TIME = ("bonmin.time_limit", "max_wall_time", "maxtime", "maxtime_real", "lim:time", "timelim", "timelimit")
_TIME_KEYWORDS = (*_WALL_TIME, "time_limit", "maxftime", "max_cpu_time")
# All threads share the streams that are captured.
_CAPTURING = threading.RLock()


class Ending(NamedTuple):
    status: Status
    cause: str
    """In the solver's own words, on one line."""


class Interface(Protocol):
    def check(self, options: Options) -> None:
        """Raise InputError if the solver cannot run with these options. It is untimed."""

    def solve(self, model: Any, options: Options, seconds_left: SecondsLeft) -> Ending:
        """Leaves the solver's last point in the model, unless it failed."""


def flat_options(table: Mapping[str, Any], prefix: str = "") -> Options:
    """TOML reads resto.tol=1 as a table in a table, and 1e2 as a real. Solvers want a dotted name, and 100."""
    options: Options = {}
    for key, value in table.items():
        if isinstance(value, dict):
            options |= flat_options(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            raise InputError(f"The option {key} has a list. To sweep it, write options=[{{{key}=a}},{{{key}=b}}].")
        elif isinstance(value, float) and math.isnan(value):
            raise InputError(f"The option {key} is nan. Give it a number.")
        else:
            options[prefix + key] = plain_number(value)
    return options


def plain_number(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def yes_or_no(value: Any) -> Any:
    return ("yes" if value else "no") if isinstance(value, bool) else value


def with_time_option(options: Options, name: str | None, seconds: float) -> Options:
    """The options, with the one called `name` at most `seconds`."""
    if name is None or seconds >= NO_LIMIT:
        return options
    name = next((given for given in options if given.lower() == name.lower()), name)
    return options | {name: min(float(options.get(name, NO_LIMIT)), usable_limit(seconds))}


def usable_limit(seconds: float) -> float:
    return max(seconds, _LEAST_SECONDS)


@cache
def ampl_keywords(program: str) -> frozenset[str]:
    """The options that an AMPL solver lists when it is run with -=."""
    try:
        listing = subprocess.run(
            [program, "-="], stdin=subprocess.DEVNULL, capture_output=True, timeout=30, check=False
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return frozenset()
    return frozenset(re.findall(r"^\S+", listing.decode(errors="replace"), re.M))


def time_keyword(program: str) -> str | None:
    return next((name for name in _TIME_KEYWORDS if name in ampl_keywords(program)), None)


def trial_model() -> Any:
    """The least problem that makes a solver read its options and use its linear solver."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0.1, 4), initialize=1.0)
    x = model.x
    model.equal = pyo.Constraint(expr=x[0] * x[1] == 1)
    model.below = pyo.Constraint(expr=x[1] ** 2 <= x[2])
    model.objective = pyo.Objective(expr=x[0] + x[2])
    return model


def one_line(text: object) -> str:
    return " ".join(str(text).split())


def last_lines(output: str) -> str:
    return one_line(" ".join([line for line in output.splitlines() if line.strip()][-3:]))[-300:]


class Captured:
    text = ""
    """All that was printed. It is set when the capture ends."""


@contextmanager
def captured_output() -> Iterator[Captured]:
    """Keep what Python and native code print, and drop Pyomo's log, which goes to stdout."""
    captured, usual_level = Captured(), logging.root.manager.disable
    # A file, since native code that holds the interpreter would block on a full pipe.
    with _CAPTURING, tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as file:
        logging.disable(logging.CRITICAL)
        try:
            with redirected((1, 2), file.fileno()), redirect_stdout(file), redirect_stderr(file):
                yield captured
        finally:
            logging.disable(usual_level)
        file.seek(0)
        captured.text = file.read()
