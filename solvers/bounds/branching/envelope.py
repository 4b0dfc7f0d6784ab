"""The concave envelope of S(e^g) on an interval. It only guides the search: no bound rests on it."""

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.curves import log_terms
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.point import INTERCEPT, KNEE, SLOPE


@jitable
def envelope_of(coeffs: Coefficients, low: Array, high: Array) -> Array:
    envelope = np.empty((3, len(low)))
    for k in range(len(low)):
        envelope[KNEE, k], envelope[INTERCEPT, k], envelope[SLOPE, k] = link_envelope(coeffs, k, low[k], high[k])
    return envelope


@jitable
def link_envelope(coeffs: Coefficients, k: int, low: float, high: float) -> tuple[float, float, float]:
    """S(e^g) is convex, then concave. So its envelope is a line from `low` up to a knee, and S beyond."""
    at_low, _, curvature = log_terms(coeffs.cost.curve, coeffs.cost.parameter[k], np.exp(low))
    if curvature <= 0.0 or high - low < 1e-7:
        return -np.inf, 0.0, 0.0
    at_high, slope, _ = log_terms(coeffs.cost.curve, coeffs.cost.parameter[k], np.exp(high))
    chord = (at_high - at_low) / (high - low)
    if slope >= chord:
        return np.inf, at_low - chord * low, chord
    before, knee = low, high
    for _ in range(30):
        middle = (before + knee) / 2
        value, slope, _ = log_terms(coeffs.cost.curve, coeffs.cost.parameter[k], np.exp(middle))
        if slope * (middle - low) >= value - at_low:
            before = middle
        else:
            knee = middle
    chord = (log_terms(coeffs.cost.curve, coeffs.cost.parameter[k], np.exp(knee))[0] - at_low) / (knee - low)
    return knee, at_low - chord * low, chord


@jitable
def overestimate(coeffs: Coefficients, k: int, low: float, high: float, g: float) -> float:
    """By how much the envelope on [low, high] overstates link k's goodput at g."""
    knee, intercept, slope = link_envelope(coeffs, k, low, high)
    if not low < g < min(knee, high):
        return 0.0
    return float(
        coeffs.cost.goodput_weight[k]
        * (intercept + slope * g - log_terms(coeffs.cost.curve, coeffs.cost.parameter[k], np.exp(g))[0])
    )
