"""The certificate for a cost of delays plus N / T: a lower bound over a box of SINRs, from tangents at one point.

Write x = log p and g = log γ, and mark the point's values with °. N / T is convex in (x, T), each g_k is concave in x,
and the logarithm of each budget's use is convex in x. Their tangents, added at the multipliers y and z, give

    cost ≥ 2 N° / T° + Σ_b z_b log(use°_b) + Σ_k f_k(g_k − g°_k) + Σ_k r_k (x_k − x°_k).

f_k is link k's term, from `link_term`, and r is the gradient of the Lagrangian in x. Each term has one variable, so
each is minimised over that variable's range.

docs/certificate.md has the proof, in steps 1 to 3. The point and the multipliers may be anything: poor ones only give a
weak bound.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.feasibility import budget_use
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.objectives.ranges import sinr_range
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.bounds.link_term import EPSILON, least_value, link_term, log_range, sum_rounding
from wattwait.solvers.bounds.noise import gain_from_noise
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import Point, direct_gradient, point_at, transposed_jacobian_times

_RESOLUTION = 1e-13
"""The links' terms together are minimised to within this share of the cost."""
_LOOSE_GAP = 1e-8
"""If the tangents leave a wider gap than this, `gain_from_noise` tries to close it."""


class SinrBox(NamedTuple):
    """All the powers that give low ≤ γ ≤ high, and a delay term of at least `least_delay`."""

    low: Array
    high: Array
    least_delay: float


@kernel
def root_bound(coeffs: Coefficients, power: Array, multipliers: Multipliers) -> float:
    """Return a lower bound on the optimum, from positive powers. It may be negative or −∞."""
    point = point_at(coeffs, power)
    low, high = sinr_range(coeffs, point.cost)
    for k in range(len(power)):
        if low[k] > high[k]:
            return -np.inf

    bound, link_bounds = box_bound(coeffs, point, multipliers, SinrBox(low, high, 0.0), _RESOLUTION * point.cost)
    if -np.inf < bound < point.cost * (1.0 - _LOOSE_GAP):
        tol = 0.1 * _LOOSE_GAP * point.cost
        bound += gain_from_noise(coeffs, point, multipliers, (low, high), link_bounds, tol)
    # All that is known of the points outside the box is that they cost more than this one.
    return min(bound, point.cost)


@jitable
def box_bound(
    coeffs: Coefficients, point: Point, multipliers: Multipliers, box: SinrBox, tol: float
) -> tuple[float, Array]:
    """Return a lower bound on the cost in the box, and the lower bounds on the links' f_k that are part of it.

    The f_k together are minimised to within `tol`. If nothing is proven, the bound is −∞ and the array means nothing.
    """
    links = len(box.low)
    budgets = len(coeffs.budget_limits)
    link_bounds = np.empty(links)
    if not _are_valid(multipliers, links, budgets):
        return -np.inf, link_bounds
    sinr_duals = multipliers.sinr_duals
    budget_duals = multipliers.budget_duals

    # `size` sums the magnitudes that go into `bound`, so the rounding error is in proportion to it.
    bound = 2.0 * point.consumption / multipliers.goodput + spare_weight(multipliers) * box.least_delay
    size = bound

    use = budget_use(coeffs, point.power)
    for b in range(budgets):
        log_use = np.log(use[b])
        bound += budget_duals[b] * log_use
        size += budget_duals[b] * (1.0 + abs(log_use))

    direct = direct_gradient(coeffs, point.power, multipliers.goodput, budget_duals)
    through_sinr = transposed_jacobian_times(coeffs, point, sinr_duals)
    for k in range(links):
        down, up = log_range(box.low[k], box.high[k], point.sinr[k])
        link_bounds[k] = least_value(link_term(coeffs, point, multipliers, k), down, up, tol / links)

        # The term that is linear in x_k is least at one end of x_k's range. Even with no interference, p ≥ γ σ² / α.
        slope = direct[k] - through_sinr[k]
        least_change = np.log(box.low[k] * coeffs.noise[k] / (coeffs.alpha[k] * point.power[k]))
        most_change = np.log(coeffs.p_max[k] / point.power[k])
        bound += link_bounds[k] + min(slope * least_change, slope * most_change)

        slope_size = direct[k] + 2.0 * sinr_duals[k] + abs(through_sinr[k])
        size += abs(link_bounds[k]) + slope_size * (1.0 + abs(least_change) + abs(most_change))

    # Each sum above, and each sum inside γ° and Jᵀy, has about K terms.
    bound -= 3 * sum_rounding(links + budgets) * size
    if not np.isfinite(bound):
        return -np.inf, link_bounds
    return bound, link_bounds


@jitable
def _are_valid(multipliers: Multipliers, links: int, budgets: int) -> bool:
    """Tell whether the multipliers meet the proof's conditions: y, ν, z ≥ 0, T° > 0 and Σ ν ≤ 1. NaN does not."""
    if not (multipliers.sinr_duals.min() >= 0.0 and multipliers.weights.min() >= 0.0 and multipliers.goodput > 0.0):
        return False
    if budgets > 0 and not multipliers.budget_duals.min() >= 0.0:
        return False
    return bool(multipliers.weights.sum() <= 1.0 + (links + 2) * EPSILON)


@jitable
def spare_weight(multipliers: Multipliers) -> float:
    """Return 1 − Σ ν, rounded down. This is the weight that the bound can give to a box's `least_delay`."""
    rounding = (len(multipliers.weights) + 2) * EPSILON
    return max(0.0, 1.0 - float(multipliers.weights.sum()) - rounding)
