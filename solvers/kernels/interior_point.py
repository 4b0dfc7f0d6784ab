"""A primal-dual interior-point method in log powers: for a worst term, targets, budgets, and branch and bound.

The variables are x and τ, which bounds the terms if the worst counts. Each constraint c ≥ 0 has a slack s > 0 and a
multiplier z > 0. They are held in tables with these rows, and one column per link or budget.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.constraints.feasibility import budget_use, fitted
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import AVERAGE, WORST, combined
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.hessian import Barrier, Lagrangian
from wattwait.solvers.kernels.newton_system import newton_step, step_in_sinr
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import (
    ROUNDING,
    Point,
    budget_shares,
    cost_rounding,
    lagrangian_gradient,
    moved,
    relaxed_point_at,
)
from wattwait.solvers.kernels.progress import SOLVED, STALLED, Limits, Recorder, record, stop_code
from wattwait.solvers.kernels.projected_newton import LONGEST_STEP, is_settled

POWER = 0  # log Pmax − x
LOW = 1  # g − low
HIGH = 2  # high − g
TERM = 3  # τ − the link's term
LEVEL = 4  # τ − least_level, in column 0 only
BUDGET = 5  # log limit − log load
_ROWS = 6

_SETTLING = 5
"""The first iterations start from guessed multipliers, so their errors say little."""
_RETRIES = 2


_Places = list[tuple[int, int]]


class Region(NamedTuple):
    low: Array
    high: Array
    """Limits on g; ±∞ for none."""
    least_level: float
    """The worst term counts as at least this; 0 for no such floor."""
    envelope: Array
    """With no columns for none."""


class _Iterate(NamedTuple):
    point: Point
    level: float
    values: Array
    slacks: Array


@jitable
def interior_point(
    coeffs: Coefficients, compact: Any, region: Region, start: Array, limits: Limits, recorder: Recorder
) -> LocalOptimum:
    """`start` must keep every priced queue stable. It need not meet the other constraints."""
    now, used, duals = _begin(coeffs, region, start)
    count, epigraph = len(used), coeffs.cost.combine == WORST
    iterations, last_length, last_unbalanced, promised = 0, 0.5, np.inf, np.inf
    failures, least_error, best, best_duals = 0, np.inf, now.point, duals.copy()
    while True:
        point, cost = now.point, now.point.cost
        sinr_duals = _sinr_duals(point, duals)
        residual = lagrangian_gradient(coeffs, point, sinr_duals, duals[BUDGET])
        unbalanced = abs(1.0 - duals[TERM].sum() - duals[LEVEL, 0]) * sinr_duals.sum() if epigraph else 0.0
        slackness = infeasible = missed = 0.0
        for k in range(len(sinr_duals)):
            unbalanced += abs(residual[k] + duals[POWER, k])
        for row, k in used:
            slackness += now.slacks[row, k] * duals[row, k]
            infeasible += duals[row, k] * abs(now.values[row, k] - now.slacks[row, k])
            missed = max(missed, -now.values[row, k] if row <= LOW or row == BUDGET else 0.0)
        # A link with a small multiplier can stand above τ at little weight, but the cost counts it in full.
        overshoot = max(0.0, point.term.max() - now.level) if epigraph else 0.0
        error = slackness + infeasible + unbalanced + overshoot
        if error < least_error or iterations < _SETTLING:
            least_error, best, best_duals = error, point, duals.copy()
        rounding = cost_rounding(coeffs, point)
        target = max(limits.tol * cost, 10.0 * rounding)
        is_noise, last_unbalanced = is_settled(unbalanced, last_unbalanced, promised, target), unbalanced
        unbalanced = 0.0 if is_noise else unbalanced
        met = overshoot <= target and missed <= max(limits.tol, 1e-12)
        stop = stop_code(met and slackness + infeasible + unbalanced <= target, iterations, limits)
        if stop >= 0:
            break
        # The barrier falls fast after full steps, but never far below the other errors, where steps would jam.
        shrink = max(0.02, min(0.9, (1.0 - last_length) ** 2))
        barrier = max(shrink * slackness, min(0.03 * (infeasible + unbalanced), slackness), 0.2 * target) / count
        following, last_length, promised = _advance(coeffs, compact, region, now, used, duals, barrier, rounding)
        # After a failure the barrier stays nearly as it is, which is an easier step and another linear system.
        failures = failures + 1 if last_length == 0.0 else 0
        if failures > _RETRIES:
            stop = STALLED
            break
        now, iterations = following, iterations + 1
        record(recorder, fitted(coeffs, now.point.power))
    if stop != SOLVED:
        # A poor last step must not spoil the point or its multipliers.
        point, duals = best, best_duals
    sinr_duals, weights = _sinr_duals(point, duals), np.full(len(start), 1.0 / len(start))
    total = duals[TERM].sum() + duals[LEVEL, 0]
    for k in range(len(sinr_duals)):
        sinr_duals[k] = max(sinr_duals[k], 0.0)
        if epigraph:
            weights[k] = duals[TERM, k] / total
    of_targets, of_budgets = duals[LOW, : len(start)].copy(), duals[BUDGET, : len(coeffs.budget_limits)].copy()
    multipliers = Multipliers(weights, sinr_duals, point.goodput, of_targets, of_budgets)
    return LocalOptimum(fitted(coeffs, point.power), multipliers, stop, iterations)


@jitable
def _begin(coeffs: Coefficients, region: Region, start: Array) -> tuple[_Iterate, _Places, Array]:
    """The first iterate, the row and column of each constraint that there is, and the multipliers."""
    links, point = len(start), relaxed_point_at(coeffs, start, region.envelope)
    typical_cost = combined(AVERAGE, point.term) + point.energy
    # The part of the cost that a unit step in x can move, per link.
    movable = point.energy * (
        1.0 - coeffs.cost.fixed.sum() / point.consumption + point.goodput_slope.sum() / point.goodput
    )
    movable -= point.term_slope.sum() / links
    # Near the stability limit a unit step is far too long.
    stride = min(1.0, 3.0 * typical_cost / movable)
    barrier = 0.01 * stride * movable / links + 1e-12 * typical_cost
    level = max(point.term.max(), region.least_level) + links * barrier
    values = _constraints(coeffs, region, point, level)
    used = [(row, k) for row in range(_ROWS) for k in range(values.shape[1]) if np.isfinite(values[row, k])]
    slacks, duals = np.ones(values.shape), np.zeros(values.shape)
    for row, k in used:
        slack = min(0.1 * stride, (region.high[k] - region.low[k]) / 4 + 1e-12) if row in (LOW, HIGH) else 0.1 * stride
        slacks[row, k] = values[row, k] if row in (TERM, LEVEL) else max(values[row, k], slack)
        duals[row, k] = barrier / slacks[row, k]
    return _Iterate(point, level, values, slacks), used, duals


@jitable
def _constraints(coeffs: Coefficients, region: Region, point: Point, level: float) -> Array:
    """+∞ where there is no constraint."""
    use = budget_use(coeffs, point.power)
    values = np.full((_ROWS, max(len(point.power), len(use))), np.inf)
    for b in range(len(use)):
        values[BUDGET, b] = -np.log(use[b])
    for k in range(len(point.power)):
        values[POWER, k] = np.log(coeffs.p_max[k] / point.power[k])
        if region.low[k] > -np.inf or region.high[k] < np.inf:
            g = np.log(point.sinr[k])
            values[LOW, k], values[HIGH, k] = g - region.low[k], region.high[k] - g
        if point.combine == WORST:
            values[TERM, k] = level - point.term[k]
    if point.combine == WORST and region.least_level > 0.0:
        values[LEVEL, 0] = level - region.least_level
    return values


@jitable
def _sinr_duals(point: Point, duals: Array) -> Array:
    links, m = len(point.power), point.energy / point.goodput
    sinr_duals = np.empty(links)
    for k in range(links):
        weight = duals[TERM, k] if point.combine == WORST else 1.0 / links
        sinr_duals[k] = m * point.goodput_slope[k] - weight * point.term_slope[k] + duals[LOW, k] - duals[HIGH, k]
    return sinr_duals


@jitable
def _direction(
    coeffs: Coefficients, compact: Any, now: _Iterate, used: _Places, duals: Array, barrier: float
) -> tuple[Array, float, Array, float]:
    """The Newton step in x, in τ and in the constraints' values, and the objective's slope along it."""
    point, links, epigraph = now.point, len(now.point.power), coeffs.cost.combine == WORST
    stiffness, estimates = np.zeros(duals.shape), np.zeros(duals.shape)
    curvature, on_sinr, coupling = np.empty(links), np.empty(links), np.empty(links)
    sinr_duals = _sinr_duals(point, duals)
    for row, k in used:
        stiffness[row, k] = duals[row, k] / now.slacks[row, k]
        estimates[row, k] = barrier / now.slacks[row, k] - stiffness[row, k] * (now.values[row, k] - now.slacks[row, k])
    for k in range(links):
        weight = duals[TERM, k] if epigraph else 1.0 / links
        coupling[k] = -stiffness[TERM, k] * point.term_slope[k]
        curvature[k], sinr_duals[k] = weight * point.term_curvature[k], max(sinr_duals[k], 0.0)
        on_sinr[k] = stiffness[LOW, k] + stiffness[HIGH, k] - coupling[k] * point.term_slope[k] + 1e-20 * barrier
    sinr_estimates, level_gradient, level_root = _sinr_duals(point, estimates), 0.0, 1.0
    if epigraph:
        level_root = np.sqrt(stiffness[TERM].sum() + stiffness[LEVEL, 0])
        level_gradient = (1.0 - estimates[TERM].sum() - estimates[LEVEL, 0]) / level_root
    guess = np.full(0 if compact.is_direct else links + 1, level_gradient)
    for k in range(links):
        coupling[k] /= level_root
        sinr_estimates[k] += coupling[k] * level_gradient
        # Multipliers change little. To find them afresh would take more digits than the compact gains have.
        if len(guess):
            guess[k], sinr_estimates[k] = sinr_estimates[k] - sinr_duals[k], sinr_duals[k]
    gradient = lagrangian_gradient(coeffs, point, sinr_estimates, estimates[BUDGET])
    for k in range(links):
        gradient[k] += estimates[POWER, k]
    lagrangian = Lagrangian(curvature, sinr_duals, gradient, np.ones(links, dtype=np.bool_))
    shares = budget_shares(coeffs, point.power)
    added = Barrier(stiffness[POWER], on_sinr, coupling, duals[BUDGET, : len(shares)], stiffness[BUDGET], guess)
    accuracy = min(4 * links * barrier, 1e-2 * np.abs(gradient).sum())
    step, forces = newton_step(coeffs, compact, point, lagrangian, added, accuracy)
    growth = step_in_sinr(coeffs, point, lagrangian, added, step, forces)
    changes = np.empty(duals.shape)
    for b in range(len(shares)):
        changes[BUDGET, b] = -np.dot(shares[b], step)
    level_step = -(level_gradient + np.dot(coupling, growth)) / level_root
    slope, m = level_step, point.energy / point.goodput
    for k in range(links):
        changes[POWER, k], changes[LOW, k], changes[HIGH, k] = -step[k], growth[k], -growth[k]
        changes[TERM, k], changes[LEVEL, k] = level_step - point.term_slope[k] * growth[k], level_step
        slope += (
            coeffs.cost.per_watt[k] * point.power[k] * step[k] / point.goodput - m * point.goodput_slope[k] * growth[k]
        )
        if not epigraph:
            slope += point.term_slope[k] * growth[k] / links
    return step, level_step, changes, slope


@jitable
def _advance(
    coeffs: Coefficients,
    compact: Any,
    region: Region,
    now: _Iterate,
    used: _Places,
    duals: Array,
    barrier: float,
    rounding: float,
) -> tuple[_Iterate, float, float]:
    """One step, with a line search on an exact-penalty merit. Updates `duals`.

    Returns the iterate, the step's length, which is 0 if no step helps, and the gain that a full step promised.
    """
    step, level_step, slack_steps, slope = _direction(coeffs, compact, now, used, duals, barrier)
    dual_steps, penalties = np.zeros(duals.shape), np.zeros(duals.shape)
    length, dual_length = min(1.0, LONGEST_STEP / np.abs(step).max()), 1.0
    for row, k in used:
        slack, dual, excess = now.slacks[row, k], duals[row, k], now.values[row, k] - now.slacks[row, k]
        slack_steps[row, k] += excess
        dual_steps[row, k] = (barrier - dual * slack_steps[row, k]) / slack - dual
        penalties[row, k] = 1.1 * abs(dual + dual_steps[row, k])
        slope -= barrier * slack_steps[row, k] / slack + penalties[row, k] * abs(excess)
        if length * slack_steps[row, k] < -0.995 * slack:
            length = -0.995 * slack / slack_steps[row, k]
        if dual_length * dual_steps[row, k] < -0.995 * dual:
            dual_length = -0.995 * dual / dual_steps[row, k]
    merit = _merit(now, used, penalties, barrier)
    ceiling = merit + max(rounding, ROUNDING * abs(merit))
    for _ in range(40):
        point = relaxed_point_at(coeffs, moved(now.point.power, step, length), region.envelope)
        level = now.level + length * level_step
        trial = _Iterate(point, level, _constraints(coeffs, region, point, level), np.ones(duals.shape))
        for row, k in used:
            trial.slacks[row, k] = max(now.slacks[row, k] + length * slack_steps[row, k], trial.values[row, k])
        if _merit(trial, used, penalties, barrier) <= ceiling + 1e-4 * length * slope:
            for row, k in used:
                centre, dual = barrier / trial.slacks[row, k], duals[row, k] + dual_length * dual_steps[row, k]
                duals[row, k] = min(max(dual, 1e-4 * centre), 1e6 * centre)
            return trial, min(length, dual_length), abs(slope)
        length /= 2
    return now, 0.0, abs(slope)


@jitable
def _merit(at: _Iterate, used: _Places, penalties: Array, barrier: float) -> float:
    merit = at.level + at.point.energy if at.point.combine == WORST else at.point.cost
    extra = 0.0
    for row, k in used:
        extra += penalties[row, k] * abs(at.values[row, k] - at.slacks[row, k])
        extra -= barrier * np.log(at.slacks[row, k])
    return merit + extra
