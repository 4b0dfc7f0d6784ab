"""A local optimum in log powers, with its multipliers.

This file chooses the method, checks its answer, and refines the multipliers for the proof that follows.
"""

from typing import Any

import numpy as np

from wattwait.models.constraints.feasibility import meets_targets
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import SUMMED, WORST
from wattwait.models.network.curves import target_sinr
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.kernels.constraint_table import Region
from wattwait.solvers.kernels.hessian import Barrier, Lagrangian
from wattwait.solvers.kernels.interior_point import interior_point
from wattwait.solvers.kernels.newton_system import MOST_DIRECT_LINKS, compact_gains, newton_step, step_in_sinr
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import (
    ENVELOPE_ROWS,
    Point,
    budget_shares,
    cost_rounding,
    lagrangian_gradient,
    point_at,
)
from wattwait.solvers.kernels.progress import OUT_OF_ITERATIONS, SOLVED, STALLED, Limits, Recorder
from wattwait.solvers.kernels.projected_newton import projected_newton

_FAINT_POWER = 1e-12
"""A power of 0 has no logarithm, so a link that is off starts at this share of the largest power."""
_ALLOWED_TOLERANCES = 10
_ALLOWED_ROUNDINGS = 100
"""An answer is no worse than the start if its cost is within these multiples of the tolerance and of the rounding."""
_CHEAP_DELAY = 1e-4
"""Delay is cheap if its weight is below this share of the energy term."""
_MOST_FACTORISED_LINKS = 1000
"""Up to this many links, an unfinished run begins again with H factorised."""
_STEPS_BEFORE_RETRY = 80
"""Conjugate gradients get this many steps before the run begins again."""

_BALANCED_ENOUGH = 10.0
"""Multipliers are left as they are if the gradient is within this multiple of the tolerance."""
_REBALANCING_STIFFNESS = 1e4
"""This multiple of each multiplier is so stiff that a step is taken up by the multipliers, and not by the point."""
_REBALANCING_RESIDUAL = 1e-4
"""That step is solved to this share of the gradient."""


@kernel
def local_optimum(
    coeffs: Coefficients, start: Array, limits: Limits, most_rounding: float, recorder: Recorder
) -> LocalOptimum:
    """Return a local optimum, from a feasible start. It is feasible, and is the start if nothing better was found.

    It does not count as solved if the cost's relative rounding error is above `most_rounding`.
    """
    links = len(start)
    positive_start = np.empty(links)
    for k in range(links):
        positive_start[k] = start[k] if start[k] > 0.0 else _FAINT_POWER * start.max()
    first = point_at(coeffs, positive_start)

    compact = compact_gains(coeffs, MOST_DIRECT_LINKS)
    low = _lower_limits(coeffs, first)
    has_constraints = coeffs.cost.combine == WORST or low.max() > -np.inf or len(coeffs.budget_limits) > 0
    if has_constraints:
        region = Region(low, high=np.full(links, np.inf), least_level=0.0, envelope=np.empty((ENVELOPE_ROWS, 0)))
        found = _constrained_optimum(coeffs, compact, region, positive_start, limits, recorder)
    else:
        found = projected_newton(coeffs, compact, first, limits, recorder)

    last = point_at(coeffs, found.power)
    is_feasible = meets_targets(coeffs, last.sinr)
    is_precise = cost_rounding(coeffs, last) <= most_rounding * last.cost
    stop = found.stop
    if stop == SOLVED and not (is_feasible and is_precise):
        stop = STALLED

    highest_cost = first.cost * (1.0 + _ALLOWED_TOLERANCES * limits.tol)
    highest_cost += _ALLOWED_ROUNDINGS * cost_rounding(coeffs, first)
    if not (is_feasible and last.cost <= highest_cost):
        return LocalOptimum(positive_start, found.multipliers, stop, found.iterations)

    multipliers = found.multipliers
    if found.stop == SOLVED and coeffs.cost.pooling == SUMMED:
        multipliers = rebalanced(coeffs, compact, last, multipliers, limits.tol)
    return LocalOptimum(found.power, multipliers, stop, found.iterations)


