"""Cutting off parts of a box that cannot hold a better optimum.

The *shortfall* is what the Lagrangian's least value lacks to close the box. The Lagrangian is a sum of terms, so a part
of one range can go if it alone lifts its term above that term's least value by the shortfall.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import SUMMED
from wattwait.models.network.curves import LN2, SHANNON
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.branching.polytope import OUTWARD
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.lagrangian import VALUE, Evaluation
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import DISTURBANCE

_MOST_TANGENTS = 2
"""Each end of a power's range is moved in along this many tangents."""


class _ShannonPart(NamedTuple):
    """A link's part of the Lagrangian at one H, as F(p) = watt_cost · p − weight · log(1 + α p / (H + ψ p))."""

    weight: float
    watt_cost: float
    alpha: float
    psi: float
    disturbance: float


@jitable
def may_fill_a_limit(coeffs: Coefficients, loads: Loads, box: Box) -> bool:
    """Tell whether the box must be kept, because power costs something or because it can fill a Pmax or a budget.

    Where power is free, raising all powers alike raises every SINR. So some optimum fills a Pmax or a budget, and only
    such optima are searched for. If one link's Pmax is all that the box can fill, that link is set to it.
    """
    per_watt = coeffs.cost.per_watt
    p_max = coeffs.p_max
    candidates = 0
    last_candidate = 0
    for k in range(len(p_max)):
        if per_watt[k] > 0.0:
            return True
        if box.most_power[k] >= p_max[k]:
            candidates += 1
            last_candidate = k
    for n in range(len(box.high)):
        if box.high[n] >= loads.limits[n]:
            return True
    if candidates == 1:
        box.least_power[last_candidate] = p_max[last_candidate]
    return candidates > 0


@jitable
def shrink_loads(box: Box, rises: Array, shortfall: float) -> float:
    """Cut off the part of each load's range that would close the box, and return the largest share that was cut.

    A load's term is least at one end, and gains at least its share of |rise| on the way to the other.
    """
    progress = 0.0
    for n in range(len(box.low)):
        if abs(rises[n]) > shortfall:
            kept_share = shortfall / abs(rises[n])
            kept_width = kept_share * (box.high[n] - box.low[n]) + OUTWARD * box.high[n]
            if rises[n] > 0.0:
                box.high[n] = min(box.high[n], box.low[n] + kept_width)
            else:
                box.low[n] = max(box.low[n], box.high[n] - kept_width)
            progress = max(progress, 1.0 - kept_share)
    return progress


@jitable
def shrink_powers(
    coeffs: Coefficients, loads: Loads, box: Box, ends: Array, evaluation: Evaluation, cutoff: float, shortfall: float
) -> None:
    """Cut off the part of each power's range that would close the box. `ends` are those of the box's outline.

    This holds only for a sum of Shannon rates, and for links with ψ ≥ 0. Their F is convex in p, and concave in H. So a
    power can go if, at both ends of the range of H, it lifts F above the link's line by the shortfall.
    """
    cost = coeffs.cost
    has_delay = cost.term_weight[0] > 0.0
    if cost.curve != SHANNON or cost.pooling != SUMMED or has_delay or shortfall == np.inf:
        return
    for k in range(len(loads.psi)):
        if not loads.psi[k] >= 0.0:
            continue
        weight = cutoff * cost.goodput_weight[k] * cost.parameter[k] / LN2
        least = box.least_power[k]
        most = box.most_power[k]
        # The new range begins empty, and grows to hold what either end keeps.
        new_least = most
        new_most = least
        for end in range(2):
            disturbance = ends[k, end, DISTURBANCE]
            link = _ShannonPart(weight, evaluation.watt_costs[k], coeffs.alpha[k], loads.psi[k], disturbance)
            ceiling = evaluation.choices[k, end, VALUE] + shortfall
            new_most = max(new_most, _moved_inward(link, ceiling, most, least))
            new_least = min(new_least, _moved_inward(link, ceiling, least, most))
        box.least_power[k] = min(new_least, new_most)
        box.most_power[k] = new_most


@jitable
def _moved_inward(link: _ShannonPart, ceiling: float, power: float, other_end: float) -> float:
    """Return `power` moved toward `other_end`, across powers at which a tangent of the convex F is above `ceiling`."""
    weight, watt_cost, alpha, psi, disturbance = link
    for _ in range(_MOST_TANGENTS):
        spent = watt_cost * power
        # F is at most this, so the logarithm can often be spared.
        if spent <= ceiling:
            break
        total = disturbance + psi * power
        earned = weight * np.log1p(alpha * power / total)
        earned_slope = weight * alpha * disturbance / (total * (total + alpha * power))
        rounding = OUTWARD * ((abs(watt_cost) + earned_slope) * max(power, other_end) + earned)
        excess = spent - earned - ceiling - rounding

        slope = watt_cost - earned_slope
        fall_to_other_end = slope * (power - other_end)
        if not (excess > 0.0 and fall_to_other_end > 0.0):
            break
        if excess >= fall_to_other_end:
            return other_end
        power -= excess / slope
    return power
