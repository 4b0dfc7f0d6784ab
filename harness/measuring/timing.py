"""Running a solver on the clock, once or several times."""

import statistics
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from wattwait.harness.measuring.rounds import without_final_wait
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.solvers.base import Solver
from wattwait.solvers.driver import TimedRun, TimedStart, run_solver, with_time_limit

TIMES = ("seconds", "seconds_build", "seconds_solve", "seconds_cpu")
"""These are fields of a `TimedRun`, and columns of the results."""


def timed_run(
    solver: Solver,
    problem: Problem,
    time_limit: float | None,
    repeats: int,
    timing: Callable[[Solver], AbstractContextManager[object]],
    found: TimedStart | None = None,
) -> TimedRun:
    """Return the first answer, with the median times. Each repeat runs inside `timing`.

    `found` is the start, if another process has found it. Its time counts against the limit.
    """
    spent = found.seconds if found else 0.0
    runs = []
    for _ in range(repeats):
        with timing(solver):
            run = run_solver(solver, with_time_limit(problem, time_limit, spent), found)
        runs.append(without_final_wait(solver, run))
    runs[0] = _marked_if_late(runs[0], time_limit)
    return with_median_times(runs)


def with_median_times(runs: Sequence[TimedRun]) -> TimedRun:
    """Return the first of the repeats of a run, with the median of each of their times."""
    medians: dict[str, Any] = {name: statistics.median(getattr(run, name) for run in runs) for name in TIMES}
    return replace(runs[0], **medians)


def _marked_if_late(run: TimedRun, time_limit: float | None) -> TimedRun:
    if not time_limit or run.seconds <= time_limit or run.solution.status != Status.SOLVED:
        return run
    message = f"It answered after the limit of {time_limit:g} s."
    return replace(run, solution=replace(run.solution, status=Status.TIME_LIMIT, message=message))
