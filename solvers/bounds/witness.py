"""Bounds from powers that every point with some SINRs must at least send.

If no active link of q exceeds its SINR, every point that reaches them all has p ≥ q (Yates, 1995). That is checked on
q itself, so a bad solve is harmless.
"""

import numpy as np

from wattwait.models.constraints.feasibility import SUM_ROUNDING, coupled_powers, exceeds_a_limit
from wattwait.models.network.coefficients import Coefficients, disturbance, success_alone
from wattwait.models.network.curves import target_sinr
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.bounds.link_term import EPSILON

_TRIES = 9


@jitable
def powers_surely_needed(coeffs: Coefficients, sinr: Array, shortfall: float) -> Array:
    """They aim this share below the SINRs, to leave room for rounding. All 0 if the check fails."""
    links, power = len(sinr), coupled_powers(coeffs, sinr * (1.0 - shortfall))
    if power.min() < 0.0:
        # No powers reach the targets. The negative part then fails them at every scale, so scale it out of the box.
        fullest = 0.0
        for k in range(links):
            fullest = max(fullest, -power[k] / coeffs.p_max[k])
        for k in range(links):
            power[k] = 1e6 * max(-power[k], 0.0) / fullest
    omega, margin = disturbance(coeffs, power), 1.0 - _rounding(links)
    for k in range(links):
        if not sinr_at(coeffs.alpha[k], coeffs.phi[k], omega[k], power[k]) <= sinr[k] * margin:
            return np.zeros(links)
    return power


@jitable
def surely_exceeds_a_limit(coeffs: Coefficients, power: Array) -> bool:
    return exceeds_a_limit(coeffs, power, 1.0 + SUM_ROUNDING + _rounding(len(power)))


@kernel
def least_powers_bound(coeffs: Coefficients) -> float:
    """On Σ inefficiency_k p_k, over all powers that meet the targets."""
    rounding = _rounding(len(coeffs.alpha))
    for attempt in range(_TRIES):
        power = powers_surely_needed(coeffs, coeffs.least_sinr.copy(), 2.0 * rounding * 8.0**attempt)
        if power.max() > 0.0:
            return float(np.dot(coeffs.cost.per_watt, power) * (1.0 - rounding))
    return 0.0


@kernel
def max_min_bound(coeffs: Coefficients, reached: float) -> float:
    """On 1 / min_k S_k, from a level a little above `reached` that the limits provably rule out."""
    links, ceiling = len(coeffs.alpha), np.inf
    sinr, rounding = np.empty(links), _rounding(links)
    for k in range(links):
        ceiling = min(ceiling, success_alone(coeffs, k))
    for attempt in range(_TRIES):
        level = reached * (1.0 + 4.0 * rounding * 8.0**attempt)
        for k in range(links):
            sinr[k] = max(coeffs.least_sinr[k], target_sinr(coeffs.cost.curve, coeffs.cost.parameter[k], level))
        if surely_exceeds_a_limit(coeffs, powers_surely_needed(coeffs, sinr, 2.0 * rounding * 2.0**attempt)):
            ceiling = min(ceiling, level)
            break
    return (1.0 - rounding) / ceiling


@jitable
def _rounding(links: int) -> float:
    """Of a sum of this many positive terms, and a few operations on it."""
    return (links + 16) * EPSILON
