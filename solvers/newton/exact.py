"""`total-power` and `min-rate`, which the feasibility test (14)-(16) solves exactly, with their multipliers.

That test gives the *least powers* of some SINRs: any point that reaches those SINRs sends at least as much on every
link. Both problems have such powers as their optimum. In each, one weighted sum of the powers, c · p, is what holds the
optimum back: the cost itself, or the limit that is full. So the multipliers follow from that sum's slopes in log γ.
"""

import numpy as np

from wattwait.models.constraints.feasibility import max_min
from wattwait.models.network.coupling.systems import solve_adjoint
from wattwait.models.problem import Problem, coefficients_of
from wattwait.models.support.arrays import Array
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import Point, point_at
from wattwait.solvers.kernels.progress import SOLVED

_TIE = 1e-9
"""A link whose term is within this share of the worst counts as one of the worst."""


def least_powers_optimum(problem: Problem) -> LocalOptimum:
    """Return the optimum of a cost that only rises with the powers, which is the least powers of the targets."""
    coeffs = coefficients_of(problem)
    power = problem.allowed.least_powers(problem.allowed.target_sinr)
    links = len(power)
    duals = _slopes_of_sum(problem, point_at(coeffs, power), coeffs.cost.per_watt.copy())
    # This cost has no terms, so any weights that sum to 1 will do. Its goodput T is 1.
    multipliers = Multipliers(
        weights=np.full(links, 1 / links),
        sinr_duals=duals,
        goodput=1.0,
        target_duals=duals,
        budget_duals=np.zeros(len(coeffs.budget_limits)),
    )
    return LocalOptimum(power, multipliers, SOLVED, iterations=0)


def max_min_optimum(problem: Problem) -> LocalOptimum:
    """Return the powers that make the least S as large as it can be, by bisection on that S."""
    coeffs = coefficients_of(problem)
    point = point_at(coeffs, max_min(coeffs, problem.allowed.target_sinr.copy()))
    return LocalOptimum(point.power, _max_min_multipliers(problem, point), SOLVED, iterations=0)


def _max_min_multipliers(problem: Problem, point: Point) -> Multipliers:
    """Return the multipliers at the end of the bisection, where the least powers fill one Pmax or one budget.

    That limit, c · p ≤ b, alone has a multiplier. With s_k = ∂(c · p) / ∂ log γ_k, the KKT conditions are

        y_k = s_k / scale             the multiplier of each log SINR
        ν_k = y_k / −term′_k          the weight of each of the worst links
        z = (c · p) / scale           the multiplier of the limit, in logarithms

    and the scale is the one at which the weights sum to 1.
    """
    allowed = problem.allowed
    links = problem.network.links

    # The limits are each link's Pmax, and then the budgets.
    use = np.concatenate([point.power / allowed.p_max, allowed.budget_use(point.power)])
    fullest = int(use.argmax())
    is_fullest = np.arange(len(use)) == fullest
    if fullest < links:
        limit_row = is_fullest[:links].astype(float)
    else:
        limit_row = coefficients_of(problem).budget_weights[fullest - links].copy()
    slopes = _slopes_of_sum(problem, point, limit_row)

    # A link that its target holds above the rest is not among the worst. Its y is the multiplier of that target.
    is_held = point.term < point.cost * (1 - _TIE)
    unscaled_weights = np.where(is_held, 0.0, slopes / -point.term_slope)
    scale = unscaled_weights.sum()

    # If the scale is 0, no multiplier exists. The masks multiply, so that the certificate and the sensitivities then
    # get NaN or ∞, and not a 0 that they would believe.
    with np.errstate(all="ignore"):
        sinr_duals = slopes / scale
        limit_dual = (limit_row @ point.power) / scale
        return Multipliers(
            weights=unscaled_weights / scale,
            sinr_duals=sinr_duals,
            goodput=point.goodput,
            target_duals=is_held * sinr_duals,
            budget_duals=is_fullest[links:] * limit_dual,
        )


def _slopes_of_sum(problem: Problem, point: Point, row: Array) -> Array:
    """Return the derivative of row · p in each log SINR, where p is the least powers of the SINRs.

    Those solve p = D (σ² + β p), with D_k = p_k / ω_k. A step in log γ_k raises log D_k by the SINR's denominator over
    ω_k. The adjoint system carries that change of D through to the sum.
    """
    adjoint = solve_adjoint(problem.network.interference, point.power / point.omega, row)
    slopes: Array = adjoint * point.power * point.denominator / point.omega
    return slopes
