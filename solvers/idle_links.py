"""Finishing a solve that left *idle* links: those that are all but off, though the cost would fall if they sent.

A slope in log p is p times the slope in p. So near p = 0 it vanishes, and to a method in log powers such a point
passes for an optimum. The remedy is to switch those links on, and solve again.

A link's *audible power* is that at which its signal would match its noise and interference, or Pmax if that is less.
"""

from dataclasses import replace

import numpy as np

from wattwait.models.admission import without_faint_links
from wattwait.models.problem import Problem, cost_of
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.text import name_links
from wattwait.solvers.base import CONVERGED, DetailedSolution, SolveFrom, restarted

_MOST_RESTARTS = 4
_ALL_BUT_OFF = 1e-2
"""A link is all but off below this share of its audible power."""
_LEAST_SAVING = 1e-7
"""Switching links on must save more than this share of the cost."""
_TRIAL_SHARES = np.geomspace(1, 1e-4, 9)
"""The idle links are tried at each of these shares of their audible powers."""


def without_idle_links(
    problem: Problem, solve_from: SolveFrom, solution: DetailedSolution, began: float
) -> DetailedSolution:
    """Solve again with the idle links switched on, until there are none. If some remain, the answer is inaccurate.

    `began` is the time on `clock` at which the first solve began.
    """
    restarts = 0
    while solution.status in CONVERGED:
        power = problem.allowed.fitted(np.asarray(solution.power))
        cheaper = _with_idle_links_on(problem, power)
        if cheaper is None:
            return replace(solution, power=without_faint_links(problem, np.asarray(solution.power)))
        may_restart = restarts < _MOST_RESTARTS and problem.seconds_left() > 0
        if not may_restart:
            return _as_inaccurate(solution, power, cheaper)

        again = restarted(solution, solve_from, cheaper, began)
        restarts += 1
        has_helped = again.status != Status.FAILED and problem.cost(again.power) <= problem.cost(cheaper)
        if not has_helped:
            return _as_inaccurate(replace(solution, iterations=again.iterations), power, cheaper)
        solution = replace(again, start=solution.start)
    return solution


def _with_idle_links_on(problem: Problem, power: Array) -> Array | None:
    """Return a cheaper point that is reached by raising the idle links, or None if their slopes lead to none."""
    cost = cost_of(problem, power)
    audible = cost.point.audible_power
    is_all_but_off = power < _ALL_BUT_OFF * audible
    predicted_change = problem.gradient(power) * audible
    is_idle = is_all_but_off & (predicted_change < -_LEAST_SAVING * cost.value)
    if not is_idle.any():
        return None

    trials = []
    for share in _TRIAL_SHARES:
        raised = np.where(is_idle, np.maximum(power, share * audible), power)
        trials.append(problem.allowed.restored(raised))
    best = min(trials, key=problem.cost)
    return best if problem.cost(best) < cost.value * (1 - _LEAST_SAVING) else None


def _as_inaccurate(solution: DetailedSolution, power: Array, cheaper: Array) -> DetailedSolution:
    """Return the solution as inaccurate. It names the links whose power the cheaper point more than doubles."""
    idle_links = name_links(np.flatnonzero(cheaper > 2 * power))
    message = f"It left {idle_links} off, though sending lowers the cost."
    return replace(solution, status=Status.INACCURATE, message=message)
