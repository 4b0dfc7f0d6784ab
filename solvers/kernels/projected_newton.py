"""Projected Newton in log powers, for a smooth cost whose only constraint is Pmax.

A link at Pmax that would gain from more power is held there. The other links are *free*, and take Newton's step. A
power that the step carries past Pmax is cut back to it, which is the projection.
"""

from typing import Any

import numpy as np

from wattwait.models.constraints.feasibility import fitted
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.hessian import Lagrangian
from wattwait.solvers.kernels.line_search import MOST_HALVINGS, SUFFICIENT_DECREASE, first_length, is_settled, moved
from wattwait.solvers.kernels.newton_system import newton_step, no_barrier
from wattwait.solvers.kernels.optimum import LocalOptimum, Multipliers
from wattwait.solvers.kernels.point import Point, cost_rounding, lagrangian_gradient, point_at
from wattwait.solvers.kernels.progress import RUNNING, SOLVED, STALLED, Limits, Recorder, record, stop_code

_LOOSEST_RESIDUAL = 0.05
"""A step's linear system is solved to at most this share of the error."""
_TIGHTEST_RESIDUAL = 0.3
"""It need not be solved beyond this share of the tolerance."""
_NEARLY_FULL = 0.999
"""A link above this share of its Pmax may be sent straight there."""
_OVERSHOOT = 10.0
"""It is sent there if its own step would be about this many times the way that is left."""
_PAST_THE_LIMIT = 1e-15
"""It aims this far beyond log Pmax, so that rounding does not leave it short."""


@jitable
def projected_newton(
    coeffs: Coefficients, compact: Any, point: Point, limits: Limits, recorder: Recorder
) -> LocalOptimum:
    """Return a local optimum, from a start within Pmax. The error is the 1-norm of the gradient on the free links."""
    links = len(point.power)
    sinr_duals = np.empty(links)
    curvature = np.empty(links)
    free = np.empty(links, dtype=np.bool_)
    no_budgets = np.empty(0)
    iterations = 0
    last_error = np.inf
    promised = np.inf
    while True:
        cost = point.cost
        # A link's multiplier is the cost's fall per unit of its g, and m = N / T² is the fall per unit of goodput.
        m = point.energy / point.goodput
        for k in range(links):
            sinr_duals[k] = m * point.goodput_slope[k] - point.term_slope[k] / links
            curvature[k] = point.term_curvature[k] / links
        gradient = lagrangian_gradient(coeffs, point, sinr_duals, no_budgets)

        error = 0.0
        for k in range(links):
            free[k] = gradient[k] > 0.0 or point.power[k] < coeffs.p_max[k]
            if free[k]:
                error += abs(gradient[k])
        rounding = cost_rounding(coeffs, point)
        has_converged = error <= limits.tol * cost or is_settled(error, last_error, promised, rounding)
        stop = stop_code(has_converged, iterations, limits)
        if stop != RUNNING:
            break

        # Solving ever more exactly as the error falls keeps the convergence fast.
        residual_share = min(_LOOSEST_RESIDUAL, np.sqrt(error / cost))
        accuracy = max(error * residual_share, _TIGHTEST_RESIDUAL * limits.tol * cost)
        lagrangian = Lagrangian(curvature, sinr_duals, gradient, free)
        step = _step_within_box(coeffs, compact, point, lagrangian, accuracy)
        last_error = error
        promised = abs(np.dot(gradient, step))

        following = _line_search(coeffs, point, cost + rounding, gradient, step)
        if following.power is point.power:
            stop = SOLVED if promised <= rounding else STALLED
            break
        point = following
        iterations += 1
        record(recorder, point.power)

    multipliers = Multipliers(
        weights=np.full(links, 1.0 / links),
        sinr_duals=sinr_duals,
        goodput=point.goodput,
        target_duals=np.zeros(links),
        budget_duals=no_budgets,
    )
    return LocalOptimum(point.power, multipliers, stop, iterations)


@jitable
def _step_within_box(
    coeffs: Coefficients, compact: Any, point: Point, lagrangian: Lagrangian, accuracy: float
) -> Array:
    """Return Newton's step, except that links all but at Pmax, and pushed toward it, go straight there.

    Projecting their step could stall. They are taken out of `lagrangian.free`.
    """
    curvature, sinr_duals, gradient, free = lagrangian
    links = len(point.power)
    straight_step = np.zeros(links)
    for k in range(links):
        if free[k] and gradient[k] < 0.0 and point.power[k] > _NEARLY_FULL * coeffs.p_max[k]:
            way_left = np.log(coeffs.p_max[k] / point.power[k])
            own_curvature = abs(curvature[k]) + sinr_duals[k]
            if -gradient[k] > way_left * own_curvature * _OVERSHOOT:
                free[k] = False
                straight_step[k] = way_left + _PAST_THE_LIMIT

    step, _ = newton_step(coeffs, compact, point, lagrangian, no_barrier(), accuracy)
    for k in range(links):
        step[k] += straight_step[k]
    return step


@jitable
def _line_search(coeffs: Coefficients, point: Point, ceiling: float, gradient: Array, step: Array) -> Point:
    """Return the first point on the projected path that is far enough below `ceiling`, or else `point` itself."""
    length = first_length(step)
    for _ in range(MOST_HALVINGS):
        trial = point_at(coeffs, fitted(coeffs, moved(point.power, step, length)))
        predicted_change = 0.0
        for k in range(len(step)):
            if trial.power[k] < coeffs.p_max[k]:
                predicted_change += gradient[k] * (length * step[k])
            else:
                predicted_change += gradient[k] * np.log(coeffs.p_max[k] / point.power[k])
        if predicted_change < 0.0 and trial.cost <= ceiling + SUFFICIENT_DECREASE * predicted_change:
            return trial
        length /= 2
    return point
