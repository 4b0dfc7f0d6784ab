"""The allowed powers in kernels: the exact test (14)-(16), and the max-min point."""

import numpy as np

from wattwait.models.network.coefficients import Coefficients, success_alone
from wattwait.models.network.coupling.systems import solve_coupled
from wattwait.models.network.curves import target_sinr
from wattwait.models.network.sinr import power_for_sinr
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel

SUM_ROUNDING = 1e-13
"""A budget that is just enough must not fail by the order in which its sum is taken."""


@jitable
def coupled_powers(coeffs: Coefficients, sinr: Array) -> Array:
    """The powers that give exactly these SINRs. They are positive only if the SINRs can be reached together."""
    scale = np.empty(len(sinr))
    for k in range(len(sinr)):
        scale[k] = power_for_sinr(coeffs.alpha[k], coeffs.phi[k], 1.0, sinr[k])
    return solve_coupled(coeffs.beta, scale, coeffs.noise)


@kernel
def least_powers(coeffs: Coefficients, sinr: Array) -> Array:
    """The least powers that reach these SINRs together, whatever Pmax is; all +∞ if none do."""
    power = coupled_powers(coeffs, sinr)
    # A positive solution implies that the spectral radius of (16) is below 1.
    for k in range(len(sinr)):
        if not (0.0 < power[k] < np.inf or (sinr[k] == 0.0 and power[k] == 0.0)):
            return np.full(len(sinr), np.inf)
    return power


@jitable
def budget_use(coeffs: Coefficients, power: Array) -> Array:
    """The share of each budget that these powers take."""
    use = np.zeros(len(coeffs.budget_limits))
    for b in range(len(use)):
        use[b] = np.dot(coeffs.budget_weights[b], power) / coeffs.budget_limits[b]
    return use


@jitable
def fits(coeffs: Coefficients, power: Array) -> bool:
    """Whether the powers are within Pmax and the budgets."""
    return not exceeds_a_limit(coeffs, power, 1.0 + SUM_ROUNDING)


@jitable
def exceeds_a_limit(coeffs: Coefficients, power: Array, most_use: float) -> bool:
    """Whether a power is above Pmax, or more than this share of a budget is taken."""
    over = 0
    for k in range(len(power)):
        over += power[k] > coeffs.p_max[k]
    for use in budget_use(coeffs, power):
        over += use > most_use
    return over > 0


@jitable
def fitted(coeffs: Coefficients, power: Array) -> Array:
    """Clipped to Pmax, and then all scaled into the budgets."""
    result, fullest = np.empty(len(power)), 1.0
    for k in range(len(power)):
        result[k] = min(power[k], coeffs.p_max[k])
    for use in budget_use(coeffs, result):
        fullest = max(fullest, use)
    for k in range(len(power) if fullest > 1.0 else 0):
        result[k] /= fullest
    return result


@jitable
def meets_targets(coeffs: Coefficients, sinr: Array) -> bool:
    """With far less slack than the harness allows."""
    short = 0
    for k in range(len(sinr)):
        short += not sinr[k] >= coeffs.least_sinr[k] * (1.0 - 1e-10)
    return short == 0


@kernel
def max_min(coeffs: Coefficients, least_sinr: Array) -> Array:
    low, high = 0.0, np.inf
    for k in range(len(least_sinr)):
        high = min(high, success_alone(coeffs, k) - coeffs.cost.offset[k])
    best = _powers_for_margin(coeffs, least_sinr, low)
    if not fits(coeffs, best):
        # Only where queues need not be stable, so that the best margin may be negative.
        low = -coeffs.cost.offset.max()
        best = _powers_for_margin(coeffs, least_sinr, low)
    for _ in range(200):
        margin = (low + high) / 2
        if not low < margin < high:
            break
        power = _powers_for_margin(coeffs, least_sinr, margin)
        if fits(coeffs, power):
            low, best = margin, power
        else:
            high = margin
    return best


@jitable
def _powers_for_margin(coeffs: Coefficients, least_sinr: Array, margin: float) -> Array:
    sinr = np.empty(len(least_sinr))
    for k in range(len(sinr)):
        sinr[k] = max(
            least_sinr[k],
            target_sinr(coeffs.cost.curve, coeffs.cost.parameter[k], max(0.0, coeffs.cost.offset[k] + margin)),
        )
    return least_powers(coeffs, sinr)
