"""The cost's parts at one point, and the Jacobian J of g = log γ in x = log p."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption, disturbance, drawn
from wattwait.models.network.cost_form import GEOMETRIC, PER_WATT, UNCOUNTED, combined
from wattwait.models.network.curves import log_terms
from wattwait.models.network.interference import product, transposed_product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.objectives.energy_delay import delay_term
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel

# Rows of an envelope, one column per link: below g = KNEE, goodput counts the line INTERCEPT + SLOPE·g in place of S.
KNEE, INTERCEPT, SLOPE = 0, 1, 2

ROUNDING = 4e-15


class Point(NamedTuple):
    """Slopes and curvatures are first and second derivatives in the link's own g.

    Those of the goodput hold where it is SUMMED or GEOMETRIC. In the second case they leave out a part of rank one.
    """

    power: Array
    omega: Array
    total: Array
    """The SINR's denominator."""
    sinr: Array
    term: Array
    """+∞ outside the domain."""
    term_slope: Array
    term_curvature: Array
    goodput_slope: Array
    goodput_curvature: Array
    consumption: float
    goodput: float
    energy: float
    combine: int
    cost: float


@kernel
def point_at(coeffs: Coefficients, power: Array) -> Point:
    return relaxed_point_at(coeffs, power, np.empty((3, 0)))


@jitable
def relaxed_point_at(coeffs: Coefficients, power: Array, envelope: Array) -> Point:
    omega, rows, goodput = disturbance(coeffs, power), np.zeros((7, len(power))), 0.0
    for k in range(len(power)):
        sinr = sinr_at(coeffs.alpha[k], coeffs.phi[k], omega[k], power[k])
        rows[0, k], rows[1, k] = omega[k] + coeffs.phi[k] * power[k], sinr
        success, slope, curvature = log_terms(coeffs.cost.curve, coeffs.cost.parameter[k], sinr)
        if coeffs.cost.term_weight[k] > 0.0:
            wait = 1.0 / (success - coeffs.cost.offset[k]) if success > coeffs.cost.offset[k] else np.inf
            rows[2, k], rows[3, k], rows[4, k] = delay_term(coeffs.cost.term_weight[k], wait, slope, curvature)
        if envelope.shape[1] and np.log(sinr) < envelope[KNEE, k]:
            slope, curvature = envelope[SLOPE, k], 0.0
            success = envelope[INTERCEPT, k] + slope * np.log(sinr)
        if coeffs.cost.pooling == GEOMETRIC:
            success, slope, curvature = np.log(success), slope / success, curvature / success - (slope / success) ** 2
        goodput += (
            coeffs.cost.goodput_weight[k]
            * success
            / (drawn(coeffs, k, power[k]) if coeffs.cost.pooling == PER_WATT else 1.0)
        )
        rows[5, k], rows[6, k] = coeffs.cost.goodput_weight[k] * slope, coeffs.cost.goodput_weight[k] * curvature
    if coeffs.cost.pooling == GEOMETRIC:
        goodput = np.exp(goodput)
        for k in range(len(power)):
            rows[5, k], rows[6, k] = goodput * rows[5, k], goodput * rows[6, k]
    elif coeffs.cost.pooling == UNCOUNTED:
        goodput = 1.0
    watts = consumption(coeffs, power)
    energy = watts / goodput if goodput > 0.0 else np.inf
    totals = watts, goodput, energy, coeffs.cost.combine, combined(coeffs.cost.combine, rows[2]) + energy
    return Point(power, omega, rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], *totals)


@jitable
def cost_rounding(coeffs: Coefficients, point: Point) -> float:
    """How far rounding can move the cost. Near the stability limit S − λ cancels, and this is far above ε · cost."""
    magnified = np.zeros(len(point.term))
    for k in range(len(magnified)):
        if coeffs.cost.term_weight[k] > 0.0:
            magnified[k] = point.term[k] ** 2 * coeffs.cost.offset[k] / coeffs.cost.term_weight[k] - point.term_slope[k]
    return ROUNDING * (point.cost + 0.25 * combined(point.combine, magnified))


@jitable
def jacobian_times(coeffs: Coefficients, point: Point, step: Array) -> Array:
    """J v."""
    scaled = np.empty(len(step))
    for k in range(len(step)):
        scaled[k] = point.power[k] * step[k]
    change = product(coeffs.beta, scaled)
    for k in range(len(step)):
        change[k] = (point.omega[k] * step[k] - change[k]) / point.total[k]
    return change


@jitable
def transposed_jacobian_times(coeffs: Coefficients, point: Point, weight: Array) -> Array:
    """Jᵀ y."""
    scaled = np.empty(len(weight))
    for k in range(len(weight)):
        scaled[k] = weight[k] / point.total[k]
    result = transposed_product(coeffs.beta, scaled)
    for k in range(len(weight)):
        result[k] = point.omega[k] * scaled[k] - point.power[k] * result[k]
    return result


@jitable
def budget_shares(coeffs: Coefficients, power: Array) -> Array:
    """Budgets × links: the gradient in x of the logarithm of each budget's load."""
    shares = np.empty(coeffs.budget_weights.shape)
    for b in range(len(shares)):
        load = np.dot(coeffs.budget_weights[b], power)
        for k in range(len(power)):
            shares[b, k] = coeffs.budget_weights[b, k] * power[k] / load
    return shares


@jitable
def direct_gradient(coeffs: Coefficients, power: Array, goodput: float, budget_duals: Array) -> Array:
    """The part of the gradient in x that does not pass through g: μ p / T, and the budgets' shares at their prices."""
    gradient, shares = np.empty(len(power)), budget_shares(coeffs, power)
    for k in range(len(power)):
        gradient[k] = coeffs.cost.per_watt[k] * power[k] / goodput
    for b in range(len(shares)):
        for k in range(len(power)):
            gradient[k] += budget_duals[b] * shares[b, k]
    return gradient


@jitable
def lagrangian_gradient(coeffs: Coefficients, point: Point, sinr_duals: Array, budget_duals: Array) -> Array:
    """The gradient in x, for the multipliers y of g: the direct part, less Jᵀ y."""
    gradient = direct_gradient(coeffs, point.power, point.goodput, budget_duals)
    through_sinr = transposed_jacobian_times(coeffs, point, sinr_duals)
    for k in range(len(sinr_duals)):
        gradient[k] -= through_sinr[k]
    return gradient


@jitable
def moved(power: Array, step: Array, length: float) -> Array:
    """The powers after a step in log powers."""
    result = np.empty(len(power))
    for k in range(len(power)):
        result[k] = power[k] * np.exp(length * step[k])
    return result
