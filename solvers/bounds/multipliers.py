"""Multipliers for a point that came without any, and how far that point is from the first-order conditions."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import coefficients_of
from wattwait.models.problem import Problem, audible_power, links_may_be_off, prices_delay
from wattwait.models.support.arrays import Array
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import Point, cost_at, energy_at, no_envelope, point_at

MOST_LINKS = 256
"""With "max" or θ the fit is a dense least-squares problem, which is skipped on larger networks."""


class Fit(NamedTuple):
    multipliers: Multipliers
    residual: float | None
    """The 2-norm of stationarity in log powers and of complementarity, over the cost."""


def fit_multipliers(problem: Problem, power: Array) -> Fit:
    """The multipliers that come nearest to the KKT conditions at a point of finite cost."""
    network, links = problem.network, problem.network.links
    point = point_at(coefficients_of(network), power.copy(), no_envelope())
    worst_case = problem.name == "max" and prices_delay(network)
    cost, weights = cost_at(point, worst_case), np.full(links, 1 / links)
    sinr_duals = energy_at(point) / point.goodput * point.goodput_slope
    if not worst_case:
        sinr_duals -= point.delay_slope / links
    scaled = sinr_duals / point.total
    gradient = power * (network.inefficiency / point.goodput + network.interference.transposed_product(scaled))
    gradient = (gradient - point.omega * scaled) / cost
    slack = np.log(network.p_max / np.maximum(power, 1e-300))
    if links_may_be_off(network):
        # A slope in log p vanishes with p, so a link that should send more is judged over the power that would matter.
        stride = np.maximum(power, audible_power(network, power))
        slope = problem.gradient(power) * stride / cost
        gradient, slack = np.where(slope < 0, slope, gradient), np.minimum(slack, (network.p_max - power) / stride)
    if not worst_case and network.theta is None:
        misfit = np.where(gradient > 0, gradient, gradient * slack / np.hypot(1, slack))
        return Fit(Multipliers(weights, sinr_duals, point.goodput), float(np.sqrt(misfit @ misfit)))
    solved = _least_squares(problem, point, gradient, slack, cost, worst_case) if links <= MOST_LINKS else None
    if solved is None:
        return Fit(Multipliers(weights, sinr_duals - worst_case * weights * point.delay_slope, point.goodput), None)
    fitted_weights, for_theta, residual = solved
    if worst_case:
        weights = fitted_weights / fitted_weights.sum() if fitted_weights.any() else weights
        sinr_duals -= weights * point.delay_slope
    return Fit(Multipliers(weights, sinr_duals + cost * for_theta, point.goodput), residual)


def _least_squares(
    problem: Problem, point: Point, gradient: Array, slack: Array, cost: float, worst_case: bool
) -> tuple[Array, Array, float] | None:
    """Non-negative least squares for the multipliers of the delays, of θ and of Pmax."""
    from scipy.optimize import nnls

    network, links = problem.network, problem.network.links
    jacobian = (np.diag(point.omega) - network.beta * point.power) / point.total[:, None]
    # Each group: its columns in the stationarity rows, its complementarity slacks, and whether it sums to 1.
    groups = {"power": (np.eye(links), slack, 0.0)}
    if worst_case:
        groups["delay"] = (jacobian.T * point.delay_slope / cost, (point.delay.max() - point.delay) / cost, 1.0)
    if network.theta is not None:
        groups["theta"] = (-jacobian.T, np.abs(np.log(point.sinr / coefficients_of(network).least_sinr)), 0.0)
    columns, slacks, sums = zip(*groups.values(), strict=True)
    matrix = np.vstack([np.hstack(columns), np.concatenate(slacks), np.repeat(sums, links)])
    try:
        found, residual = nnls(matrix, np.append(-gradient, [0.0, worst_case]), maxiter=50 * matrix.shape[1])
    except (RuntimeError, ValueError):
        return None
    by_group = dict(zip(groups, found.reshape(-1, links), strict=True))
    return by_group.get("delay", np.zeros(links)), by_group.get("theta", np.zeros(links)), float(residual)
