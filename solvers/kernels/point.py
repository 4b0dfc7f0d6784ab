"""The cost's parts at one point, and its first derivatives.

Newton's methods work in x = log p. The cost depends on x directly, through the consumption N, and through each link's
g = log γ. J is the Jacobian of g in x. It is never formed, since a product with it takes only one product with β:

    J = diag(1 / denominator) (diag(ω) − β diag(p))        where the denominator is the SINR's, ω + φ p
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption, disturbance, drawn
from wattwait.models.network.cost_form import GEOMETRIC, PER_WATT, UNCOUNTED, combined
from wattwait.models.network.curves import curve_in_log_sinr
from wattwait.models.network.interference import product, transposed_product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.objectives.energy_delay import delay_term
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel

# The rows of an envelope, which has a column for each link. Below g = KNEE, the goodput counts the line
# INTERCEPT + SLOPE · g in place of S.
KNEE = 0
INTERCEPT = 1
SLOPE = 2
ENVELOPE_ROWS = 3

ROUNDING = 4e-15
"""The share of a cost that is put down to rounding, where nothing cancels."""


class Point(NamedTuple):
    """A network and its cost at some powers. Each array has one value for each link.

    Slopes and curvatures are first and second derivatives in the link's own g. Those of the goodput hold where it is
    SUMMED or GEOMETRIC. In the second case the curvatures leave out a part of rank one.
    """

    power: Array
    omega: Array
    """The noise plus the interference."""
    denominator: Array
    """The SINR's denominator."""
    sinr: Array
    term: Array
    """It is +∞ outside the domain."""
    term_slope: Array
    term_curvature: Array
    goodput_slope: Array
    goodput_curvature: Array
    consumption: float
    goodput: float
    energy: float
    """N / T."""
    combine: int
    cost: float


@kernel
def point_at(coeffs: Coefficients, power: Array) -> Point:
    """Return the cost at these powers, with its parts and their derivatives."""
    no_envelope = np.empty((ENVELOPE_ROWS, 0))
    return relaxed_point_at(coeffs, power, no_envelope)


@jitable
def relaxed_point_at(coeffs: Coefficients, power: Array, envelope: Array) -> Point:
    """Return the point whose goodput counts the envelope in place of S. An envelope with no columns changes nothing."""
    links = len(power)
    alpha = coeffs.alpha
    phi = coeffs.phi
    curve = coeffs.cost.curve
    parameter = coeffs.cost.parameter
    term_weight = coeffs.cost.term_weight
    offset = coeffs.cost.offset
    goodput_weight = coeffs.cost.goodput_weight
    pooling = coeffs.cost.pooling
    has_envelope = envelope.shape[1] > 0

    # One allocation serves all of these.
    rows = np.zeros((7, links))
    denominator = rows[0]
    sinr = rows[1]
    term = rows[2]
    term_slope = rows[3]
    term_curvature = rows[4]
    goodput_slope = rows[5]
    goodput_curvature = rows[6]

    omega = disturbance(coeffs, power)
    goodput = 0.0
    for k in range(links):
        denominator[k] = omega[k] + phi[k] * power[k]
        sinr[k] = sinr_at(alpha[k], phi[k], omega[k], power[k])
        success, slope, curvature = curve_in_log_sinr(curve, parameter[k], sinr[k])

        if term_weight[k] > 0.0:
            wait = 1.0 / (success - offset[k]) if success > offset[k] else np.inf
            term[k], term_slope[k], term_curvature[k] = delay_term(term_weight[k], wait, slope, curvature)

        if has_envelope and np.log(sinr[k]) < envelope[KNEE, k]:
            slope = envelope[SLOPE, k]
            curvature = 0.0
            success = envelope[INTERCEPT, k] + slope * np.log(sinr[k])
        if pooling == GEOMETRIC:
            # log T is a weighted sum of log S, so these become log S and its derivatives.
            slope = slope / success
            curvature = curvature / success - slope**2
            success = np.log(success)

        delivered = goodput_weight[k] * success
        if pooling == PER_WATT:
            delivered /= drawn(coeffs, k, power[k])
        goodput += delivered
        goodput_slope[k] = goodput_weight[k] * slope
        goodput_curvature[k] = goodput_weight[k] * curvature

    if pooling == GEOMETRIC:
        # From log T back to T.
        goodput = np.exp(goodput)
        for k in range(links):
            goodput_slope[k] *= goodput
            goodput_curvature[k] *= goodput
    elif pooling == UNCOUNTED:
        goodput = 1.0

    watts = consumption(coeffs, power)
    energy = watts / goodput if goodput > 0.0 else np.inf
    combine = coeffs.cost.combine
    return Point(
        power=power,
        omega=omega,
        denominator=denominator,
        sinr=sinr,
        term=term,
        term_slope=term_slope,
        term_curvature=term_curvature,
        goodput_slope=goodput_slope,
        goodput_curvature=goodput_curvature,
        consumption=watts,
        goodput=goodput,
        energy=energy,
        combine=combine,
        cost=combined(combine, term) + energy,
    )


