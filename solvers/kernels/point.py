"""The cost's parts at one point, and the Jacobian J of g = log γ in x = log p."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Links, consumption, disturbance
from wattwait.models.network.curves import log_terms
from wattwait.models.network.interference import product, transposed_product
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel

# Rows of an envelope, one column per link: below g = KNEE, goodput counts the line INTERCEPT + SLOPE·g in place of S.
KNEE, INTERCEPT, SLOPE = 0, 1, 2

ROUNDING = 4e-15


class Point(NamedTuple):
    """Slopes and bends are first and second derivatives in the link's own g."""

    power: Array
    omega: Array
    total: Array
    """The SINR's denominator."""
    sinr: Array
    delay: Array
    """ρ D in J/bit; +∞ if the queue is unstable."""
    delay_slope: Array
    delay_bend: Array
    goodput_slope: Array
    goodput_bend: Array
    consumption: float
    goodput: float


@jitable
def no_envelope() -> Array:
    return np.empty((3, 0))


@kernel
def point_at(net: Links, power: Array, envelope: Array) -> Point:
    links = len(power)
    omega = disturbance(net, power)
    rows = np.zeros((7, links))
    goodput = 0.0
    for k in range(links):
        total = omega[k] + net.phi[k] * power[k]
        sinr = net.alpha[k] * power[k] / total
        rows[0, k], rows[1, k] = total, sinr
        success, slope, bend = log_terms(net.curve, net.parameter[k], sinr)
        if net.price[k] > 0.0:
            wait = 1.0 / (success - net.arrival[k]) if success > net.arrival[k] else np.inf
            delay = net.price[k] * wait
            rows[2, k], rows[3, k], rows[4, k] = (
                delay,
                -delay * wait * slope,
                delay * wait * (2 * wait * slope**2 - bend),
            )
        if envelope.shape[1] and np.log(sinr) < envelope[KNEE, k]:
            success, slope, bend = envelope[INTERCEPT, k] + envelope[SLOPE, k] * np.log(sinr), envelope[SLOPE, k], 0.0
        goodput += net.rate[k] * success
        rows[5, k], rows[6, k] = net.rate[k] * slope, net.rate[k] * bend
    return Point(
        power, omega, rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], consumption(net, power), goodput
    )


@jitable
def energy_at(point: Point) -> float:
    return point.consumption / point.goodput if point.goodput > 0.0 else np.inf


@jitable
def cost_at(point: Point, worst_case: bool) -> float:
    return float(point.delay.max() if worst_case else point.delay.sum() / len(point.delay)) + energy_at(point)


@jitable
def cost_rounding(net: Links, point: Point, worst_case: bool) -> float:
    """How far rounding can move the cost. Near the stability limit S − λ cancels, and this is far above ε · cost."""
    total = largest = 0.0
    for k in range(len(point.delay)):
        if net.price[k] > 0.0:
            magnified = point.delay[k] ** 2 * net.arrival[k] / net.price[k] - point.delay_slope[k]
            total, largest = total + magnified, max(largest, magnified)
    return ROUNDING * (cost_at(point, worst_case) + 0.25 * (largest if worst_case else total / len(point.delay)))


@jitable
def meets_targets(net: Links, point: Point) -> bool:
    """θ is met, with far less slack than the harness allows."""
    short = 0
    for k in range(len(point.sinr)):
        short += not point.sinr[k] >= net.least_sinr[k] * (1.0 - 1e-10)
    return short == 0


@jitable
def jacobian_times(net: Links, point: Point, step: Array) -> Array:
    """J v."""
    scaled = np.empty(len(step))
    for k in range(len(step)):
        scaled[k] = point.power[k] * step[k]
    change = product(net.beta, scaled)
    for k in range(len(step)):
        change[k] = (point.omega[k] * step[k] - change[k]) / point.total[k]
    return change


@jitable
def transposed_jacobian_times(net: Links, point: Point, weight: Array) -> Array:
    """Jᵀ y."""
    scaled = np.empty(len(weight))
    for k in range(len(weight)):
        scaled[k] = weight[k] / point.total[k]
    result = transposed_product(net.beta, scaled)
    for k in range(len(weight)):
        result[k] = point.omega[k] * scaled[k] - point.power[k] * result[k]
    return result


@jitable
def lagrangian_gradient(net: Links, point: Point, worth: Array) -> Array:
    """The gradient in x, when a unit of g_k is worth `worth[k]`: μ p / T − Jᵀ worth."""
    gradient = transposed_jacobian_times(net, point, worth)
    for k in range(len(worth)):
        gradient[k] = net.inefficiency[k] * point.power[k] / point.goodput - gradient[k]
    return gradient


@jitable
def moved(power: Array, step: Array, length: float) -> Array:
    """The powers after a step in log powers."""
    result = np.empty(len(power))
    for k in range(len(power)):
        result[k] = power[k] * np.exp(length * step[k])
    return result


@jitable
def clipped(net: Links, power: Array) -> Array:
    result = np.empty(len(power))
    for k in range(len(power)):
        result[k] = min(power[k], net.p_max[k])
    return result
