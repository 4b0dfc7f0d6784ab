"""Branch and bound on boxes of log SINRs, and also on the delay term if that is a worst one.

A node is one row: its bound, the delay term's range, then K lower limits, K upper limits and K guesses for g.
"""

import numpy as np

from wattwait.models.constraints.feasibility import budget_use, fits, least_powers, meets_targets
from wattwait.models.network.coefficients import Coefficients, disturbance
from wattwait.models.network.cost_form import WORST
from wattwait.models.network.sinr import sinr_at
from wattwait.models.objectives.ranges import sinr_for_delay, sinr_range
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, search_kernel
from wattwait.solvers.bounds.branching.envelope import envelope_of, link_envelope, overestimate
from wattwait.solvers.bounds.branching.expansion import Expansion
from wattwait.solvers.bounds.link_term import link_term, trimmed
from wattwait.solvers.bounds.tangent import box_bound, spare_weight
from wattwait.solvers.bounds.witness import powers_surely_needed, surely_exceeds_a_limit
from wattwait.solvers.kernels.interior_point import Region, interior_point
from wattwait.solvers.kernels.local import rebalanced
from wattwait.solvers.kernels.newton_system import MOST_DIRECT_LINKS, compact_gains
from wattwait.solvers.kernels.optimum import Multipliers
from wattwait.solvers.kernels.point import Point, point_at, relaxed_point_at
from wattwait.solvers.kernels.progress import Limits, Recorder

BOUND, LEAST_DELAY, MOST_DELAY, HEADER = 0, 1, 2, 3
_OUTWARD = 1e-13


def root_node(coeffs: Coefficients, incumbent: float, sinr: Array, bound: float) -> Array:
    low, high = sinr_range(coeffs, incumbent)
    return np.concatenate([[bound, 0.0, incumbent], np.log(low) - _OUTWARD, np.log(high), np.log(sinr)])


@search_kernel
def expand(coeffs: Coefficients, parent: Array, cutoff: float, limits: Limits, recorder: Recorder) -> Expansion:
    """Bound the node, trim what cannot cost less than `cutoff`, and split the rest in two."""
    node, links = parent.copy(), len(coeffs.alpha)
    low, high, guess = node[HEADER:].reshape((3, links))
    nothing = np.empty((0, len(node)))
    if not _tighten(coeffs, node[MOST_DELAY], low, high):
        return Expansion(nothing, np.inf, np.empty(0), 1)
    region = Region(low, high, node[LEAST_DELAY], envelope_of(coeffs, low, high))
    compact = compact_gains(coeffs, MOST_DIRECT_LINKS)
    found = interior_point(coeffs, compact, region, _start(coeffs, low, high, guess), limits, recorder)
    point = point_at(coeffs, found.power)
    better = meets_targets(coeffs, point.sinr) and point.cost < cutoff
    candidate = found.power if better else np.empty(0)
    box, multipliers, tol = (np.exp(low), np.exp(high), node[LEAST_DELAY]), found.multipliers, limits.tol * cutoff
    bound, shares = box_bound(coeffs, point, multipliers, box, tol)
    if bound < cutoff <= point.cost:
        relaxed = relaxed_point_at(coeffs, found.power, region.envelope)
        # Only noise in the gradient keeps such a node open, and splitting it would not lessen that.
        if relaxed.cost >= cutoff:
            balanced = rebalanced(coeffs, compact, relaxed, multipliers, 0.0)
            other_bound, other_shares = box_bound(coeffs, point, balanced, box, tol)
            if other_bound > bound:
                bound, shares, multipliers = other_bound, other_shares, balanced
    node[BOUND] = max(bound, node[BOUND])
    if node[BOUND] >= cutoff:
        return Expansion(nothing, node[BOUND], candidate, 1)
    for k in range(links):
        guess[k] = np.log(point.sinr[k])
    before = node.copy()
    if bound > -np.inf:
        _trim(coeffs, node, point, multipliers, shares, cutoff * (1.0 + 1e-12) - bound)
    return Expansion(_split(coeffs, node, before, point), cutoff, candidate, 1)


