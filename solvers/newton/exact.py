"""The two problems that the feasibility test (14)-(16) solves exactly, with their multipliers."""

import numpy as np

from wattwait.models.constraints.feasibility import max_min
from wattwait.models.network.coupling.systems import solve_adjoint
from wattwait.models.problem import Problem, coefficients_of
from wattwait.models.support.arrays import Array
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import Point, point_at
from wattwait.solvers.kernels.progress import SOLVED


def least_powers_optimum(problem: Problem) -> LocalOptimum:
    """Any point that meets the targets sends at least these powers, on every link."""
    allowed, coeffs = problem.allowed, coefficients_of(problem)
    power = allowed.least_powers(allowed.target_sinr)
    duals = _price_of_sinr(problem, point_at(coeffs, power), coeffs.cost.per_watt.copy())
    weights, of_budgets = np.full(len(power), 1 / len(power)), np.zeros(len(coeffs.budget_limits))
    return LocalOptimum(power, Multipliers(weights, duals, 1.0, duals, of_budgets), SOLVED, 0)


def max_min_optimum(problem: Problem) -> LocalOptimum:
    """Bisection on the least S. It ends where the least powers fill one limit, which alone has a price."""
    allowed, coeffs, links = problem.allowed, coefficients_of(problem), problem.network.links
    point = point_at(coeffs, max_min(coeffs, allowed.target_sinr.copy()))
    use = np.concatenate([point.power / allowed.p_max, allowed.budget_use(point.power)])
    full = int(use.argmax())
    weights = np.eye(1, links, full)[0] if full < links else coeffs.budget_weights[full - links].copy()
    load_slope = _price_of_sinr(problem, point, weights)
    # The links that a target holds above the rest do not follow the least S.
    held = point.term < point.cost * (1 - 1e-9)
    shares = np.where(held, 0.0, load_slope / -point.term_slope)
    with np.errstate(all="ignore"):
        shares, duals = shares / shares.sum(), load_slope / shares.sum()
        of_limits = np.eye(1, len(use), full)[0] * (weights @ point.power) * duals.sum() / load_slope.sum()
    multipliers = Multipliers(shares, duals, point.goodput, held * duals, of_limits[links:])
    return LocalOptimum(point.power, multipliers, SOLVED, 0)


def _price_of_sinr(problem: Problem, point: Point, weights: Array) -> Array:
    """The derivative of weights · p in each log SINR, where p is the least powers of the SINRs."""
    adjoint = solve_adjoint(problem.network.interference, point.power / point.omega, weights)
    price: Array = adjoint * point.power * point.total / point.omega
    return price
