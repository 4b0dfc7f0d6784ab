"""Links that a method in log powers has left all but off, though the cost would fall if they sent.

A slope in log p is p times the slope in p. So near p = 0 it vanishes, and such a point passes for an optimum.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wattwait.models.admission import without_faint_links
from wattwait.models.problem import Problem, cost_of
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.native import clock
from wattwait.models.support.text import name_links
from wattwait.solvers.base import DetailedSolution

_RESTARTS = 4
_IDLE = 1e-2
"""As a share of the audible power."""
_LEAST_GAIN = 1e-7
"""As a share of the cost."""


def without_idle_links(
    problem: Problem, solve_from: Callable[[Array], DetailedSolution], solution: DetailedSolution, began: float
) -> DetailedSolution:
    """Solve again with such links switched on. `began` is when the first solve did."""
    for restarts_left in range(_RESTARTS, -1, -1):
        if solution.status not in (Status.SOLVED, Status.INACCURATE):
            break
        power = problem.allowed.fitted(np.asarray(solution.power))
        if (woken := _woken(problem, power)) is None:
            break
        if restarts_left and problem.seconds_left() > 0:
            offset, again = clock() - began, solve_from(woken)
            steps = None if again.iterations is None else (solution.iterations or 0) + again.iterations
            trace = [*solution.trace, *((offset + seconds, each) for seconds, each in again.trace)]
            if again.status != Status.FAILED and problem.cost(again.power) <= problem.cost(woken):
                solution = replace(again, iterations=steps, trace=trace, start=solution.start)
                continue
            solution = replace(solution, iterations=steps)
        idle = name_links(np.flatnonzero(woken > 2 * power))
        return replace(
            solution, status=Status.INACCURATE, message=f"It left {idle} off, though sending lowers the cost."
        )
    if solution.status in (Status.SOLVED, Status.INACCURATE):
        return replace(solution, power=without_faint_links(problem, np.asarray(solution.power)))
    return solution


def _woken(problem: Problem, power: Array) -> Array | None:
    """A cheaper point that differs only on idle links, if their slopes lead to one."""
    here = cost_of(problem, power)
    cost, audible = here.value, here.point.audible_power
    idle = (power < _IDLE * audible) & (problem.gradient(power) * audible < -_LEAST_GAIN * cost)
    if not idle.any():
        return None
    raised = (np.where(idle, np.maximum(power, share * audible), power) for share in np.geomspace(1, 1e-4, 9))
    best = min(map(problem.allowed.restored, raised), key=problem.cost)
    return best if problem.cost(best) < cost * (1 - _LEAST_GAIN) else None
