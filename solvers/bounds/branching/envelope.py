"""The concave envelope of a link's success S(e^g), on a range of its log SINR g.

S(e^g) is convex for low g, and concave beyond. So the least concave function above it is a straight line from the low
end of the range up to a *knee*, where the line touches S, and S itself from there on. With these envelopes in place of
S, the problem on a box of log SINRs is convex.

The envelope only guides the search. No bound rests on it.
"""

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.curves import curve_in_log_sinr
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.point import INTERCEPT, KNEE, SLOPE

_NARROWEST_RANGE = 1e-7
"""On a narrower range, S stands for its own envelope."""
_BISECTIONS = 30


@jitable
def envelope_of(coeffs: Coefficients, low: Array, high: Array) -> Array:
    """Return the envelopes on low ≤ g ≤ high, with a column for each link, as `relaxed_point_at` takes them."""
    envelope = np.empty((3, len(low)))
    for k in range(len(low)):
        knee, intercept, slope = link_envelope(coeffs, k, low[k], high[k])
        envelope[KNEE, k] = knee
        envelope[INTERCEPT, k] = intercept
        envelope[SLOPE, k] = slope
    return envelope


@jitable
def link_envelope(coeffs: Coefficients, k: int, low: float, high: float) -> tuple[float, float, float]:
    """Return (knee, intercept, slope): below the knee, link k's envelope on [low, high] is intercept + slope · g.

    The knee is −∞ if the envelope is S on the whole range, and +∞ if it is the line on the whole range.
    """
    curve = coeffs.cost.curve
    parameter = coeffs.cost.parameter[k]
    at_low, _, curvature_at_low = curve_in_log_sinr(curve, parameter, np.exp(low))
    if curvature_at_low <= 0.0 or high - low < _NARROWEST_RANGE:
        return -np.inf, 0.0, 0.0

    at_high, slope_at_high, _ = curve_in_log_sinr(curve, parameter, np.exp(high))
    chord_slope = (at_high - at_low) / (high - low)
    if slope_at_high >= chord_slope:
        return np.inf, at_low - chord_slope * low, chord_slope

    # Before the knee, S is steeper than its chord from the low end.
    before_knee = low
    knee = high
    for _ in range(_BISECTIONS):
        middle = (before_knee + knee) / 2
        at_middle, slope_at_middle, _ = curve_in_log_sinr(curve, parameter, np.exp(middle))
        if slope_at_middle * (middle - low) >= at_middle - at_low:
            before_knee = middle
        else:
            knee = middle
    at_knee = curve_in_log_sinr(curve, parameter, np.exp(knee))[0]
    chord_slope = (at_knee - at_low) / (knee - low)
    return knee, at_low - chord_slope * low, chord_slope


@jitable
def overestimate(coeffs: Coefficients, k: int, low: float, high: float, g: float) -> float:
    """Return by how much the envelope on [low, high] overstates link k's goodput at g."""
    knee, intercept, slope = link_envelope(coeffs, k, low, high)
    if not low < g < min(knee, high):
        return 0.0
    on_line = intercept + slope * g
    success = curve_in_log_sinr(coeffs.cost.curve, coeffs.cost.parameter[k], np.exp(g))[0]
    return float(coeffs.cost.goodput_weight[k] * (on_line - success))
