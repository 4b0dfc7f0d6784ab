"""The allowed powers in kernels: the exact test (14)-(16), and the max-min point.

Some SINRs can be reached if the least powers that give them fit, which means that they keep Pmax and the budgets.
"""

import numpy as np

from wattwait.models.network.coefficients import Coefficients, success_alone
from wattwait.models.network.coupling.systems import solve_coupled
from wattwait.models.network.curves import target_sinr
from wattwait.models.network.sinr import power_for_sinr
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel

SUM_ROUNDING = 1e-13
"""A budget may be exceeded by this share. One that is just enough must not fail by the order in which it is summed."""
_TARGET_ROUNDING = 1e-10
"""In a kernel, an SINR may miss its target by this share. The judge allows far more."""
_MOST_BISECTIONS = 200


@jitable
def coupled_powers(coeffs: Coefficients, sinr: Array) -> Array:
    """Return the powers that give exactly these SINRs. They are positive only if the SINRs can be reached together."""
    # This is what each link must send for one watt of noise and interference.
    scale = np.empty(len(sinr))
    for k in range(len(sinr)):
        scale[k] = power_for_sinr(coeffs.alpha[k], coeffs.phi[k], 1.0, sinr[k])
    return solve_coupled(coeffs.beta, scale, coeffs.noise)


@kernel
def least_powers(coeffs: Coefficients, sinr: Array) -> Array:
    """Return the least powers that reach these SINRs together, whatever Pmax is. They are all +∞ if none do."""
    power = coupled_powers(coeffs, sinr)
    # A positive solution implies that the spectral radius of (16) is below 1.
    for k in range(len(sinr)):
        is_positive = 0.0 < power[k] < np.inf
        is_rightly_off = sinr[k] == 0.0 and power[k] == 0.0
        if not (is_positive or is_rightly_off):
            return np.full(len(sinr), np.inf)
    return power


@jitable
def budget_use(coeffs: Coefficients, power: Array) -> Array:
    """Return the share of each budget that these powers take."""
    use = np.zeros(len(coeffs.budget_limits))
    for b in range(len(use)):
        use[b] = np.dot(coeffs.budget_weights[b], power) / coeffs.budget_limits[b]
    return use


@jitable
def fits(coeffs: Coefficients, power: Array) -> bool:
    """Tell whether the powers are within Pmax and the budgets."""
    return not exceeds_a_limit(coeffs, power, 1.0 + SUM_ROUNDING)


@jitable
def exceeds_a_limit(coeffs: Coefficients, power: Array, most_use: float) -> bool:
    """Tell whether a power is above Pmax, or more than the share `most_use` of a budget is taken."""
    p_max = coeffs.p_max
    exceeded = 0
    for k in range(len(power)):
        if power[k] > p_max[k]:
            exceeded += 1
    for use in budget_use(coeffs, power):
        if use > most_use:
            exceeded += 1
    return exceeded > 0


@jitable
def fitted(coeffs: Coefficients, power: Array) -> Array:
    """Return the powers clipped to Pmax, and then all scaled down alike until they keep the budgets."""
    result = np.empty(len(power))
    for k in range(len(power)):
        result[k] = min(power[k], coeffs.p_max[k])
    highest_use = 1.0
    for use in budget_use(coeffs, result):
        highest_use = max(highest_use, use)
    if highest_use > 1.0:
        for k in range(len(power)):
            result[k] /= highest_use
    return result


@jitable
def meets_targets(coeffs: Coefficients, sinr: Array) -> bool:
    """Tell whether every link has its least SINR, up to rounding. A NaN does not."""
    least_sinr = coeffs.least_sinr
    missed = 0
    for k in range(len(sinr)):
        if not sinr[k] >= least_sinr[k] * (1.0 - _TARGET_ROUNDING):
            missed += 1
    return missed == 0


@kernel
def max_min(coeffs: Coefficients, least_sinr: Array) -> Array:
    """Return the least powers that maximise the least margin S_k − offset_k, while each link has its `least_sinr`.

    This bisects on the margin that all links share. `low` is in reach, and no margin above `high` is.
    """
    high = np.inf
    for k in range(len(least_sinr)):
        high = min(high, success_alone(coeffs, k) - coeffs.cost.offset[k])
    low = 0.0
    best = _powers_for_margin(coeffs, least_sinr, low)
    if not fits(coeffs, best):
        # This happens only where queues need not be stable, so that the best margin may be negative.
        low = -coeffs.cost.offset.max()
        best = _powers_for_margin(coeffs, least_sinr, low)

    for _ in range(_MOST_BISECTIONS):
        margin = (low + high) / 2
        if not low < margin < high:
            break
        power = _powers_for_margin(coeffs, least_sinr, margin)
        if fits(coeffs, power):
            low = margin
            best = power
        else:
            high = margin
    return best


@jitable
def _powers_for_margin(coeffs: Coefficients, least_sinr: Array, margin: float) -> Array:
    """Return the least powers that give every link both this margin and its `least_sinr`."""
    curve = coeffs.cost.curve
    parameter = coeffs.cost.parameter
    offset = coeffs.cost.offset
    sinr = np.empty(len(least_sinr))
    for k in range(len(sinr)):
        success = max(0.0, offset[k] + margin)
        sinr[k] = max(least_sinr[k], target_sinr(curve, parameter[k], success))
    return least_powers(coeffs, sinr)
