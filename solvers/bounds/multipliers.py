"""Multipliers for a point that came without any, and how far that point is from the first-order conditions."""

from typing import NamedTuple

import numpy as np

from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, links_may_be_off
from wattwait.models.support.arrays import Array
from wattwait.solvers.kernels.optimum import Multipliers

MOST_LINKS = 256
"""With a worst term, targets or budgets the fit is dense least squares, which is skipped on larger networks."""


class Fit(NamedTuple):
    multipliers: Multipliers
    residual: float | None
    """The 2-norm of stationarity in log powers and of complementarity, over the cost."""


def fit_multipliers(problem: Problem, cost: Cost) -> Fit:
    """The multipliers that come nearest to the KKT conditions at a point of finite cost."""
    allowed, power, links = problem.allowed, cost.point.power, problem.network.links
    slope, weights = cost.gradient(cost.smooth_weight) / cost.value, np.full(links, 1 / links)
    stride, slack = power, np.log(allowed.p_max / np.maximum(power, 1e-300))
    if links_may_be_off(problem):
        # A slope in log p vanishes with p, so a link that should send more is judged over the power that would matter.
        stride = np.where(allowed.targeted, power, np.maximum(power, cost.point.audible_power))
        slack = np.minimum(slack, (allowed.p_max - power) / stride)
    found: dict[str, Array] = {"targets": np.zeros(links), "budgets": np.zeros(len(allowed.budgets.limits))}
    residual = None
    if not (cost.has_epigraph or allowed.has_targets or allowed.has_budgets):
        misfit = slope * np.where(slope > 0, power, stride * slack / np.hypot(1, slack))
        residual = float(np.sqrt(misfit @ misfit))
    elif links <= MOST_LINKS and (solved := _least_squares(problem, cost, stride, slope * stride, slack)):
        found, residual = solved
        weights = found["terms"] / found["terms"].sum() if cost.has_epigraph and found["terms"].any() else weights
    of_targets, of_budgets = cost.value * found["targets"], cost.value * found["budgets"]
    sinr_duals = of_targets - cost.point.sinr * cost.by_sinr(weights)
    return Fit(Multipliers(weights, sinr_duals, float(cost.goodput), of_targets, of_budgets), residual)


def _least_squares(
    problem: Problem, cost: Cost, stride: Array, gradient: Array, slack: Array
) -> tuple[dict[str, Array], float] | None:
    """Non-negative least squares for the multipliers of each group of constraints, in p / stride."""
    from scipy.optimize import nnls

    allowed, point, links, (term, slope, _) = problem.allowed, cost.point, len(gradient), cost.terms
    jacobian, use = point.log_jacobian(problem.network.beta, stride), allowed.budget_use(point.power)
    # Each group: its columns in the stationarity rows, and its complementarity slacks.
    groups = {
        "power": (np.eye(links), slack),
        "targets": (-jacobian[allowed.targeted].T, np.abs(allowed.target_slacks(point.sinr))),
        "budgets": ((allowed.budgets.weights * stride).T / allowed.budgets.limits, np.abs(1 - use)),
    }
    if links_may_be_off(problem):
        groups["off"] = (-np.eye(links), point.power / stride)
    if cost.has_epigraph:
        groups["terms"] = (jacobian.T * point.sinr * slope / cost.value, (term.max() - term) / cost.value)
    columns, slacks = zip(*groups.values(), strict=True)
    sizes = [len(each) for each in slacks]
    sums_to_one = np.repeat([name == "terms" for name in groups], sizes)
    matrix = np.vstack([np.hstack(columns), np.concatenate(slacks), sums_to_one])
    try:
        found, residual = nnls(matrix, np.append(-gradient, [0.0, cost.has_epigraph]), maxiter=50 * matrix.shape[1])
    except (RuntimeError, ValueError):
        return None
    by_group, of_targets = dict(zip(groups, np.split(found, np.cumsum(sizes)[:-1]), strict=True)), np.zeros(links)
    of_targets[allowed.targeted] = by_group["targets"]
    return by_group | {"targets": of_targets}, float(residual)
