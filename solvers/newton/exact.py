"""The two problems that the feasibility test (14)-(16) solves exactly, with their multipliers.

That test gives the *least powers* of some SINRs: any point that reaches those SINRs sends at least as much on every
link. Both problems have such powers as their optimum, so their multipliers are derivatives of the least powers.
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
    duals = _load_slopes(problem, point_at(coeffs, power), coeffs.cost.per_watt.copy())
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

    That limit alone has a multiplier. So each link's y is in proportion to the slope of the limit's load in its log
    SINR, and the scale is the one at which the weights of the worst links sum to 1.
    """
    allowed = problem.allowed
    links = problem.network.links

    # The limits are each link's Pmax, and then the budgets.
    use = np.concatenate([point.power / allowed.p_max, allowed.budget_use(point.power)])
    fullest = int(use.argmax())
    of_fullest = np.zeros(len(use))
    of_fullest[fullest] = 1.0
    if fullest < links:
        load_weights = of_fullest[:links].copy()
    else:
        load_weights = coefficients_of(problem).budget_weights[fullest - links].copy()
    load_slopes = _load_slopes(problem, point, load_weights)

    # The links that a target holds above the rest do not follow the least S.
    is_held = point.term < point.cost * (1 - _TIE)
    unscaled_weights = np.where(is_held, 0.0, load_slopes / -point.term_slope)
    with np.errstate(all="ignore"):
        scale = unscaled_weights.sum()
        weights = unscaled_weights / scale
        sinr_duals = load_slopes / scale
        load = load_weights @ point.power
        limit_duals = of_fullest * load * sinr_duals.sum() / load_slopes.sum()

    # If the scale is 0, no multiplier is finite. A product with 0 or 1 keeps that visible, where a choice would not.
    share_of_target = is_held.astype(float)
    return Multipliers(
        weights=weights,
        sinr_duals=sinr_duals,
        goodput=point.goodput,
        target_duals=share_of_target * sinr_duals,
        budget_duals=limit_duals[links:],
    )


def _load_slopes(problem: Problem, point: Point, weights: Array) -> Array:
    """Return the derivative of weights · p in each log SINR, where p is the least powers of the SINRs."""
    adjoint = solve_adjoint(problem.network.interference, point.power / point.omega, weights)
    slopes: Array = adjoint * point.power * point.total / point.omega
    return slopes
