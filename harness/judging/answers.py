"""Turning what a user's solver returned into plain numbers and text, which carry none of its code."""

import math
import reprlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wattwait.models.support.arrays import Array, coarse_rounding, plain_array
from wattwait.models.support.text import shortened
from wattwait.solvers.base import Solution, Solver, traits_of
from wattwait.solvers.driver import TimedRun

Entry = TypeVar("Entry")

_MOST_TRACE_ENTRIES = 64
_LONGEST_MESSAGE = 800
_LONGEST_STATUS = 100
_MOST_PARTS_TRIED = 8
"""In an answer of several parts, this many are tried to see whether one holds the powers."""
REAL_KINDS = "fiub"
"""These are NumPy's kinds for floats, signed and unsigned integers, and booleans."""


class NotPowers(NamedTuple):
    """It takes the place of an answer that is not one real number for each link."""

    reason: str


def plain_run(solver: Solver, run: TimedRun, p_max: Array) -> TimedRun:
    """Return the run of a user's solver with a plain solution."""
    # The simulator has made all that agents return plain already. Any other solver's answer becomes a bare
    # `Solution`, so that it cannot pass for a distributed one.
    if traits_of(solver).runs_agents:
        return run
    return replace(run, solution=_plain_solution(run.solution, p_max, run.seconds))


def as_powers(answer: Any, p_max: Array) -> Array | NotPowers:
    """Return one real number for each link, as a new array. True is on at Pmax, and false is off."""
    if isinstance(answer, NotPowers):
        return answer
    # This is the usual case. It must be quick, since it comes again in every round of a distributed run.
    if type(answer) is np.ndarray and answer.dtype == p_max.dtype and answer.shape == p_max.shape:
        return answer.copy()

    links = len(p_max)
    try:
        given = plain_array(answer)
    except Exception as error:
        return _not_powers(answer, links, f"The answer is not an array of powers: {bounded_text(error)}")
    if given.dtype.kind not in REAL_KINDS:
        found = f"{type(answer).__name__} of type {given.dtype}"
        return _not_powers(answer, links, f"Expected {links} real powers in W, but got {found}.")
    # A row or a column will do, but not a matrix that happens to have as many entries.
    longest_axis = max(given.shape, default=1)
    if given.size != links or longest_axis != links:
        return _not_powers(answer, links, f"Expected {links} powers, one per link, but their shape is {given.shape}.")
    if given.dtype == bool:
        return np.where(given.ravel(), p_max, 0.0)
    return within_rounding(given.astype(np.float64).ravel(), p_max, coarse_rounding(answer))


def within_rounding(power: Array, p_max: Array, rounding: float) -> Array:
    """Return the powers, with Pmax for any that exceeds it by no more than this relative rounding.

    A float of sixteen bits may round Pmax upward by far more than the judge allows.
    """
    if not rounding:
        return power
    is_within = power <= p_max * (1 + rounding)
    return np.where(is_within, np.minimum(power, p_max), power)


def finite(value: Any) -> float | None:
    """Return a finite number as a float, and None for anything else."""
    if isinstance(value, int | float | np.number) and math.isfinite(value):
        return float(value)
    return None


def thinned(trace: Sequence[Entry]) -> Sequence[Entry]:
    """Return a long trace with fewer entries, which lie ever further apart. The first and the last stay."""
    if len(trace) <= _MOST_TRACE_ENTRIES:
        return trace
    ordinals = np.geomspace(1, len(trace), _MOST_TRACE_ENTRIES).round().astype(int)
    return [trace[ordinal - 1] for ordinal in np.unique(ordinals)]


def bounded_text(value: object, most: int = _LONGEST_MESSAGE) -> str:
    """Return the value's text as a plain `str`, shortened to at most this length."""
    # Joining makes a new string. `str` alone could return a user's subclass, with its code.
    return "".join(shortened(str(value), most))


def _plain_solution(solution: Solution, p_max: Array, run_seconds: float) -> Solution:
    """Return a plain copy of a solution. A fault in its trace costs only the trace, and the message says so."""
    # A time far past the run's end is the reading of some other clock.
    latest_seconds = 1 + 10 * run_seconds
    trace, trace_fault = _plain_trace(solution.trace, p_max, latest_seconds)
    message = "" if solution.message is None else bounded_text(solution.message)
    status: Any = bounded_text(solution.status, _LONGEST_STATUS)
    return Solution(
        as_powers(solution.power, p_max),
        status=status,
        message=f"{trace_fault} {message}".strip(),
        iterations=int(solution.iterations) if isinstance(solution.iterations, int | np.integer) else None,
        trace=trace,
        claimed_bound=finite(solution.claimed_bound),
    )


def _plain_trace(trace: Any, p_max: Array, latest_seconds: float) -> tuple[list[tuple[float, Array]], str]:
    """Return the trace and an empty message, or else an empty trace and the message that says what is wrong."""
    if trace is None:
        return [], ""
    try:
        entries = thinned(list(trace))
    except (TypeError, ValueError):
        return [], _why_trace_is_left_out(trace, len(p_max))
    plain_entries = []
    for entry in entries:
        plain_entry = _plain_entry(entry, p_max, latest_seconds)
        if plain_entry is None:
            return [], _why_trace_is_left_out(entry, len(p_max))
        plain_entries.append(plain_entry)
    return plain_entries, ""


def _plain_entry(entry: Any, p_max: Array, latest_seconds: float) -> tuple[float, Array] | None:
    """Return an entry of a trace as a time within the run and the powers, or None if it is not that."""
    try:
        seconds, answer = entry
        power = as_powers(answer, p_max)
        if isinstance(power, NotPowers) or not 0 <= float(seconds) < latest_seconds:
            return None
        return float(seconds), power
    except (TypeError, ValueError):
        return None


def _why_trace_is_left_out(faulty_part: Any, links: int) -> str:
    return (
        f"The trace was left out, as it holds {reprlib.repr(faulty_part)}. "
        f"Give pairs of seconds and {links} powers, counting from when solve began. "
        "The harness works out the costs."
    )


def _not_powers(answer: Any, links: int, reason: str) -> NotPowers:
    """Return the reason, or a more helpful one if the powers are a part of the answer.

    Training code often returns its loss together with the powers.
    """
    parts = _parts_of(answer)
    with suppress(Exception):
        for part in parts[:_MOST_PARTS_TRIED]:
            if hasattr(part, "__len__") and plain_array(part).size == links:
                return NotPowers(
                    f"The answer is a {type(answer).__name__} of {len(parts)}, such as (powers, loss). "
                    f"Return the {links} powers alone, or wattwait.Solution(powers, iterations=...). "
                    "The harness works out the cost."
                )
    return NotPowers(reason)


def _parts_of(answer: Any) -> Sequence[Any]:
    if isinstance(answer, dict):
        return list(answer.values())
    if isinstance(answer, list | tuple):
        return answer
    return ()