@jitable
def _constrained_optimum(
    coeffs: Coefficients, compact: Any, region: Region, start: Array, limits: Limits, recorder: Recorder
) -> LocalOptimum:
    """Run the interior-point method, and run it again with H factorised if conjugate gradients do not finish.

    With constraints, conjugate gradients cannot tell that H is indefinite, so their steps can lead to a saddle.
    """
    can_retry = not compact.is_direct and len(start) <= _MOST_FACTORISED_LINKS
    first_steps = min(limits.iterations, _STEPS_BEFORE_RETRY) if can_retry else limits.iterations
    first_limits = Limits(limits.tol, first_steps, limits.deadline)
    first = interior_point(coeffs, compact, region, start, first_limits, recorder)

    steps_left = limits.iterations - first.iterations
    is_unfinished = first.stop in (STALLED, OUT_OF_ITERATIONS)
    if not (can_retry and is_unfinished and steps_left > 0):
        return first

    factorised = compact_gains(coeffs, _MOST_FACTORISED_LINKS)
    second_limits = Limits(limits.tol, steps_left, limits.deadline)
    second = interior_point(coeffs, factorised, region, start, second_limits, recorder)

    first_point = point_at(coeffs, first.power)
    second_point = point_at(coeffs, second.power)
    is_first_as_good = meets_targets(coeffs, first_point.sinr) and not second_point.cost < first_point.cost
    kept = first if second.stop != SOLVED and is_first_as_good else second
    return LocalOptimum(kept.power, kept.multipliers, second.stop, first.iterations + second.iterations)


@jitable
def _lower_limits(coeffs: Coefficients, start: Point) -> Array:
    """Return the least g that the barrier allows each link, or −∞ for none.

    That is the link's target. A cheap delay is felt only at the very edge of stability, where steps jam, while a
    barrier is felt from afar. So with a cheap delay, the edge of stability is a limit too.
    """
    cost = coeffs.cost
    is_delay_cheap = 0.0 < cost.term_weight.min() < _CHEAP_DELAY * start.energy
    low = np.empty(len(coeffs.alpha))
    for k in range(len(low)):
        stable_sinr = target_sinr(cost.curve, cost.parameter[k], cost.offset[k]) if is_delay_cheap else 0.0
        low[k] = np.log(max(coeffs.least_sinr[k], stable_sinr))
    return low


@jitable
def rebalanced(coeffs: Coefficients, compact: Any, point: Point, multipliers: Multipliers, tol: float) -> Multipliers:
    """Return multipliers that take up the noise that is left in the gradient, or the same ones if none do better.

    The certificate loses a gradient in x in full, but a change in a link's multiplier only by its square. The new
    multipliers come from one Newton step in which every g and every budget is very stiff.
    """
    weights, sinr_duals, goodput, target_duals, budget_duals = multipliers
    links = len(sinr_duals)
    gradient = lagrangian_gradient(coeffs, point, sinr_duals, budget_duals)

    free = np.empty(links, dtype=np.bool_)
    curvature = np.empty(links)
    error = 0.0
    for k in range(links):
        # A link that is pushed against its Pmax is not free, and its gradient is no error.
        way_to_p_max = np.log(coeffs.p_max[k] / point.power[k])
        free[k] = gradient[k] > -point.cost * way_to_p_max
        if free[k]:
            error += abs(gradient[k])
        curvature[k] = max(weights[k] * point.term_curvature[k], 0.0) + _REBALANCING_STIFFNESS * sinr_duals[k]
    if error <= _BALANCED_ENOUGH * tol * point.cost:
        return multipliers

    nothing = np.empty(0)
    budget_stiffness = _REBALANCING_STIFFNESS * budget_duals
    lagrangian = Lagrangian(curvature, sinr_duals, gradient, free)
    barrier = Barrier(
        on_power=nothing,
        stiffness=nothing,
        coupling=nothing,
        budget_duals=budget_duals,
        budget_stiffness=budget_stiffness,
        guess=nothing,
    )
    step, forces = newton_step(coeffs, compact, point, lagrangian, barrier, _REBALANCING_RESIDUAL * error)
    sinr_step = step_in_sinr(coeffs, point, lagrangian, barrier, step, forces)

    # The point stays where it is. Each multiplier changes by its stiffness times the step in its constraint.
    new_sinr_duals = np.empty(links)
    for k in range(links):
        new_sinr_duals[k] = max(sinr_duals[k] - curvature[k] * sinr_step[k], 0.0)
    shares = budget_shares(coeffs, point.power)
    new_budget_duals = np.empty(len(budget_duals))
    for b in range(len(budget_duals)):
        new_budget_duals[b] = max(budget_duals[b] + budget_stiffness[b] * np.dot(shares[b], step), 0.0)

    new_gradient = lagrangian_gradient(coeffs, point, new_sinr_duals, new_budget_duals)
    new_error = 0.0
    for k in range(links):
        if free[k]:
            new_error += abs(new_gradient[k])
    if not new_error < error:
        return multipliers
    return Multipliers(weights, new_sinr_duals, goodput, target_duals, new_budget_duals)
