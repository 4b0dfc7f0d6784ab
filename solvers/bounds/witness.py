"""Bounds from a *witness*: powers that every point with certain SINRs must at least send.

If no link that sends at the powers q exceeds its given SINR, then every point that reaches all those SINRs has p ≥ q
(Yates, 1995). So q bounds the total power. And if q passes Pmax or a budget, no allowed point reaches the SINRs.

q comes from solving a linear system. The condition is then checked on q itself, so a bad solve is harmless.
"""

import numpy as np

from wattwait.models.constraints.feasibility import SUM_ROUNDING, coupled_powers, exceeds_a_limit
from wattwait.models.network.coefficients import Coefficients, disturbance, success_alone
from wattwait.models.network.curves import target_sinr
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.bounds.link_term import sum_rounding

_ATTEMPTS = 9
"""Rounding can spoil a witness, so each attempt leaves more room for it than the one before."""
_FAR_PAST_P_MAX = 1e6
"""The witness for SINRs that no powers reach is scaled until one link sends this many times its Pmax."""


@jitable
def powers_surely_needed(coeffs: Coefficients, sinr: Array, shortfall: float) -> Array:
    """Return a witness for these SINRs. It is all 0, which is true but useless, if the check fails.

    It aims below the SINRs by the share `shortfall`, to leave room for rounding.
    """
    links = len(sinr)
    power = coupled_powers(coeffs, sinr * (1.0 - shortfall))
    if power.min() < 0.0:
        # No powers reach the SINRs. The solution's negative part then misses them at every scale, however large.
        largest_share = 0.0
        for k in range(links):
            largest_share = max(largest_share, -power[k] / coeffs.p_max[k])
        for k in range(links):
            power[k] = _FAR_PAST_P_MAX * max(-power[k], 0.0) / largest_share

    omega = disturbance(coeffs, power)
    rounded_down = 1.0 - sum_rounding(links)
    for k in range(links):
        reached = sinr_at(coeffs.alpha[k], coeffs.phi[k], omega[k], power[k])
        if not reached <= sinr[k] * rounded_down:
            return np.zeros(links)
    return power


@jitable
def surely_exceeds_a_limit(coeffs: Coefficients, power: Array) -> bool:
    """Tell whether the powers pass Pmax, or pass a budget by more than rounding can explain."""
    return exceeds_a_limit(coeffs, power, 1.0 + SUM_ROUNDING + sum_rounding(len(power)))


@kernel
def least_powers_bound(coeffs: Coefficients) -> float:
    """Return a lower bound on Σ per_watt_k p_k, over all powers that meet the targets. It is 0 without a witness."""
    rounding = sum_rounding(len(coeffs.alpha))
    for attempt in range(_ATTEMPTS):
        shortfall = 2.0 * rounding * 8.0**attempt
        witness = powers_surely_needed(coeffs, coeffs.least_sinr.copy(), shortfall)
        if witness.max() > 0.0:
            return float(np.dot(coeffs.cost.per_watt, witness) * (1.0 - rounding))
    return 0.0


@kernel
def max_min_bound(coeffs: Coefficients, reached: float) -> float:
    """Return a lower bound on 1 / min_k S_k, given a value of min_k S_k that some point has `reached`.

    It looks for a level a little above that value, with a witness that no allowed point gives it to every link.
    """
    links = len(coeffs.alpha)
    form = coeffs.cost
    rounding = sum_rounding(links)

    # Even without a witness, no link does better than it would alone.
    ceiling = np.inf
    for k in range(links):
        ceiling = min(ceiling, success_alone(coeffs, k))

    sinr = np.empty(links)
    for attempt in range(_ATTEMPTS):
        # The level rises faster than the shortfall, so that the witness aims further above `reached` each time.
        level = reached * (1.0 + 4.0 * rounding * 8.0**attempt)
        shortfall = 2.0 * rounding * 2.0**attempt
        for k in range(links):
            sinr[k] = max(coeffs.least_sinr[k], target_sinr(form.curve, form.parameter[k], level))
        witness = powers_surely_needed(coeffs, sinr, shortfall)
        if surely_exceeds_a_limit(coeffs, witness):
            ceiling = min(ceiling, level)
            break
    return (1.0 - rounding) / ceiling
