"""Ceilings on the efficiency T / N over a box of powers.

Each starts from a ceiling on Φ = T − q N, called the *excess*, where q is the efficiency to beat. Targets and budgets
come in as a `Relaxation`. Its slack, limit − row · p, is at least 0 at every feasible point, so it may be added to Φ.

Each γ_k rises in p_k and falls in the other powers, which is called mixed monotonicity. So the box's corners give the
ranges of the SINRs and of their slopes. `separable_ceiling` suits wide boxes, and `mean_value_ceiling` narrow ones.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption, disturbance, drawn
from wattwait.models.network.cost_form import PER_WATT
from wattwait.models.network.curves import success_terms
from wattwait.models.network.interference import transposed_product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.branching.polytope import OUTWARD, Relaxation
from wattwait.solvers.kernels.pieces import piece_floor
from wattwait.solvers.kernels.point import Point

_JUST_BELOW = 1.0 - 1e-15
"""This factor puts the ceiling of a box that cannot beat q below q, even after rounding."""


class Range(NamedTuple):
    """The least and the most of a quantity, for each link."""

    low: Array
    high: Array


class _LinkSample(NamedTuple):
    """One link's goodput at one power, while the others' powers stay fixed."""

    power: float
    goodput: float
    slope: float


@jitable
def separable_ceiling(coeffs: Coefficients, is_concave: bool, box: Range, q: float, relaxation: Relaxation) -> float:
    """Return a ceiling on the efficiency, from giving every link the interference of the box's lowest corner.

    Φ is then a sum of terms of one power each, and each term is bounded alone. `is_concave` says whether S is.
    """
    omega = disturbance(coeffs, box.low)
    per_watt = coeffs.cost.per_watt
    fixed = coeffs.cost.fixed
    sums_ratios = coeffs.cost.pooling == PER_WATT
    fixed_consumption = 1.0 if sums_ratios else fixed.sum()

    excess = relaxation.limit - q * fixed_consumption * (1.0 - OUTWARD)
    for k in range(len(omega)):
        at_low = _link_sample(coeffs, k, omega[k], box.low[k])
        at_high = _link_sample(coeffs, k, omega[k], box.high[k])
        # Φ loses `penalty` for each watt of this link.
        if sums_ratios:
            penalty = relaxation.row[k]
            least_drawn = drawn(coeffs, k, at_low.power)
            most_drawn = drawn(coeffs, k, at_high.power)
            most_gain = at_high.goodput / least_drawn
            # One step of Dinkelbach's method, from the better end, bounds the link's goodput per watt drawn.
            ratio = max(at_low.goodput / least_drawn, at_high.goodput / most_drawn)
            surplus = _best_net_goodput(is_concave, at_low, at_high, ratio * per_watt[k]) - ratio * fixed[k]
            excess += min(most_gain, ratio + max(surplus, 0.0) / least_drawn)
            excess -= min(penalty * at_low.power, penalty * at_high.power)
        else:
            penalty = relaxation.row[k] + q * per_watt[k]
            most_gain = at_high.goodput
            excess += _best_net_goodput(is_concave, at_low, at_high, penalty)
        excess += OUTWARD * (most_gain + abs(penalty) * at_high.power)
    return _ceiling_from_excess(coeffs, box.low, q, excess)


@jitable
def _link_sample(coeffs: Coefficients, k: int, omega: float, power: float) -> _LinkSample:
    """Return link k's goodput and its slope at this power, if its noise and interference are ω."""
    alpha = coeffs.alpha[k]
    phi = coeffs.phi[k]
    weight = coeffs.cost.goodput_weight[k]
    sinr = sinr_at(alpha, phi, omega, power)
    success, success_slope, _ = success_terms(coeffs.cost.curve, coeffs.cost.parameter[k], sinr)
    slope = weight * success_slope * alpha * omega / (omega + phi * power) ** 2
    return _LinkSample(power, weight * success, slope)


@jitable
def _best_net_goodput(is_concave: bool, at_low: _LinkSample, at_high: _LinkSample, penalty: float) -> float:
    """Return a ceiling on goodput − penalty · p, for p between the two samples."""
    by_monotonicity = at_high.goodput - min(penalty * at_low.power, penalty * at_high.power)
    if not is_concave:
        return by_monotonicity

    # The negative, penalty · p − goodput, is convex. So it lies above its tangents at the two ends.
    left = penalty * at_low.power - at_low.goodput
    right = penalty * at_high.power - at_high.goodput
    width = at_high.power - at_low.power
    by_tangents = -piece_floor(width, left, penalty - at_low.slope, right, penalty - at_high.slope, 0.0)
    return min(by_monotonicity, by_tangents)


