"""Cutting off parts of a box that cannot hold a better optimum."""

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import SUMMED
from wattwait.models.network.curves import LN2, SHANNON
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.branching.polytope import OUTWARD
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.lagrangian import VALUE, Aim, Evaluation
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import DISTURBANCE, Outline


@jitable
def may_fill_a_limit(coeffs: Coefficients, loads: Loads, box: Box) -> bool:
    """Where power is free, raising all powers alike raises every SINR. So some optimum fills Pmax or a budget.

    If only one link could, it is set to Pmax.
    """
    count, last = 0, 0
    for k in range(len(coeffs.p_max)):
        if coeffs.cost.per_watt[k] > 0.0:
            return True
        if box.most_power[k] >= coeffs.p_max[k]:
            count, last = count + 1, k
    for n in range(len(box.high)):
        if box.high[n] >= loads.limits[n]:
            return True
    if count == 1:
        box.least_power[last] = coeffs.p_max[last]
    return count > 0


@jitable
def shrink_loads(box: Box, found: Evaluation, slack: float) -> float:
    """Cut off what would by itself add `slack` to the Lagrangian. Returns the largest share that it cut."""
    progress = 0.0
    for n in range(len(box.low)):
        if abs(found.rises[n]) > slack:
            share = slack / abs(found.rises[n])
            kept, progress = share * (box.high[n] - box.low[n]) + OUTWARD * box.high[n], max(progress, 1.0 - share)
            if found.rises[n] > 0.0:
                box.high[n] = min(box.high[n], box.low[n] + kept)
            else:
                box.low[n] = max(box.low[n], box.high[n] - kept)
    return progress


@jitable
def shrink_powers(
    coeffs: Coefficients, loads: Loads, box: Box, outline: Outline, found: Evaluation, aim: Aim, slack: float
) -> None:
    """The same, for a sum of Shannon rates. At a fixed power F is then concave in D, so the two ends decide."""
    if (
        coeffs.cost.curve != SHANNON
        or coeffs.cost.term_weight[0] > 0.0
        or coeffs.cost.pooling != SUMMED
        or slack == np.inf
    ):
        return
    for k in range(len(loads.psi)):
        if loads.psi[k] >= 0.0:
            weight = aim.cutoff * coeffs.cost.goodput_weight[k] * coeffs.cost.parameter[k] / LN2
            least, most = box.least_power[k], box.most_power[k]
            top, bottom = least, most
            for end in range(2):
                link = weight, found.watt_prices[k], coeffs.alpha[k], loads.psi[k], outline.ends[k, end, DISTURBANCE]
                ceiling = found.choices[k, end, VALUE] + slack
                top = max(top, _moved_in(link, ceiling, most, least))
                bottom = min(bottom, _moved_in(link, ceiling, least, most))
            box.least_power[k], box.most_power[k] = min(bottom, top), top


@jitable
def _moved_in(link: tuple[float, float, float, float, float], ceiling: float, end: float, other: float) -> float:
    """Move `end` toward `other`, across powers at which a tangent of the convex F is above `ceiling`."""
    weight, price, alpha, psi, disturbance = link
    for _ in range(2):
        if price * end <= ceiling:
            break
        total = disturbance + psi * end
        earned = weight * np.log1p(alpha * end / total)
        marginal = weight * alpha * disturbance / (total * (total + alpha * end))
        excess = price * end - earned - ceiling - OUTWARD * ((abs(price) + marginal) * max(end, other) + earned)
        if not (excess > 0.0 and (price - marginal) * (end - other) > 0.0):
            break
        if excess >= (price - marginal) * (end - other):
            return other
        end -= excess / (price - marginal)
    return end
