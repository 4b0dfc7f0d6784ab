"""A solver's own options, spelt as it wants them, with the time limit among them."""

import math
import re
import subprocess
from collections.abc import Mapping
from functools import cache
from typing import Any

from wattwait.models.support.errors import InputError

Options = dict[str, Any]

NO_LIMIT = 1e20
"""In seconds. IPOPT and SCIP take it for no limit."""
# Solvers refuse a limit of zero or less.
_LEAST_SECONDS = 1e-6
# The names differ between solvers and between their versions. Wall time comes before CPU time.
_WALL_TIME = ("bonmin.time_limit", "max_wall_time", "maxtime", "maxtime_real", "lim:time", "timelim", "timelimit")
_TIME_KEYWORDS = (*_WALL_TIME, "time_limit", "maxftime", "max_cpu_time")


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
