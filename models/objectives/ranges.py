"""The SINRs that a point can have if it is to cost no more than a known one."""

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import AVERAGE
from wattwait.models.network.curves import success_terms, target_sinr
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel

OUTWARD = 1e-11
"""Ends of ranges move outward by this share, far more than the rounding in them."""


@kernel
def sinr_range(coeffs: Coefficients, ceiling: float) -> tuple[Array, Array]:
    """(low, high) for every feasible point of cost ≤ ceiling."""
    links, averaged = len(coeffs.alpha), coeffs.cost.combine == AVERAGE
    high, best_delay = np.empty(links), np.zeros(links)
    circuit = goodput = 0.0
    for k in range(links):
        high[k] = (1.0 + OUTWARD) * sinr_at(coeffs.alpha[k], coeffs.phi[k], coeffs.noise[k], coeffs.p_max[k])
        success = success_terms(coeffs.cost.curve, coeffs.cost.parameter[k], high[k])[0] * (1.0 + OUTWARD)
        circuit += coeffs.cost.fixed[k]
        goodput += coeffs.cost.goodput_weight[k] * success
        if coeffs.cost.term_weight[k] > 0.0 and averaged:
            best_delay[k] = coeffs.cost.term_weight[k] / (links * (success - coeffs.cost.offset[k]))
    slack = ceiling * (1.0 + OUTWARD) - circuit / goodput - best_delay.sum()
    low = np.empty(links)
    for k in range(links):
        low[k] = sinr_for_delay(coeffs, k, links * (slack + best_delay[k]) if averaged else slack)
    return low, high


@jitable
def sinr_for_delay(coeffs: Coefficients, k: int, delay_cost: float) -> float:
    """The least SINR at which link k meets θ and ρ D ≤ delay_cost, rounded down."""
    sinr: float = coeffs.least_sinr[k]
    if coeffs.cost.term_weight[k] > 0.0:
        if delay_cost <= 0.0:
            return np.inf
        needed = (coeffs.cost.offset[k] + coeffs.cost.term_weight[k] / delay_cost) * (1.0 - 1e-15)
        sinr = max(sinr, target_sinr(coeffs.cost.curve, coeffs.cost.parameter[k], needed))
    return sinr * (1.0 - 1e-13)