@jitable
def mean_value_ceiling(
    coeffs: Coefficients,
    box: Range,
    centre: Point,
    slopes: Range,
    consumption_slopes: Array,
    q: float,
    relaxation: Relaxation,
) -> float:
    """Return a ceiling on the efficiency, from Φ at the box's centre and the range of its gradient.

    `slopes` is the range of ∂T/∂p on the box, and `consumption_slopes` is ∂N/∂p.
    """
    excess = centre.goodput * (1.0 + OUTWARD) - q * centre.consumption + relaxation.limit
    for k in range(len(box.low)):
        penalty = q * consumption_slopes[k] + relaxation.row[k]
        steepest = max(slopes.high[k] - penalty, penalty - slopes.low[k])
        half_width = (box.high[k] - box.low[k]) / 2
        excess += half_width * steepest - relaxation.row[k] * centre.power[k]
    return _ceiling_from_excess(coeffs, box.low, q, float(excess))


@jitable
def goodput_slopes(coeffs: Coefficients, box: Range) -> Range:
    """Return the range of each ∂T/∂p_k on the box. S must be concave, so that its slope falls as γ rises.

    With d for a SINR's denominator, a link's power raises its own SINR by ∂γ/∂p = (α / d) (ω / d), and lowers
    another's by β γ / d. The second effect is its *harm*. Where T sums each link's goodput per watt drawn, a link's
    power also lowers its own ratio by drawing more, which is its *dilution*.
    """
    low, high = box
    links = len(low)
    form = coeffs.cost
    least_omega = disturbance(coeffs, low)
    most_omega = disturbance(coeffs, high)

    least = np.empty(links)
    most = np.empty(links)
    least_harm_per_gain = np.empty(links)
    most_harm_per_gain = np.empty(links)
    for k in range(links):
        alpha = coeffs.alpha[k]
        phi = coeffs.phi[k]
        least_sinr = sinr_at(alpha, phi, most_omega[k], low[k])
        most_sinr = sinr_at(alpha, phi, least_omega[k], high[k])
        least_success, most_success_slope, _ = success_terms(form.curve, form.parameter[k], least_sinr)
        most_success, least_success_slope, _ = success_terms(form.curve, form.parameter[k], most_sinr)

        # The weight is ∂T/∂S.
        least_weight = form.goodput_weight[k] * (1.0 - OUTWARD)
        most_weight = form.goodput_weight[k] * (1.0 + OUTWARD)
        least_dilution = 0.0
        most_dilution = 0.0
        if form.pooling == PER_WATT:
            least_drawn = drawn(coeffs, k, low[k])
            most_drawn = drawn(coeffs, k, high[k])
            least_weight /= most_drawn
            most_weight /= least_drawn
            least_dilution = least_weight * least_success * form.per_watt[k] / most_drawn
            most_dilution = most_weight * most_success * form.per_watt[k] / least_drawn

        least_by_sinr = least_weight * least_success_slope  # ∂T/∂γ
        most_by_sinr = most_weight * most_success_slope
        least_total = least_omega[k] + phi * low[k]  # d
        most_total = most_omega[k] + phi * high[k]
        # ω / d rises with ω, and falls with the link's own power.
        least_own = least_by_sinr * alpha / most_total * least_omega[k] / (least_omega[k] + phi * high[k])
        most_own = most_by_sinr * alpha / least_total * most_omega[k] / (most_omega[k] + phi * low[k])
        least[k] = least_own - most_dilution
        most[k] = most_own - least_dilution
        least_harm_per_gain[k] = least_by_sinr * least_sinr / most_total
        most_harm_per_gain[k] = most_by_sinr * most_sinr / least_total

    least_harm = transposed_product(coeffs.beta, least_harm_per_gain)
    most_harm = transposed_product(coeffs.beta, most_harm_per_gain)
    for k in range(links):
        least[k] -= most_harm[k]
        most[k] -= least_harm[k]
    return Range(least, most)


@jitable
def _ceiling_from_excess(coeffs: Coefficients, low: Array, q: float, excess: float) -> float:
    """Return the ceiling T / N ≤ q + excess / N, for a box with this lowest corner on which Φ ≤ excess.

    If the excess is not positive, all that matters is that the box cannot beat q. The result is then just below q.
    """
    if np.isnan(excess):
        return np.inf
    if excess > 0.0:
        return q + excess / consumption(coeffs, low)
    return q * _JUST_BELOW
