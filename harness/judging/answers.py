"""What a user's solver returned, as plain numbers and text that carry none of its code."""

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

Step = TypeVar("Step")

_TRACE_POINTS = 64


class NotPowers(NamedTuple):
    reason: str


def plain_run(solver: Solver, done: TimedRun, p_max: Array) -> TimedRun:
    """The simulator has made all that agents return plain already. Nothing else may pass for distributed."""
    if traits_of(solver).runs_agents:
        return done
    return replace(done, solution=plain_solution(done.solution, p_max, done.seconds))


def plain_solution(solution: Solution, p_max: Array, seconds: float) -> Solution:
    """Of a run that took `seconds`. A fault in the trace costs only the trace, and the message says so."""
    # Far past the run's end, a time is the reading of some other clock.
    trace, fault = _plain_trace(solution.trace, p_max, 1 + 10 * seconds)
    said = "" if solution.message is None else bounded_text(solution.message)
    status: Any = bounded_text(solution.status, 100)
    return Solution(
        as_powers(solution.power, p_max),
        status=status,
        message=f"{fault} {said}".strip(),
        iterations=int(solution.iterations) if isinstance(solution.iterations, int | np.integer) else None,
        trace=trace,
        claimed_bound=finite(solution.claimed_bound),
    )


def as_powers(answer: Any, p_max: Array) -> Array | NotPowers:
    """Return one real number for each link, as a new array. True is on at Pmax, and false is off."""
    if isinstance(answer, NotPowers):
        return answer
    if type(answer) is np.ndarray and answer.dtype == p_max.dtype and answer.shape == p_max.shape:
        return answer.copy()
    try:
        given = plain_array(answer)
    except Exception as error:
        return _not_powers(answer, len(p_max), f"The answer is not an array of powers: {bounded_text(error)}")
    if given.dtype.kind not in "fiub":
        found = f"{type(answer).__name__} of type {given.dtype}"
        return _not_powers(answer, len(p_max), f"Expected {len(p_max)} real powers in W, but got {found}.")
    if given.size != len(p_max) or max(given.shape, default=1) != len(p_max):
        reason = f"Expected {len(p_max)} powers, one per link, but their shape is {given.shape}."
        return _not_powers(answer, len(p_max), reason)
    if given.dtype == bool:
        return np.where(given.ravel(), p_max, 0.0)
    return within_rounding(given.astype(np.float64).ravel(), p_max, coarse_rounding(answer))


def within_rounding(power: Array, p_max: Array, rounding: float) -> Array:
    """Sixteen bits round Pmax upward by far more than the judge allows."""
    return np.where(power <= p_max * (1 + rounding), np.minimum(power, p_max), power) if rounding else power


def _not_powers(answer: Any, links: int, reason: str) -> NotPowers:
    """Training code often returns its loss too."""
    parts = list(answer.values()) if isinstance(answer, dict) else answer if isinstance(answer, list | tuple) else ()
    with suppress(Exception):
        if any(hasattr(part, "__len__") and plain_array(part).size == links for part in parts[:8]):
            return NotPowers(
                f"The answer is a {type(answer).__name__} of {len(parts)}, such as (powers, loss). Return the {links} "
                "powers alone, or wattwait.Solution(powers, iterations=...). The harness works out the cost."
            )
    return NotPowers(reason)


def finite(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float | np.number) and math.isfinite(value) else None


def thinned(steps: Sequence[Step]) -> Sequence[Step]:
    """Ever more sparsely toward the end."""
    if len(steps) <= _TRACE_POINTS:
        return steps
    return [steps[i] for i in np.unique(np.geomspace(1, len(steps), _TRACE_POINTS).round().astype(int)) - 1]


def _plain_trace(trace: Any, p_max: Array, latest: float) -> tuple[list[tuple[float, Array]], str]:
    steps, step = [], trace
    try:
        for step in thinned([] if trace is None else list(trace)):
            seconds, power = step
            if isinstance(power := as_powers(power, p_max), NotPowers) or not 0 <= float(seconds) < latest:
                break
            steps.append((float(seconds), power))
        else:
            return steps, ""
    except (TypeError, ValueError):
        pass
    return [], (
        f"The trace was left out, as it holds {reprlib.repr(step)}. "
        f"Give pairs of seconds and {len(p_max)} powers, counting from when solve began. "
        "The harness works out the costs."
    )


def bounded_text(value: object, most: int = 800) -> str:
    # Joined, since a subclass of str could return itself.
    return "".join(shortened(str(value), most))
