"""Bounding, shrinking and splitting boxes of loads."""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.feasibility import fitted, meets_targets
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import PER_WATT
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, search_kernel
from wattwait.solvers.bounds.branching.expansion import Expansion, ExpansionLimits
from wattwait.solvers.bounds.branching.polytope import OUTWARD
from wattwait.solvers.bounds.stations.ascent import Workspace, new_workspace
from wattwait.solvers.bounds.stations.box import BOUND, DAMPING, Box, box_in, copy_row, row_length
from wattwait.solvers.bounds.stations.lagrangian import Aim
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import POWER, link_mix
from wattwait.solvers.bounds.stations.probe import bound_box, shave
from wattwait.solvers.bounds.stations.shrink import shrink_loads, shrink_powers
from wattwait.solvers.bounds.stations.split import where_to_split
from wattwait.solvers.kernels.point import point_at

_SHRUNK_ENOUGH, _SHAVED_ENOUGH = 0.8, 0.015
"""A box that loses this share of one load's range, or of all their ranges, is bounded again, not split."""
_WIDEST_SCALE = 1.25
"""Of the last load, Σ μ p. Shaving stalls while all the loads can rise and fall together."""


class Tactics(NamedTuple):
    tol: float
    """Of each link's minimum."""
    shaves: bool


def root_node(coeffs: Coefficients, loads: Loads, power: Array, bound: float) -> Array:
    """With the multipliers that would suit a box around `power`."""
    row, point, count = np.zeros(row_length(coeffs, loads)), point_at(coeffs, power), len(loads.limits)
    box, m = box_in(row, loads), point.energy / point.goodput if coeffs.cost.term_weight.any() else point.cost
    row[BOUND], row[DAMPING] = bound, 1.0
    box.most_power[:], box.mix[:], box.mix[-1] = coeffs.p_max, 0.5, point.term.max() / point.cost
    box.high[:] = loads.limits * (1 + OUTWARD)
    drawn = coeffs.cost.per_watt * power + coeffs.cost.fixed if coeffs.cost.pooling == PER_WATT else 1.0
    box.duals[:count] = (m * point.goodput_slope / drawn - point.term_slope / len(power)) / point.total @ loads.hears
    if coeffs.cost.term_weight.any():
        box.duals[count - 1 : count + 1], box.duals[count + 1 :] = (1 / point.goodput, m), 1 / len(power)
    return row


@search_kernel
def expand(
    coeffs: Coefficients, loads: Loads, tactics: Tactics, parent: Array, expansion_limits: ExpansionLimits
) -> Expansion:
    """Returns early when it finds a point that costs less than the cutoff. Any other candidate may miss a target."""
    pool, work = np.empty((expansion_limits.nodes + 1, len(parent))), new_workspace(loads, box_in(parent, loads))
    copy_row(parent, pool[0])
    waiting, nodes, candidate, least_cost = 1, 0, np.empty(0), np.inf
    while waiting and nodes < expansion_limits.nodes:
        chosen = waiting - 1
        for i in range(0 if expansion_limits.is_depth_first else waiting):
            chosen = i if pool[i, BOUND] < pool[chosen, BOUND] else chosen
        row, spare, box = pool[chosen], pool[waiting], box_in(pool[chosen], loads)
        # Far from the cutoff, each link's minimum need not be exact.
        aim = Aim(expansion_limits.cutoff, max(tactics.tol, 1e-3 * (1.0 - row[BOUND] / expansion_limits.cutoff)))
        slack, nodes = bound_box(coeffs, loads, row, aim, work), nodes + 1
        if slack <= 0.0:
            waiting -= 1
            copy_row(pool[waiting], row)
            continue
        point = point_at(coeffs, fitted(coeffs, _relaxed_powers(box, work)))
        side, cut = where_to_split(coeffs, loads, box, work.outline, work.found, aim, slack)
        shrink_powers(coeffs, loads, box, work.outline, work.found, aim, slack)
        has_shrunk = shrink_loads(box, work.found, slack) >= _SHRUNK_ENOUGH
        if tactics.shaves and not has_shrunk:
            progress, slabs = shave(coeffs, loads, row, spare, aim, work)
            has_shrunk, nodes = progress >= _SHAVED_ENOUGH, nodes + slabs
            if box.high[-1] > _WIDEST_SCALE * box.low[-1] > 0.0:
                side, cut = len(box.low) - 1, np.sqrt(box.low[-1] * box.high[-1])
        if not has_shrunk:
            copy_row(row, spare)
            waiting += _split(box, box_in(spare, loads), side, cut)
        if point.cost < expansion_limits.cutoff and meets_targets(coeffs, point.sinr):
            return Expansion(pool[:waiting].copy(), expansion_limits.cutoff, point.power, nodes)
        if point.cost < least_cost:
            candidate, least_cost = point.power, point.cost
    return Expansion(pool[:waiting].copy(), expansion_limits.cutoff, candidate, nodes)


@jitable
def _relaxed_powers(box: Box, work: Workspace) -> Array:
    power, choices = np.empty(len(box.most_power)), work.found.choices
    for k in range(len(power)):
        mix = link_mix(work.outline, box, k)
        power[k] = (1.0 - mix) * choices[k, 0, POWER] + mix * choices[k, 1, POWER]
    return power


@jitable
def _split(upper: Box, lower: Box, side: int, cut: float) -> bool:
    """They are equal on entry. False if shrinking has left nothing on one side of the cut."""
    lows, highs, index = upper.low, lower.high, side
    if side >= len(lows):
        lows, highs, index = upper.least_power, lower.most_power, side - len(lows)
    if not lows[index] < cut < highs[index]:
        return False
    lows[index] = highs[index] = cut
    return True
