"""A local optimum, with its multipliers."""

from typing import Any

import numpy as np

from wattwait.models.constraints.feasibility import meets_targets
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import SUMMED, WORST
from wattwait.models.network.curves import target_sinr
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.kernels.hessian import Barrier, Lagrangian
from wattwait.solvers.kernels.interior_point import Region, interior_point
from wattwait.solvers.kernels.newton_system import MOST_DIRECT_LINKS, compact_gains, newton_step, step_in_sinr
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import Point, budget_shares, cost_rounding, lagrangian_gradient, point_at
from wattwait.solvers.kernels.progress import OUT_OF_ITERATIONS, SOLVED, STALLED, Limits, Recorder
from wattwait.solvers.kernels.projected_newton import projected_newton

_CHEAP_DELAY = 1e-4
"""As a share of the energy term."""
_MOST_FACTORISED_LINKS, _PATIENCE = 1000, 80


@kernel
def local_optimum(
    coeffs: Coefficients, start: Array, limits: Limits, most_rounding: float, recorder: Recorder
) -> LocalOptimum:
    """From a feasible start. The answer is feasible, and is the start itself if nothing better was found.

    It does not count as solved if the cost's relative rounding error is above `most_rounding`.
    """
    links, positive = len(start), np.empty(len(start))
    for k in range(links):
        positive[k] = start[k] if start[k] > 0.0 else 1e-12 * start.max()
    began = point_at(coeffs, positive)
    low, compact = _lower_limits(coeffs, began), compact_gains(coeffs, MOST_DIRECT_LINKS)
    if coeffs.cost.combine == WORST or low.max() > -np.inf or len(coeffs.budget_limits):
        region = Region(low, np.full(links, np.inf), 0.0, np.empty((3, 0)))
        found = _constrained_optimum(coeffs, compact, region, positive, limits, recorder)
    else:
        found = projected_newton(coeffs, compact, began, limits, recorder)
    power, multipliers, stop, iterations = found
    end = point_at(coeffs, power)
    is_feasible = meets_targets(coeffs, end.sinr)
    if stop == SOLVED and not (is_feasible and cost_rounding(coeffs, end) <= most_rounding * end.cost):
        stop = STALLED
    if not (is_feasible and end.cost <= began.cost * (1.0 + 10 * limits.tol) + 100 * cost_rounding(coeffs, began)):
        power = positive
    elif found.stop == SOLVED and coeffs.cost.pooling == SUMMED:
        multipliers = rebalanced(coeffs, compact, end, multipliers, limits.tol)
    return LocalOptimum(power, multipliers, stop, iterations)


@jitable
def _constrained_optimum(
    coeffs: Coefficients, compact: Any, region: Region, start: Array, limits: Limits, recorder: Recorder
) -> LocalOptimum:
    """With constraints, conjugate gradients cannot tell that H is indefinite, so their steps can lead to a saddle.

    A run that they do not finish therefore begins again, with H factorised.
    """
    can_retry = not compact.is_direct and len(start) <= _MOST_FACTORISED_LINKS
    steps = min(limits.iterations, _PATIENCE) if can_retry else limits.iterations
    first = interior_point(coeffs, compact, region, start, Limits(limits.tol, steps, limits.deadline), recorder)
    if not can_retry or first.iterations >= limits.iterations or first.stop not in (STALLED, OUT_OF_ITERATIONS):
        return first
    rest = Limits(limits.tol, limits.iterations - first.iterations, limits.deadline)
    second = interior_point(coeffs, compact_gains(coeffs, _MOST_FACTORISED_LINKS), region, start, rest, recorder)
    before, after = point_at(coeffs, first.power), point_at(coeffs, second.power)
    is_lost = second.stop != SOLVED and meets_targets(coeffs, before.sinr) and not after.cost < before.cost
    kept = first if is_lost else second
    return LocalOptimum(kept.power, kept.multipliers, second.stop, first.iterations + second.iterations)


@jitable
def _lower_limits(coeffs: Coefficients, start: Point) -> Array:
    """On each link's g, for the barrier; −∞ for none."""
    # A delay this cheap is felt only at the very edge of stability, where steps jam. A barrier is felt from afar.
    cheap_delay = 0.0 < coeffs.cost.term_weight.min() < _CHEAP_DELAY * start.energy
    low = np.empty(len(coeffs.alpha))
    for k in range(len(low)):
        stable = target_sinr(coeffs.cost.curve, coeffs.cost.parameter[k], coeffs.cost.offset[k]) if cheap_delay else 0.0
        low[k] = np.log(max(coeffs.least_sinr[k], stable))
    return low


@jitable
def rebalanced(coeffs: Coefficients, compact: Any, point: Point, multipliers: Multipliers, tol: float) -> Multipliers:
    """Move the noise that is left in the gradient into the multipliers.

    The certificate loses a gradient in x in full, but a change in a link's multiplier only by its square.
    """
    weights, sinr_duals, goodput, target_duals, budget_duals = multipliers
    links, cost, gradient = len(sinr_duals), point.cost, lagrangian_gradient(coeffs, point, sinr_duals, budget_duals)
    free, curvature, error = np.empty(links, dtype=np.bool_), np.empty(links), 0.0
    for k in range(links):
        free[k] = gradient[k] > -cost * np.log(coeffs.p_max[k] / point.power[k])
        error += abs(gradient[k]) if free[k] else 0.0
        # So stiff that the step is taken up by the multipliers, not by the point.
        curvature[k] = max(weights[k] * point.term_curvature[k], 0.0) + 1e4 * sinr_duals[k]
    if error <= 10.0 * tol * cost:
        return multipliers
    lagrangian = Lagrangian(curvature, sinr_duals, gradient, free)
    nothing, stiffness = np.empty(0), 1e4 * budget_duals
    barrier = Barrier(nothing, nothing, nothing, budget_duals, stiffness, nothing)
    step, forces = newton_step(coeffs, compact, point, lagrangian, barrier, 1e-4 * error)
    growth = step_in_sinr(coeffs, point, lagrangian, barrier, step, forces)
    balanced, of_budgets, shares = np.empty(links), np.empty(len(stiffness)), budget_shares(coeffs, point.power)
    for b in range(len(stiffness)):
        of_budgets[b] = max(budget_duals[b] + stiffness[b] * np.dot(shares[b], step), 0.0)
    for k in range(links):
        balanced[k] = max(sinr_duals[k] - curvature[k] * growth[k], 0.0)
    gradient, left_over = lagrangian_gradient(coeffs, point, balanced, of_budgets), 0.0
    for k in range(links):
        left_over += abs(gradient[k]) if free[k] else 0.0
    return Multipliers(weights, balanced, goodput, target_duals, of_budgets) if left_over < error else multipliers
