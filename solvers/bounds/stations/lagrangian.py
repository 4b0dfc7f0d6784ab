"""The bound of a box at some multipliers. Any multipliers give a valid one.

With delay, the Lagrangian is below the cost. Without, it is below N − U T, where U is the cost to beat.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption
from wattwait.models.network.cost_form import PER_WATT, WORST
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import inlined, jitable
from wattwait.solvers.bounds.link_term import EPSILON
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.link import PricedLink, best_choice
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import DISTURBANCE, HIGHEST, LOWEST, POWER, SUCCESS, WAIT, Outline

VALUE, SINR, GIVE, POWER_SLOPE, SUCCESS_SLOPE, ELASTICITY = range(3, 9)
"""After POWER, SUCCESS and WAIT. GIVE is 1 / F'', or 0 at the end of a range. ELASTICITY is ∂F / ∂ log D."""


class Aim(NamedTuple):
    cutoff: float
    """U."""
    tol: float
    """Of each link's minimum."""


class Evaluation(NamedTuple):
    choices: Array
    """Links × 2 ends × the fields above."""
    watt_prices: Array
    rises: Array
    """What the Lagrangian gains as each load, and last the worst delay, goes from its lower end to its upper."""


@jitable
def new_evaluation(loads: Loads) -> Evaluation:
    links, count = loads.feeds.shape
    return Evaluation(np.ones((links, 2, ELASTICITY + 1)), np.empty(links), np.zeros(count + 1))


@jitable
def evaluate(
    coeffs: Coefficients, loads: Loads, box: Box, outline: Outline, duals: Array, aim: Aim, found: Evaluation
) -> float:
    """The Lagrangian's least value on the box, less an allowance for rounding. It fills in `found`."""
    (links, count), (choices, watt_prices, rises), (ends, corners, shares) = loads.feeds.shape, found, outline
    pays_for_power, feeds = coeffs.cost.term_weight[0] == 0.0 and coeffs.cost.pooling != PER_WATT, loads.feeds
    value, size = _terms_of_loads(coeffs, box, duals, aim, rises)
    for k in range(links):
        price = price_size = coeffs.cost.per_watt[k] if pays_for_power else 0.0
        for n in range(count):
            price, price_size = price + duals[n] * feeds[k, n], price_size + abs(duals[n]) * feeds[k, n]
        watt_prices[k] = price
        for end in range(2):
            link = priced_link(coeffs, loads, duals, aim, k, price, ends[k, end, DISTURBANCE])
            least, low, high, chosen = np.inf, ends[k, end, LOWEST], ends[k, end, HIGHEST], choices[k, end]
            if low <= high:
                least, best = best_choice(link, low, high, chosen[SINR], aim.tol)
                curvature = best.expense_slope - best.benefit_slope
                chosen[POWER], chosen[SUCCESS], chosen[WAIT], chosen[SINR] = (
                    best.power,
                    best.success,
                    best.wait,
                    best.sinr,
                )
                chosen[GIVE] = 1.0 / curvature if low < best.sinr < high and curvature > 0.0 else 0.0
                chosen[POWER_SLOPE], chosen[SUCCESS_SLOPE] = best.power_slope, best.success_slope
                chosen[ELASTICITY] = best.benefit * best.sinr * (1.0 - link.psi * best.sinr / link.alpha)
            for edge in range(2):
                if corners[k, end, edge, POWER] >= 0.0:
                    power, wait = corners[k, end, edge, POWER], corners[k, end, edge, WAIT]
                    success = corners[k, end, edge, SUCCESS] / (1.0 + link.dilution * power)
                    at_corner = link.weight * wait - link.m * success + price * power
                    if at_corner < least or np.isnan(at_corner):
                        least, chosen[GIVE] = at_corner, 0.0
                        chosen[POWER], chosen[SUCCESS], chosen[WAIT] = power, success, wait
            chosen[VALUE] = least
            size += link.weight * abs(chosen[WAIT]) + link.m * abs(chosen[SUCCESS])
        value, size = value + choices[k, 0, VALUE], size + price_size * box.most_power[k]
        for n in range(loads.stations):
            rises[n] += shares[k, n] * (choices[k, 1, VALUE] - choices[k, 0, VALUE])
    for n in range(count + 1):
        value += min(rises[n], 0.0)
    value -= 2 * (links + count + 16) * EPSILON * size
    return float(value) if np.isfinite(value + rises.sum()) else -np.inf


@inlined
def priced_link(
    coeffs: Coefficients, loads: Loads, duals: Array, aim: Aim, k: int, watt_price: float, disturbance: float
) -> PricedLink:
    links, count = loads.feeds.shape
    weight = coeffs.cost.term_weight[k] * (duals[count + 1 + k] if coeffs.cost.combine == WORST else 1.0 / links)
    m, dilution = (
        coeffs.cost.goodput_weight[k] * (duals[count] if coeffs.cost.term_weight[k] > 0.0 else aim.cutoff),
        0.0,
    )
    if coeffs.cost.pooling == PER_WATT:
        m, dilution = m / coeffs.cost.fixed[k], coeffs.cost.per_watt[k] / coeffs.cost.fixed[k]
    alpha, psi, arrival, parameter = coeffs.alpha[k], loads.psi[k], coeffs.cost.offset[k], coeffs.cost.parameter[k]
    return PricedLink(weight, m, watt_price, disturbance, alpha, psi, arrival, dilution, coeffs.cost.curve, parameter)


@jitable
def _terms_of_loads(coeffs: Coefficients, box: Box, duals: Array, aim: Aim, rises: Array) -> tuple[float, float]:
    """Those that belong to no link: their value at the lower ends, and their size. It sets `rises` to theirs."""
    count, circuit = len(box.low), 1.0 if coeffs.cost.pooling == PER_WATT else coeffs.cost.fixed.sum()
    value = size = circuit
    for n in range(count):
        rises[n] = -duals[n] * (box.high[n] - box.low[n])
    # The worst delay t is between 0 and U, and has the multipliers ν on ρ D_k ≤ t.
    rises[count] = aim.cutoff * (1.0 - duals[count + 1 :].sum()) if coeffs.cost.combine == WORST else 0.0
    if coeffs.cost.term_weight[0] > 0.0:
        # N / T ≥ 2 √(m N) − m T, and the root is concave in its load.
        value = 2.0 * np.sqrt(duals[count] * (circuit + box.low[-1]))
        at_top = 2.0 * np.sqrt(duals[count] * (circuit + box.high[-1]))
        rises[count - 1], size = rises[count - 1] + at_top - value, at_top + aim.cutoff
    for n in range(count):
        value, size = value - duals[n] * box.low[n], size + abs(duals[n]) * box.high[n]
    return value, size


@jitable
def value_to_reach(coeffs: Coefficients, aim: Aim) -> float:
    """A box whose Lagrangian is at least this holds no cost below the cutoff."""
    return aim.cutoff if coeffs.cost.term_weight[0] > 0.0 else 0.0


@jitable
def cost_bound(coeffs: Coefficients, box: Box, aim: Aim, value: float) -> float:
    """From N − U T ≥ value, where there is no delay: T / N ≤ (1 − value / N) / U."""
    if coeffs.cost.term_weight[0] > 0.0:
        return min(value, aim.cutoff)
    least_drawn = consumption(coeffs, box.least_power)
    return aim.cutoff if value >= 0.0 else float(aim.cutoff / (1.0 - value / least_drawn) * (1.0 - 1e-13))
