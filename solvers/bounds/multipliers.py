"""Multipliers for a point that came without any, and how far that point is from the first-order conditions."""

from typing import NamedTuple

import numpy as np

from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem
from wattwait.models.support.arrays import Array
from wattwait.solvers.kernels.optimum import Multipliers

MOST_LINKS = 256
"""With a worst term or targets the fit is a dense least-squares problem, which is skipped on larger networks."""


class Fit(NamedTuple):
    multipliers: Multipliers
    residual: float | None
    """The 2-norm of stationarity in log powers and of complementarity, over the cost."""


def fit_multipliers(problem: Problem, cost: Cost) -> Fit:
    """The multipliers that come nearest to the KKT conditions at a point of finite cost."""
    allowed, power, links = problem.allowed, cost.point.power, problem.network.links
    sinr, weights = cost.point.sinr, np.full(links, 1 / links)
    slope = cost.gradient(cost.smooth_weight) / cost.value
    gradient, slack = power * slope, np.log(allowed.p_max / np.maximum(power, 1e-300))
    if allowed.links_may_be_off:
        # A slope in log p vanishes with p, so a link that should send more is judged over the power that would matter.
        stride = np.maximum(power, cost.point.audible_power)
        gradient = np.where(slope < 0, slope * stride, gradient)
        slack = np.minimum(slack, (allowed.p_max - power) / stride)
    for_targets, residual = np.zeros(links), None
    if not (cost.has_epigraph or allowed.has_targets):
        misfit = np.where(gradient > 0, gradient, gradient * slack / np.hypot(1, slack))
        residual = float(np.sqrt(misfit @ misfit))
    elif links <= MOST_LINKS and (solved := _least_squares(problem, cost, gradient, slack)):
        for_terms, for_targets, residual = solved
        weights = for_terms / for_terms.sum() if for_terms.any() else weights
    sinr_duals = cost.value * for_targets - sinr * cost.by_sinr(weights)
    return Fit(Multipliers(weights, sinr_duals, float(cost.goodput)), residual)


def _least_squares(problem: Problem, cost: Cost, gradient: Array, slack: Array) -> tuple[Array, Array, float] | None:
    """Non-negative least squares for the multipliers of the terms, of the targets and of Pmax."""
    from scipy.optimize import nnls

    point, links, (term, slope, _) = cost.point, len(gradient), cost.terms
    jacobian = point.log_jacobian(problem.network.beta)
    # Each group: its columns in the stationarity rows, its complementarity slacks, and whether it sums to 1.
    groups = {"power": (np.eye(links), slack, 0.0)}
    if cost.has_epigraph:
        groups["terms"] = (jacobian.T * point.sinr * slope / cost.value, (term.max() - term) / cost.value, 1.0)
    if problem.allowed.has_targets:
        groups["targets"] = (-jacobian.T, np.abs(problem.allowed.target_slacks(point.sinr)), 0.0)
    columns, slacks, sums = zip(*groups.values(), strict=True)
    matrix = np.vstack([np.hstack(columns), np.concatenate(slacks), np.repeat(sums, links)])
    try:
        found, residual = nnls(matrix, np.append(-gradient, [0.0, cost.has_epigraph]), maxiter=50 * matrix.shape[1])
    except (RuntimeError, ValueError):
        return None
    by_group = dict(zip(groups, found.reshape(-1, links), strict=True))
    return by_group.get("terms", np.zeros(links)), by_group.get("targets", np.zeros(links)), float(residual)
