"""A primal-dual interior-point method in log powers: for a worst term, targets, budgets, and branch and bound.

`constraint_table.py` defines the level τ, and each constraint's value c, slack s and multiplier z. Every step aims at
s z = `barrier` for all constraints. This file chooses the first iterate, lowers the barrier, and decides when to stop.
`interior_step.py` takes the steps.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.constraints.feasibility import fitted
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import AVERAGE, WORST, combined
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.constraint_table import (
    BUDGET,
    HIGH,
    LEVEL,
    LOW,
    POWER,
    ROWS,
    TERM,
    Iterate,
    Places,
    Region,
    constraint_values,
    sinr_duals_of,
)
from wattwait.solvers.kernels.interior_step import advance
from wattwait.solvers.kernels.line_search import is_settled
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import Point, cost_rounding, lagrangian_gradient, relaxed_point_at
from wattwait.solvers.kernels.progress import RUNNING, SOLVED, STALLED, Limits, Recorder, record, stop_code

_SETTLING_ITERATIONS = 5
"""The first iterations start from guessed multipliers, so their errors say little."""
_MOST_RETRIES = 2
"""The method has stalled after more failed steps than this in a row."""
_ROUNDING_MARGIN = 10.0
"""The error need not fall below this many times the cost's rounding."""
_LEAST_VIOLATION = 1e-12
"""However small the tolerance, a limit may be missed by this much in the logarithm."""

# The first iterate. A *stride* is the length in x that a first step can be expected to have.
_STRIDE_IN_COSTS = 3.0
"""At the present slopes, a stride moves the cost by at most this many times itself."""
_FIRST_BARRIER = 0.01
"""The first barrier is this share of what a stride moves the cost by, per link."""
_FIRST_SLACK = 0.1
"""The slack of a limit begins as at least this share of a stride."""
_TINY_SHARE = 1e-12
"""It keeps the first barrier and the first slacks above 0."""

# The next barrier, summed over the constraints.
_FASTEST_FALL = 0.02
_SLOWEST_FALL = 0.9
"""It is between these shares of the present Σ s z, unless one of the floors below is higher."""
_FLOOR_OF_OTHER_ERRORS = 0.03
_FLOOR_OF_TARGET = 0.2


class _Errors(NamedTuple):
    """How far an iterate is from the first-order conditions. All but the last are in the cost's unit."""

    slackness: float
    """Σ s z."""
    mismatch: float
    """Σ z |c − s|."""
    gradient: float
    """The 1-norm of the Lagrangian's gradient."""
    overshoot: float
    """How far the worst term is above τ."""
    violation: float
    """The most by which Pmax, a least g or a budget is missed, in the logarithm."""


@jitable
def interior_point(
    coeffs: Coefficients, compact: Any, region: Region, start: Array, limits: Limits, recorder: Recorder
) -> LocalOptimum:
    """Return a local optimum in the region, or else the iterate with the least error.

    `start` must keep every queue stable whose delay counts. It need not meet the other constraints.
    """
    now, used, duals = _first_iterate(coeffs, region, start)
    iterations = 0
    failures = 0
    last_length = 0.5
    last_gradient_error = np.inf
    promised = np.inf
    least_error = np.inf
    best_point = now.point
    best_duals = duals.copy()
    while True:
        point = now.point
        errors = _errors_at(coeffs, now, used, duals)
        error = errors.slackness + errors.mismatch + errors.gradient + errors.overshoot
        if error < least_error or iterations < _SETTLING_ITERATIONS:
            least_error = error
            best_point = point
            best_duals = duals.copy()

        rounding = cost_rounding(coeffs, point)
        target = max(limits.tol * point.cost, _ROUNDING_MARGIN * rounding)
        is_noise = is_settled(errors.gradient, last_gradient_error, promised, target)
        gradient_error = 0.0 if is_noise else errors.gradient
        last_gradient_error = errors.gradient
        is_feasible = errors.overshoot <= target and errors.violation <= max(limits.tol, _LEAST_VIOLATION)
        is_optimal = errors.slackness + errors.mismatch + gradient_error <= target
        stop = stop_code(is_feasible and is_optimal, iterations, limits)
        if stop != RUNNING:
            break

        barrier = _total_barrier(errors.slackness, errors.mismatch + gradient_error, target, last_length) / len(used)
        following, last_length, promised = advance(coeffs, compact, region, now, used, duals, barrier, rounding)
        # After a failure the barrier stays nearly as it is, which is an easier step and another linear system.
        failures = failures + 1 if last_length == 0.0 else 0
        if failures > _MOST_RETRIES:
            stop = STALLED
            break
        now = following
        iterations += 1
        record(recorder, fitted(coeffs, now.point.power))

    if stop != SOLVED:
        # A poor last step must not spoil the point or its multipliers.
        point = best_point
        duals = best_duals
    multipliers = _multipliers(point, duals, len(coeffs.budget_limits))
    return LocalOptimum(fitted(coeffs, point.power), multipliers, stop, iterations)


