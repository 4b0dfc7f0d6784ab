"""What each constraint costs: the derivative of the optimal value in its limit.

By the envelope theorem, that derivative follows from the constraint's multiplier at a local optimum. It is 0 for a
constraint that does not bind.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem
from wattwait.models.support.arrays import Array, Mask
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.kernels.optimum import Multipliers

_MOST_SLACK = 1e-5
"""A constraint with more slack than this share does not bind. What a barrier leaves in its multiplier is noise."""
_MOST_RESIDUAL = 1e-6
"""Fitted multipliers are used only if they meet the KKT conditions this well."""


class _Slopes(NamedTuple):
    """The derivatives of the optimal cost in each link's Pmax, each link's target SINR and each budget's limit."""

    by_p_max: Array
    by_target: Array
    by_budget: Array


def sensitivity_at(problem: Problem, cost: Cost, multipliers: Multipliers | None) -> dict[str, Any] | None:
    """Return the derivatives of the value at a local optimum, under the network's keys for the limits.

    Multipliers that are not given are fitted. Return None if they fit badly, or if a derivative is not finite.
    """
    if multipliers is None:
        multipliers, residual = fit_multipliers(problem, cost)
        if residual is None or not residual <= _MOST_RESIDUAL:
            return None
    if problem.allowed.targets or problem.allowed.has_budgets:
        if not _all_finite(multipliers.target_duals, multipliers.budget_duals):
            return None
        slopes = _slopes_with_constraints(problem, cost, multipliers)
    else:
        slopes = _slopes_with_p_max_alone(problem, cost, multipliers)
    if not _all_finite(*slopes):
        return None

    # A value that is maximised is 1 / cost.
    value_by_cost = -1 / cost.value**2 if problem.objective.description.most_is_best else 1.0
    # Adding 0 turns −0 into 0.
    return {key: value_by_cost * slope + 0.0 for key, slope in _by_key(problem, slopes).items()}


def _by_key(problem: Problem, slopes: _Slopes) -> dict[str, Any]:
    """Return the slopes of those limits that the network has, under their keys."""
    allowed = problem.allowed
    by_key: dict[str, Any] = {}
    if allowed.has_own_p_max:
        by_key["p_max"] = slopes.by_p_max
    if allowed.targets:
        by_key["min_sinr"] = slopes.by_target
    by_budget = slopes.by_budget
    if allowed.budgets.has_total:
        by_key["p_total"] = float(by_budget[0])
        by_budget = by_budget[1:]
    if len(by_budget) > 0:
        by_key["budgets"] = by_budget
    return by_key


def _slopes_with_p_max_alone(problem: Problem, cost: Cost, multipliers: Multipliers) -> _Slopes:
    """Return the slopes where there are no targets or budgets. A link at Pmax then has the cost's own slope."""
    is_at_p_max = _is_at_p_max(problem, cost.point.power)
    by_p_max = np.zeros(len(is_at_p_max))
    if is_at_p_max.any():
        gradient = cost.gradient(multipliers.weights)
        by_p_max[is_at_p_max] = np.minimum(gradient[is_at_p_max], 0.0)
    return _Slopes(by_p_max, by_target=np.empty(0), by_budget=np.empty(0))


def _slopes_with_constraints(problem: Problem, cost: Cost, multipliers: Multipliers) -> _Slopes:
    """Return the slopes where there are targets or budgets."""
    allowed = problem.allowed
    point = cost.point
    weights = allowed.budgets.weights
    limits = allowed.budgets.limits

    # The multipliers are slopes in the logs of the limits.
    is_at_target = allowed.targeted & (point.sinr <= allowed.target_sinr * (1 + _MOST_SLACK))
    by_target = np.divide(multipliers.target_duals, point.sinr, out=np.zeros(len(point.sinr)), where=is_at_target)
    is_used_up = allowed.budget_use(point.power) >= 1 - _MOST_SLACK
    by_budget = -np.where(is_used_up, multipliers.budget_duals, 0.0) / limits

    # What the targets and the budgets leave of the cost's gradient is the slope in Pmax.
    gradient_with_targets = cost.gradient(multipliers.weights) - point.through_sinr(by_target)
    leftover = gradient_with_targets - by_budget @ weights
    by_p_max = np.where(_is_at_p_max(problem, point.power), np.minimum(leftover, 0.0), 0.0)
    if not allowed.has_own_p_max:
        # Such a Pmax only stands for the budget that the link would fill alone, so its slope belongs to that budget.
        for link in np.flatnonzero(by_p_max):
            budget = (weights[:, link] / limits).argmax()
            by_budget[budget] += by_p_max[link] / weights[budget, link]
        leftover = gradient_with_targets - by_budget @ weights

    # A link that is off pays for its first unit of SINR with the power ω / α.
    first_unit_cost = np.maximum(leftover, 0.0) * point.omega / problem.network.alpha
    by_target = np.where(point.power == 0, first_unit_cost, by_target)
    return _Slopes(by_p_max, by_target, by_budget)


def _is_at_p_max(problem: Problem, power: Array) -> Mask:
    return power >= problem.allowed.p_max * (1 - _MOST_SLACK)


def _all_finite(*arrays: Array) -> bool:
    return all(np.isfinite(array).all() for array in arrays)
