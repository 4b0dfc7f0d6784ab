"""The SINRs that a point can have if it is to cost no more than a known one.

No link's SINR is higher than when it sends alone at Pmax. At those SINRs, and with only the circuit power drawn, every
part of the cost is at its least. What the known cost leaves over is the most that any one link can add with its delay,
and that gives the link a lowest SINR.

Bounds rest on these ranges, so every end is rounded outward. `CostForm` defines the cost's symbols.
"""

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import AVERAGE
from wattwait.models.network.curves import success_terms, target_sinr
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel

_OUTWARD = 1e-11
"""Ends of ranges move outward by this share, far more than the rounding in them."""
_SUCCESS_ROUNDING = 1e-15
"""The success that a link needs is lowered by this share, to allow for rounding."""
_SINR_ROUNDING = 1e-13
"""The SINR that gives that success is lowered by this share, to allow for rounding."""


@kernel
def sinr_range(coeffs: Coefficients, ceiling: float) -> tuple[Array, Array]:
    """Return each link's lowest and highest SINR, over the feasible points that cost at most `ceiling`."""
    links = len(coeffs.alpha)
    curve = coeffs.cost.curve
    parameter = coeffs.cost.parameter
    term_weight = coeffs.cost.term_weight
    offset = coeffs.cost.offset
    goodput_weight = coeffs.cost.goodput_weight
    fixed = coeffs.cost.fixed
    is_averaged = coeffs.cost.combine == AVERAGE

    high = np.empty(links)
    # This is the least that each link adds to the average term. It stays 0 where only the worst term counts.
    least_part = np.zeros(links)
    least_consumption = 0.0
    most_goodput = 0.0
    for k in range(links):
        high[k] = (1.0 + _OUTWARD) * sinr_at(coeffs.alpha[k], coeffs.phi[k], coeffs.noise[k], coeffs.p_max[k])
        most_success = success_terms(curve, parameter[k], high[k])[0] * (1.0 + _OUTWARD)
        least_consumption += fixed[k]
        most_goodput += goodput_weight[k] * most_success
        if term_weight[k] > 0.0 and is_averaged:
            least_part[k] = term_weight[k] / (links * (most_success - offset[k]))

    spare_cost = ceiling * (1.0 + _OUTWARD) - least_consumption / most_goodput - least_part.sum()
    low = np.empty(links)
    for k in range(links):
        largest_term = links * (spare_cost + least_part[k]) if is_averaged else spare_cost
        low[k] = sinr_for_delay(coeffs, k, largest_term)
    return low, high


@jitable
def sinr_for_delay(coeffs: Coefficients, k: int, largest_term: float) -> float:
    """Return the least SINR at which link k meets its target, and its weighted delay is at most `largest_term`.

    It is rounded down, and it is +∞ if no SINR is enough.
    """
    sinr: float = coeffs.least_sinr[k]
    term_weight = coeffs.cost.term_weight[k]
    if term_weight > 0.0:
        if largest_term <= 0.0:
            return np.inf
        least_success = (coeffs.cost.offset[k] + term_weight / largest_term) * (1.0 - _SUCCESS_ROUNDING)
        sinr = max(sinr, target_sinr(coeffs.cost.curve, coeffs.cost.parameter[k], least_success))
    return sinr * (1.0 - _SINR_ROUNDING)