@jitable
def _first_iterate(coeffs: Coefficients, region: Region, start: Array) -> tuple[Iterate, Places, Array]:
    """Return the first iterate, the places of the constraints that there are, and the table of multipliers."""
    links = len(start)
    point = relaxed_point_at(coeffs, start, region.envelope)
    typical_cost = combined(AVERAGE, point.term) + point.energy

    # `movable` is the part of the cost that a unit step in x can move: through N, through T and through the terms.
    of_consumption = 1.0 - coeffs.cost.fixed.sum() / point.consumption
    of_goodput = point.goodput_slope.sum() / point.goodput
    movable = point.energy * (of_consumption + of_goodput) - point.term_slope.sum() / links
    # Near the stability limit a unit step is far too long.
    stride = min(1.0, _STRIDE_IN_COSTS * typical_cost / movable)
    barrier = _FIRST_BARRIER * stride * movable / links + _TINY_SHARE * typical_cost

    level = max(point.term.max(), region.least_level) + links * barrier
    values = constraint_values(coeffs, region, point, level)
    used = [(row, k) for row in range(ROWS) for k in range(values.shape[1]) if np.isfinite(values[row, k])]

    slacks = np.ones(values.shape)
    duals = np.zeros(values.shape)
    for row, k in used:
        least_slack = _FIRST_SLACK * stride
        if row in (LOW, HIGH):
            quarter_of_range = (region.high[k] - region.low[k]) / 4
            least_slack = min(least_slack, quarter_of_range + _TINY_SHARE)
        if row in (TERM, LEVEL):
            # The level was chosen to make these values positive.
            slacks[row, k] = values[row, k]
        else:
            slacks[row, k] = max(values[row, k], least_slack)
        duals[row, k] = barrier / slacks[row, k]
    return Iterate(point, level, values, slacks), used, duals


@jitable
def _errors_at(coeffs: Coefficients, now: Iterate, used: Places, duals: Array) -> _Errors:
    """Return how far an iterate and its multipliers are from the first-order conditions."""
    point = now.point
    sinr_duals = sinr_duals_of(point, duals)
    gradient_error = 0.0
    overshoot = 0.0
    if point.combine == WORST:
        level_gradient = 1.0 - duals[TERM].sum() - duals[LEVEL, 0]
        gradient_error = abs(level_gradient) * sinr_duals.sum()
        # A link with a small multiplier can stand above τ at little weight, but the cost counts it in full.
        overshoot = max(0.0, point.term.max() - now.level)

    gradient = lagrangian_gradient(coeffs, point, sinr_duals, duals[BUDGET])
    for k in range(len(gradient)):
        gradient_error += abs(gradient[k] + duals[POWER, k])

    slackness = 0.0
    mismatch = 0.0
    violation = 0.0
    for row, k in used:
        value = now.values[row, k]
        slack = now.slacks[row, k]
        slackness += slack * duals[row, k]
        mismatch += duals[row, k] * abs(value - slack)
        if row in (POWER, LOW, BUDGET):
            violation = max(violation, -value)
    return _Errors(slackness, mismatch, gradient_error, overshoot, violation)


@jitable
def _total_barrier(slackness: float, other_errors: float, target: float, last_length: float) -> float:
    """Return the Σ s z at which the next step aims.

    It falls fast after full steps, but never far below the other errors, where steps would jam.
    """
    kept_share = max(_FASTEST_FALL, min(_SLOWEST_FALL, (1.0 - last_length) ** 2))
    floor_of_errors = min(_FLOOR_OF_OTHER_ERRORS * other_errors, slackness)
    return max(kept_share * slackness, floor_of_errors, _FLOOR_OF_TARGET * target)


@jitable
def _multipliers(point: Point, duals: Array, budgets: int) -> Multipliers:
    """Return a table of multipliers in the form that a bound takes, where y ≥ 0 and the weights sum to at most 1."""
    links = len(point.power)
    sinr_duals = sinr_duals_of(point, duals)
    weights = np.full(links, 1.0 / links)
    total_weight = duals[TERM].sum() + duals[LEVEL, 0]
    for k in range(links):
        sinr_duals[k] = max(sinr_duals[k], 0.0)
        if point.combine == WORST:
            weights[k] = duals[TERM, k] / total_weight
    return Multipliers(
        weights=weights,
        sinr_duals=sinr_duals,
        goodput=point.goodput,
        target_duals=duals[LOW, :links].copy(),
        budget_duals=duals[BUDGET, :budgets].copy(),
    )
