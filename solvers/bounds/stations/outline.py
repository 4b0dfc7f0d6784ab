"""The outline of each link's region in the plane of (D, p).

γ is constant along a ray from the origin, so the Lagrangian is concave there, and least on the region's outline. That
is two ends, at the least and the most D, and two edges, at the least and the most power.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.curves import SHANNON, curvature_ceiling, log_terms
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import inlined, jitable
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.link import ERROR
from wattwait.solvers.bounds.stations.loads import Loads

DISTURBANCE, LOWEST, HIGHEST = range(3)
POWER, SUCCESS, WAIT = range(3)


class Outline(NamedTuple):
    ends: Array
    """Links × 2 ends × (D, and the range of γ there, which may be empty)."""
    corners: Array
    """Links × 2 ends × 2 edges × (p, S, 1 / (S − λ)). The line between an edge's corners is at least as good as the
    edge. p is −1 for an edge that the ends already cover."""
    shares: Array
    """Links × loads: each load's share in the range of the link's D."""


@jitable
def new_outline(loads: Loads) -> Outline:
    links = len(loads.psi)
    return Outline(np.empty((links, 2, 3)), np.empty((links, 2, 2, 3)), np.zeros(loads.feeds.shape))


@jitable
def draw_outline(coeffs: Coefficients, loads: Loads, box: Box, outline: Outline) -> bool:
    """False if a link cannot reach its least SINR."""
    ends, corners, shares = outline
    for k in range(len(ends)):
        quiet, width = coeffs.noise[k], 0.0
        for n in range(loads.stations):
            shares[k, n] = loads.hears[k, n] * (box.high[n] - box.low[n])
            quiet, width = quiet + loads.hears[k, n] * box.low[n], width + shares[k, n]
        for n in range(loads.stations if width > 0.0 else 0):
            shares[k, n] /= width
        alpha, psi, floor = coeffs.alpha[k], loads.psi[k], coeffs.least_sinr[k]
        top, bottom, loud = box.most_power[k], box.least_power[k], quiet + width
        # The box forgets that a link's own power raises its D. So it can allow more than the link has alone.
        cap = sinr_at(alpha, coeffs.phi[k], coeffs.noise[k], top) * (1.0 + 1e-9)
        if _sinr_or_infinity(alpha, psi, loud, bottom, -ERROR) < floor:
            bottom = 0.0
        for end in range(2):
            disturbance = loud if end else quiet
            ends[k, end, DISTURBANCE] = disturbance
            ends[k, end, LOWEST] = max(floor, _sinr_or_infinity(alpha, psi, disturbance, bottom, -ERROR))
            ends[k, end, HIGHEST] = min(cap, _sinr_or_infinity(alpha, psi, disturbance, top, ERROR))
        if ends[k, 0, HIGHEST] < floor or ends[k, 1, LOWEST] > cap:
            return False
        curve = coeffs.cost.curve, coeffs.cost.parameter[k], coeffs.cost.offset[k], coeffs.cost.term_weight[k] > 0.0
        for edge in range(2):
            power = top if edge else bottom
            sinrs = (
                _sinr_or_infinity(alpha, psi, quiet, power, ERROR),
                _sinr_or_infinity(alpha, psi, loud, power, ERROR),
            )
            # Without delay, −S is concave in D along an edge if S is Shannon's. So the edge is least at an end.
            is_covered = coeffs.cost.curve == SHANNON and not curve[3] and floor <= sinrs[1] and sinrs[0] <= cap
            corners[k, 0, edge, POWER] = corners[k, 1, edge, POWER] = -1.0 if is_covered or power == 0.0 else power
            if not is_covered and power > 0.0:
                found = _corners(curve, sinrs, floor, cap)
                for end in range(2):
                    corners[k, end, edge, SUCCESS], corners[k, end, edge, WAIT] = found[end]
    return True


@inlined
def link_mix(outline: Outline, box: Box, k: int) -> float:
    """How far up its range the relaxation puts link k's D."""
    mix = 0.0
    for n in range(len(box.low)):
        mix += outline.shares[k, n] * box.mix[n]
    return mix


@jitable
def _sinr_or_infinity(alpha: float, psi: float, disturbance: float, power: float, outward: float) -> float:
    """Rounded up or down, by the sign of `outward`."""
    denominator = disturbance + psi * power - 8.0 * outward * (disturbance + abs(psi) * power)
    return alpha * power / denominator if denominator > 0.0 else np.inf


@jitable
def _corners(
    of_link: tuple[int, float, float, bool], sinrs: tuple[float, float], floor: float, cap: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """(S, wait) at each end of an edge along which γ falls between `sinrs`.

    g = log γ is convex in D. So a rising line in g that lies above S is below its own secant in D, and likewise for a
    falling line under the wait, which is convex in g.
    """
    curve, parameter, arrival, has_delay = of_link
    best = min(sinrs[0], cap)
    worst = min(max(sinrs[1], floor), best)
    at_best = log_terms(curve, parameter, best)[0] * (1.0 + ERROR * (1.0 + parameter))
    if sinrs[0] > cap:
        level = at_best, 1.0 / (at_best * (1.0 + ERROR) - arrival) if has_delay else 0.0
        return level, level
    middle, reach = np.sqrt(best * worst), np.log(best / worst) / 2
    success, slope, _ = log_terms(curve, parameter, middle)
    up, down = reach, np.log(sinrs[1] / middle) if worst > sinrs[1] else -reach
    rounding = ERROR * (1.0 + parameter) * (success + slope * (1.0 + up - down))
    lifted = success + rounding + curvature_ceiling(curve, parameter, worst * 0.999, best * 1.001) * reach**2 / 2
    successes = lifted + slope * up, lifted + slope * down
    if successes[0] + successes[1] > 2.0 * at_best:
        successes = at_best, at_best
    wait = 1.0 / (success - arrival) if has_delay else 0.0
    lowered = wait * (1.0 - wait * rounding * (1.0 + 2.0 * wait * slope * (up - down)))
    return (successes[0], lowered - wait * wait * slope * up), (successes[1], lowered - wait * wait * slope * down)
