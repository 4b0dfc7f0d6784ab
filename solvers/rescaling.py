"""Finishing a local solve of a user's problem.

Its model is scaled at the start. A tolerance means little at an answer whose scale is far from that.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.scaling import scaling_at
from wattwait.models.problem import Problem, is_feasible, own_criterion
from wattwait.models.simple_points import merit
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.native import clock
from wattwait.solvers.base import DetailedSolution

_RESTARTS = 4
_FAR = 30.0
_SAME = 1e-9
"""As a share of the cost's scale."""
_ENDED = (Status.SOLVED, Status.INACCURATE)


def rescaled(
    problem: Problem, solve_from: Callable[[Array], DetailedSolution], solution: DetailedSolution, began: float
) -> DetailedSolution:
    """Solve again from the answer, until the scale fits it. `began` is when the first solve did."""
    own, start = own_criterion(problem), np.asarray(problem.start)
    assert own is not None
    if solution.status not in _ENDED or not np.isfinite(solution.power).all():
        return solution
    solution, before = _tidied(problem, solution, start), scaling_at(own, OperatingPoint(problem.network, start))
    for _ in range(_RESTARTS):
        power = solution.power
        (is_outside, cost), now = merit(problem, power), scaling_at(own, OperatingPoint(problem.network, power))
        # Only a link that would gain from more power can be held back by its scale.
        held_back = (now.knee > _FAR * before.knee) & (problem.gradient(power) < 0)
        shrunk = before.cost > _FAR * now.cost or (before.constraints > _FAR * now.constraints).any()
        is_settled = solution.status == Status.SOLVED and not (is_outside or shrunk or held_back.any())
        if is_settled or cost == np.inf or problem.seconds_left() <= 0:
            break
        offset, again = clock() - began, solve_from(power)
        steps = None if again.iterations is None else (solution.iterations or 0) + again.iterations
        solution = replace(solution, iterations=steps)
        if again.status == Status.FAILED or not np.isfinite(again.power).all():
            break
        again = _tidied(problem, again, power)
        if merit(problem, again.power) > (is_outside, cost + _SAME * now.cost):
            break
        trace = [*solution.trace, *((offset + seconds, each) for seconds, each in again.trace)]
        solution, before = replace(again, iterations=steps, trace=trace), now
        if solution.status not in _ENDED or (not is_outside and problem.cost(again.power) > cost - _SAME * now.cost):
            break
    return solution


def _tidied(problem: Problem, solution: DetailedSolution, start: Array) -> DetailedSolution:
    """With faint links off, which a barrier only approaches."""
    power = problem.allowed.clipped(np.asarray(solution.power))
    if problem.allowed.keeps_budgets(power, 1e-7):
        power = problem.allowed.fitted(power)
    audible = np.maximum(OperatingPoint(problem.network, start).audible_power, start)
    for faint in (1e-6, 1e-9):
        trial = np.where(power < faint * audible, 0.0, power)
        if is_feasible(problem, trial) and merit(problem, trial) <= merit(problem, power):
            return replace(solution, power=trial)
    return replace(solution, power=power)