@jitable
def _tighten(coeffs: Coefficients, most_delay: float, low: Array, high: Array) -> bool:
    """Narrow the box by what the delay limit and the least powers imply. False if it is provably empty."""
    links = len(low)
    for k in range(links):
        if coeffs.cost.combine == WORST:
            low[k] = max(low[k], np.log(sinr_for_delay(coeffs, k, most_delay)) - _OUTWARD)
        if low[k] > high[k]:
            return False
    least = powers_surely_needed(coeffs, np.exp(low), 1e-9)
    if surely_exceeds_a_limit(coeffs, least):
        return False
    omega, most, use = disturbance(coeffs, least), coeffs.p_max.copy(), budget_use(coeffs, least)
    for b in range(len(use)):
        for k in range(links):
            most[k] = min(
                most[k], least[k] + (1.0 + 1e-10 - use[b]) * coeffs.budget_limits[b] / coeffs.budget_weights[b, k]
            )
    for k in range(links):
        best = sinr_at(coeffs.alpha[k], coeffs.phi[k], omega[k], most[k])
        high[k] = min(high[k], np.log(best) + 1e-11)
        if low[k] > high[k]:
            return False
    return True


@jitable
def _start(coeffs: Coefficients, low: Array, high: Array, guess: Array) -> Array:
    """Powers within their limits, whose SINRs are in the box and near the guess."""
    sinr = np.empty(len(low))
    for reach in (1.0, 0.9, 0.6, 0.3, 0.1, 0.01, 0.0):
        for k in range(len(low)):
            margin = min(0.05, (high[k] - low[k]) / 10)
            sinr[k] = np.exp(low[k] + reach * (min(max(guess[k], low[k] + margin), high[k] - margin) - low[k]))
        power = least_powers(coeffs, sinr)
        if fits(coeffs, power):
            return power
    return power if power[0] < np.inf else coeffs.p_max.copy()


@jitable
def _trim(
    coeffs: Coefficients, node: Array, point: Point, multipliers: Multipliers, shares: Array, slack: float
) -> None:
    """The bound is a sum of one term per link, so no single term may exceed its least value by more than `slack`."""
    low, high, centre = node[HEADER:].reshape((3, len(shares)))
    for k in range(len(shares)):
        term, down, up = link_term(coeffs, point, multipliers, k), low[k] - centre[k], high[k] - centre[k]
        down = trimmed(term, down, up, shares[k] + slack)
        up = trimmed(term, up, down, shares[k] + slack)
        low[k], high[k] = max(low[k], centre[k] + down - _OUTWARD), min(high[k], centre[k] + up + _OUTWARD)
    if spare_weight(multipliers) > 1e-6:
        node[MOST_DELAY] = min(node[MOST_DELAY], node[LEAST_DELAY] + slack / spare_weight(multipliers))


@jitable
def _split(coeffs: Coefficients, node: Array, before: Array, point: Point) -> Array:
    """Split where the relaxation overstates goodput most. If trimming has already halved that error, bound it again."""
    links = len(coeffs.alpha)
    low, high, g = node[HEADER:].reshape((3, links))
    level = max(point.term.max(), node[LEAST_DELAY])
    middle_level = np.sqrt(level * node[MOST_DELAY])
    errors, error_before, cured = np.empty(links), 0.0, 0.0
    for k in range(links):
        errors[k] = overestimate(coeffs, k, low[k], high[k], g[k])
        error_before += overestimate(coeffs, k, before[HEADER + k], before[HEADER + links + k], g[k])
        if coeffs.cost.combine == WORST:
            raised = max(low[k], np.log(sinr_for_delay(coeffs, k, level)))
            cured += errors[k] - overestimate(coeffs, k, raised, high[k], g[k])
    significant = error_before * point.energy / point.goodput > 1e-12 * node[BOUND]
    if significant and errors.sum() < 0.5 * error_before:
        return node.reshape((1, len(node)))
    children = np.empty((2, len(node)))
    for i in range(len(node)):
        children[0, i] = children[1, i] = node[i]
    if cured > 0.7 * errors.max() and node[MOST_DELAY] > level * (1.0 + 1e-9):
        # A lower limit on the delay raises every link's floor at once.
        children[0, MOST_DELAY] = children[1, LEAST_DELAY] = middle_level
        return children
    k = int(errors.argmax())
    if significant and errors[k] > 0.0:
        span = min(link_envelope(coeffs, k, low[k], high[k])[0], high[k]) - low[k]
        cut = min(max(g[k], low[k] + 0.2 * span), low[k] + 0.8 * span)
    else:
        # The relaxation was not solved well. Halving the widest side makes progress whatever the cause.
        k = int((high - low).argmax())
        cut = (low[k] + high[k]) / 2
    children[0, HEADER + links + k] = children[1, HEADER + k] = cut
    return children
