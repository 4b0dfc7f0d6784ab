"""Finishing a local solve of a user's problem.

The model of such a problem is scaled at the start, by a `Scaling`. A tolerance means little at an answer whose scale
is far from that. The remedy is to solve again from the answer, where the model is scaled anew.
"""

from dataclasses import replace

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.scaling import Scaling, scaling_at
from wattwait.models.problem import Problem, is_feasible, own_criterion
from wattwait.models.simple_points import merit
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.solvers.base import CONVERGED, DetailedSolution, SolveFrom, restarted

_MOST_RESTARTS = 4
_FAR = 30.0
"""Two scales are far apart if one is more than this many times the other."""
_SAME_COST = 1e-9
"""Two costs count as the same within this share of the cost's scale."""
_BUDGET_TOLERANCE = 1e-7
"""An answer that overdraws its budgets by at most this share is scaled down into them."""
_FAINT_SHARES = (1e-6, 1e-9)
"""Links are switched off below the first of these shares of their audible power at which that does no harm."""


def rescaled(problem: Problem, solve_from: SolveFrom, solution: DetailedSolution, began: float) -> DetailedSolution:
    """Solve again from the answer, until the scaling suits it or that stops helping.

    `began` is the time on `clock` at which the first solve began.
    """
    if solution.status not in CONVERGED or not np.isfinite(solution.power).all():
        return solution
    start = np.asarray(problem.start)
    solution = _tidied(problem, solution, start)
    used_scaling = _scaling(problem, start)
    for _ in range(_MOST_RESTARTS):
        power = solution.power
        is_infeasible, cost = merit(problem, power)
        scaling = _scaling(problem, power)
        was_badly_scaled = _was_badly_scaled(problem, power, used_scaling, scaling)
        is_settled = solution.status == Status.SOLVED and not is_infeasible and not was_badly_scaled
        if is_settled or cost == np.inf or problem.seconds_left() <= 0:
            break

        again = restarted(solution, solve_from, power, began)
        # The iterations count even if the new answer is not kept.
        solution = replace(solution, iterations=again.iterations)
        if again.status == Status.FAILED or not np.isfinite(again.power).all():
            break
        again = _tidied(problem, again, power)
        cost_tolerance = _SAME_COST * scaling.cost
        is_worse = merit(problem, again.power) > (is_infeasible, cost + cost_tolerance)
        if is_worse:
            break

        solution = again
        used_scaling = scaling
        if solution.status not in CONVERGED:
            break
        gained_nothing = not is_infeasible and problem.cost(solution.power) > cost - cost_tolerance
        if gained_nothing:
            break
    return solution


def _scaling(problem: Problem, power: Array) -> Scaling:
    """Return the scaling that a solve from these powers uses."""
    criterion = own_criterion(problem)
    assert criterion is not None
    return scaling_at(criterion, OperatingPoint(problem.network, power))


def _was_badly_scaled(problem: Problem, power: Array, used: Scaling, at_answer: Scaling) -> bool:
    """Tell whether the scaling that was used is so far from the answer's own that the solver may have stopped early."""
    # Only a link that would gain from more power can be held back by its scale.
    is_held_back = (at_answer.knee > _FAR * used.knee) & (problem.gradient(power) < 0)
    cost_has_shrunk = used.cost > _FAR * at_answer.cost
    constraint_has_shrunk = used.constraints > _FAR * at_answer.constraints
    return bool(cost_has_shrunk or constraint_has_shrunk.any() or is_held_back.any())


def _tidied(problem: Problem, solution: DetailedSolution, start: Array) -> DetailedSolution:
    """Return the solution inside its limits, and with its faint links off, since a barrier only approaches 0."""
    allowed = problem.allowed
    power = allowed.clipped(np.asarray(solution.power))
    if allowed.keeps_budgets(power, _BUDGET_TOLERANCE):
        power = allowed.fitted(power)
    audible = np.maximum(OperatingPoint(problem.network, start).audible_power, start)
    for share in _FAINT_SHARES:
        trial = np.where(power < share * audible, 0.0, power)
        if is_feasible(problem, trial) and merit(problem, trial) <= merit(problem, power):
            return replace(solution, power=trial)
    return replace(solution, power=power)
