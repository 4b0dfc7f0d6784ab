"""The certificate for a cost of 1 / Π r_k ^ w_k, where r is the rates and the weights w sum to 1.

The log cost is convex in x = log p. So is the Lagrangian L, which adds the targets and the budgets at their
multipliers. At allowed powers, the log cost is at least L, and L is at least its tangent at the given point x°. The
*loss* is how far below the point's own log cost that tangent can fall, over all x that could be better than x°.

docs/certificate.md has the proof, under "The convex problems", and the allowances, under "Rounding". The point and the
multipliers may be anything: poor ones only give a weak bound.
"""

import numpy as np

from wattwait.models.constraints.feasibility import budget_use
from wattwait.models.network.coefficients import Coefficients, success_alone
from wattwait.models.network.curves import LN2, curve_in_log_sinr
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.bounds.link_term import EPSILON, sum_rounding
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import Point, direct_gradient, point_at, transposed_jacobian_times

_OUTWARD = 1e-9
"""The distances that x can fall are lengthened by this much, for rounding."""


@kernel
def geometric_mean_bound(coeffs: Coefficients, power: Array, multipliers: Multipliers) -> float:
    """Return a lower bound on the optimum, from positive powers. It is 0 if they show nothing."""
    links = len(power)
    weight = coeffs.cost.goodput_weight
    point = point_at(coeffs, power)
    # The multipliers come in the cost's unit, and L is a log cost.
    budget_duals = np.maximum(multipliers.budget_duals, 0.0) / point.cost
    slack_loss, magnitude, sinr_duals = _lagrangian_at(coeffs, point, multipliers.target_duals, budget_duals)
    falls, headroom = _room_to_fall(coeffs, point)

    # The slope of L in x has a direct part and a part through the SINRs. This cost adds nothing to the first: only the
    # budgets do.
    direct = direct_gradient(coeffs, power, point.goodput, budget_duals)
    through_sinr = transposed_jacobian_times(coeffs, point, sinr_duals)
    # The 3 is a margin for the operations within each term.
    rounding = 3 * sum_rounding(links + len(coeffs.budget_limits))

    loss = slack_loss
    steepest = 0.0
    for k in range(links):
        slope = direct[k] - through_sinr[k]
        # The part through the SINRs is a difference, whose two sides add up to at most 2 y_k + |through_sinr_k|.
        slope_error = rounding * (direct[k] + 2.0 * sinr_duals[k] + abs(through_sinr[k]))
        rise = max(np.log(coeffs.p_max[k] / power[k]), 0.0) + 2 * EPSILON
        loss_by_falling = (slope + slope_error) * falls[k]
        loss_by_rising = (slope_error - slope) * rise
        loss += max(loss_by_falling, loss_by_rising)
        steepest = max(steepest, (slope + slope_error) / weight[k])
    # The links share the headroom, so at worst all of it goes to the link where it loses most.
    loss += steepest * headroom + rounding * magnitude

    if not np.isfinite(loss):
        return 0.0
    return float(point.cost * np.exp(-max(loss, 0.0)))


@jitable
def _lagrangian_at(
    coeffs: Coefficients, point: Point, target_duals: Array, budget_duals: Array
) -> tuple[float, float, Array]:
    """Return (slack_loss, magnitude, sinr_duals), which describe L at the point.

    `slack_loss` is how far L is below the log cost there: each constraint's slack times its multiplier. `magnitude`
    sums the sizes of all that goes into L, and so scales its rounding error. `sinr_duals` is −∂L / ∂(log γ).
    """
    form = coeffs.cost
    weight = form.goodput_weight
    slack_loss = 0.0
    magnitude = 1.0

    use = budget_use(coeffs, point.power)
    for b in range(len(use)):
        slack = -np.log(use[b])
        slack_loss += budget_duals[b] * slack
        magnitude += budget_duals[b] * (1.0 + abs(slack))

    sinr_duals = np.empty(len(weight))
    for k in range(len(weight)):
        rate, rate_slope, _ = curve_in_log_sinr(form.curve, form.parameter[k], point.sinr[k])
        sinr_duals[k] = weight[k] * rate_slope / rate
        if coeffs.least_sinr[k] > 0.0:
            target_dual = max(target_duals[k], 0.0) / point.cost
            slack = np.log(point.sinr[k] / coeffs.least_sinr[k])
            sinr_duals[k] += target_dual
            slack_loss += target_dual * slack
            magnitude += target_dual * (1.0 + abs(slack))
        magnitude += weight[k] * abs(np.log(rate))
    return slack_loss, magnitude, sinr_duals


@jitable
def _room_to_fall(coeffs: Coefficients, point: Point) -> tuple[Array, float]:
    """Return (falls, headroom), which limit how far x can be below x° at a better point.

    Write a link's rate at any point as r_k = alone_k · exp(−d_k), where alone_k is its rate with no interference.
    Since γ ≥ r ln 2 and p ≥ γ σ² / α,

        x_k ≥ log(alone_k σ² ln 2 / α) − d_k,    and so    x°_k − x_k ≤ falls_k + d_k.

    The log cost is Σ w_k d_k plus a constant. So no better point exceeds the value of that sum at x°, the *headroom*.
    """
    form = coeffs.cost
    weight = form.goodput_weight
    falls = np.empty(len(weight))
    headroom = 0.0
    for k in range(len(weight)):
        rate = curve_in_log_sinr(form.curve, form.parameter[k], point.sinr[k])[0]
        rate_alone = success_alone(coeffs, k)
        headroom += weight[k] * np.log(rate_alone / rate)
        fall = np.log(coeffs.alpha[k] * point.power[k] / (LN2 * rate_alone * coeffs.noise[k]))
        falls[k] = max(fall, 0.0) + _OUTWARD
    return falls, max(headroom, 0.0) + _OUTWARD