@jitable
def cost_rounding(coeffs: Coefficients, point: Point) -> float:
    """Return how far rounding can move the cost.

    Near the stability limit S − λ cancels, and this is far above ε · cost. A term w / (S − λ) then magnifies a relative
    error in λ by w λ / (S − λ)², and one in γ by its slope in g.
    """
    term_weight = coeffs.cost.term_weight
    offset = coeffs.cost.offset
    magnification = np.zeros(len(point.term))
    for k in range(len(magnification)):
        if term_weight[k] > 0.0:
            of_offset = point.term[k] ** 2 * offset[k] / term_weight[k]
            of_sinr = -point.term_slope[k]
            magnification[k] = of_offset + of_sinr
    return ROUNDING * (point.cost + 0.25 * combined(point.combine, magnification))


@jitable
def jacobian_times(coeffs: Coefficients, point: Point, step: Array) -> Array:
    """Return J · step, which is the change in g that a small step in x makes."""
    power_change = np.empty(len(step))
    for k in range(len(step)):
        power_change[k] = point.power[k] * step[k]
    # This array first holds the change in the interference, and is then overwritten.
    result = product(coeffs.beta, power_change)
    for k in range(len(step)):
        result[k] = (point.omega[k] * step[k] - result[k]) / point.denominator[k]
    return result


@jitable
def transposed_jacobian_times(coeffs: Coefficients, point: Point, weight: Array) -> Array:
    """Return Jᵀ · weight, which turns a gradient in g into one in x."""
    scaled = np.empty(len(weight))
    for k in range(len(weight)):
        scaled[k] = weight[k] / point.denominator[k]
    # This array first holds βᵀ · scaled, and is then overwritten.
    result = transposed_product(coeffs.beta, scaled)
    for k in range(len(weight)):
        result[k] = point.omega[k] * scaled[k] - point.power[k] * result[k]
    return result


@jitable
def budget_shares(coeffs: Coefficients, power: Array) -> Array:
    """Return each link's share in each budget's load, as budgets × links. A row is the gradient in x of log load."""
    weights = coeffs.budget_weights
    shares = np.empty(weights.shape)
    for b in range(len(shares)):
        load = np.dot(weights[b], power)
        for k in range(len(power)):
            shares[b, k] = weights[b, k] * power[k] / load
    return shares


@jitable
def direct_gradient(coeffs: Coefficients, power: Array, goodput: float, budget_duals: Array) -> Array:
    """Return the part of the Lagrangian's gradient in x that does not pass through g: μ p / T + Σ_b z_b shares_b."""
    per_watt = coeffs.cost.per_watt
    gradient = np.empty(len(power))
    for k in range(len(power)):
        gradient[k] = per_watt[k] * power[k] / goodput

    shares = budget_shares(coeffs, power)
    for b in range(len(shares)):
        for k in range(len(power)):
            gradient[k] += budget_duals[b] * shares[b, k]
    return gradient


@jitable
def lagrangian_gradient(coeffs: Coefficients, point: Point, sinr_duals: Array, budget_duals: Array) -> Array:
    """Return the Lagrangian's gradient in x, for the multipliers y of g: the direct part, less Jᵀ y."""
    gradient = direct_gradient(coeffs, point.power, point.goodput, budget_duals)
    through_sinr = transposed_jacobian_times(coeffs, point, sinr_duals)
    for k in range(len(sinr_duals)):
        gradient[k] -= through_sinr[k]
    return gradient
