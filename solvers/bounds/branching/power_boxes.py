"""Branch and bound on boxes of powers, for a cost of N / T alone, where links may be off.

The *efficiency* is T / N, which is one over the cost. Let q be the efficiency to beat, 1 / cutoff. A box holds a point
that beats it only if

    Φ = T − q N

is positive somewhere in the box. `power_ceilings` bounds Φ from above, and so the efficiency. This module uses those
ceilings to close boxes, looks for better points in the others, and halves them.

A node is one row: its bound, then K lower limits and K upper limits on the powers.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.feasibility import fits, fitted, meets_targets
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import PER_WATT
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, search_kernel
from wattwait.solvers.bounds.branching.expansion import BOUND, Expansion, ExpansionLimits, copy_row
from wattwait.solvers.bounds.branching.polytope import OUTWARD, Polytope, Relaxation, narrow, reachable_rows, relax
from wattwait.solvers.bounds.branching.power_ceilings import (
    Range,
    goodput_slopes,
    mean_value_ceiling,
    separable_ceiling,
)
from wattwait.solvers.kernels.point import Point, point_at

_HEADER = 1
"""The number of entries before a node's limits."""

# What examining a box can show. These are integers because kernels read them.
_UNCHANGED = 0
_NARROWED = 1
"""The box has been made smaller, so it is bounded again before it is split."""
_HOLDS_NO_OPTIMUM = 2


class _Setting(NamedTuple):
    """What all the boxes of one expansion have in common."""

    polytope: Polytope
    is_concave: bool
    """Whether S is concave in the SINR."""
    cutoff: float
    consumption_slopes: Array
    """∂N / ∂p."""
    no_relaxation: Relaxation
    """The inequality 0 ≤ 0, for a ceiling that leaves out the targets and budgets."""


class _Finding(NamedTuple):
    """What examining one box has shown."""

    ceiling: float
    """The efficiency in the box is at most this, or else it is below q."""
    outcome: int
    link_to_split: int
    candidate: Array


def root_node(coeffs: Coefficients, bound: float) -> Array:
    """Return the node for 0 ≤ p ≤ Pmax, with a bound that is already proven."""
    return np.concatenate([[bound], np.zeros(len(coeffs.alpha)), coeffs.p_max])


@search_kernel
def expand(
    coeffs: Coefficients, polytope: Polytope, is_concave: bool, parent: Array, expansion_limits: ExpansionLimits
) -> Expansion:
    """Search the node depth first, up to the limit on nodes or until a point costs less than the cutoff."""
    links = len(coeffs.alpha)
    cutoff = expansion_limits.cutoff
    consumption_slopes = np.zeros(links) if coeffs.cost.pooling == PER_WATT else coeffs.cost.per_watt.copy()
    no_relaxation = Relaxation(np.zeros(links), 0.0, np.empty(0))
    setting = _Setting(polytope, is_concave, cutoff, consumption_slopes, no_relaxation)

    stack = np.empty((expansion_limits.nodes + 2, len(parent)))
    copy_row(parent, stack[0])
    waiting = 1
    nodes = 0
    closed_at = np.inf
    candidate = np.empty(0)
    while waiting > 0 and nodes < expansion_limits.nodes and len(candidate) == 0:
        node = stack[waiting - 1]
        box = Range(node[_HEADER : _HEADER + links], node[_HEADER + links :])
        ceiling, outcome, k, candidate = _examine(coeffs, setting, box, candidate)
        nodes += 1
        node[BOUND] = max(node[BOUND], 1.0 / ceiling)

        if ceiling * cutoff <= 1.0 or outcome == _HOLDS_NO_OPTIMUM:
            closed_at = min(closed_at, cutoff)
            waiting -= 1
        elif outcome == _UNCHANGED:
            # The node becomes its own upper half. The lower half goes first, since most optima have most links off.
            middle = (box.low[k] + box.high[k]) / 2
            copy_row(node, stack[waiting])
            stack[waiting, _HEADER + links + k] = middle
            box.low[k] = middle
            waiting += 1
    return Expansion(stack[:waiting].copy(), closed_at, candidate, nodes)


@jitable
def _examine(coeffs: Coefficients, setting: _Setting, box: Range, no_candidate: Array) -> _Finding:
    """Bound one box, narrow it in place, and look for a better point in it. The cheapest tests come first."""
    polytope, is_concave, cutoff, consumption_slopes, no_relaxation = setting
    q = 1.0 / cutoff
    if not narrow(polytope, box.low, box.high):
        return _Finding(q, _HOLDS_NO_OPTIMUM, 0, no_candidate)
    ceiling = separable_ceiling(coeffs, is_concave, box, q, no_relaxation)
    if not ceiling * cutoff > 1.0:
        return _Finding(ceiling, _UNCHANGED, 0, no_candidate)

    centre = point_at(coeffs, (box.low + box.high) / 2)
    candidate = _powers_if_better(coeffs, centre, cutoff)
    widths = box.high - box.low
    if not is_concave:
        return _Finding(ceiling, _UNCHANGED, int(widths.argmax()), candidate)

    # A concave S gives each ∂T/∂p_k a range, on which all that follows rests.
    slopes = goodput_slopes(coeffs, box)
    reachable = reachable_rows(polytope, box.low, box.high)
    relaxation = no_relaxation
    if len(reachable) > 0:
        middle_gradient = (slopes.low + slopes.high) / 2 - q * consumption_slopes
        relaxation = relax(polytope, reachable, box.low, box.high, middle_gradient)
        ceiling = min(ceiling, separable_ceiling(coeffs, is_concave, box, q, relaxation))
        if len(candidate) == 0:
            at_vertex = point_at(coeffs, fitted(coeffs, relaxation.vertex))
            candidate = _powers_if_better(coeffs, at_vertex, cutoff)
    ceiling = min(ceiling, mean_value_ceiling(coeffs, box, centre, slopes, consumption_slopes, q, relaxation))
    outcome = _follow_slopes(box, coeffs.p_max, polytope.rows[reachable], slopes, consumption_slopes, q, ceiling)

    # Split where the mean-value form is loosest: a wide range of power, times a wide range of slopes.
    for k in range(len(widths)):
        widths[k] *= slopes.high[k] - slopes.low[k]
    return _Finding(ceiling, outcome, int(widths.argmax()), candidate)


@jitable
def _powers_if_better(coeffs: Coefficients, point: Point, cutoff: float) -> Array:
    """Return the point's powers if they are allowed and cost less than the cutoff, and else an empty array."""
    if point.energy < cutoff and meets_targets(coeffs, point.sinr) and fits(coeffs, point.power):
        return point.power
    return np.empty(0)


@jitable
def _follow_slopes(
    box: Range, p_max: Array, rows: Array, slopes: Range, consumption_slopes: Array, q: float, ceiling: float
) -> int:
    """Apply the first-order conditions to the box, in place, and return the outcome.

    At an optimum of efficiency e, ∂T/∂p_k = e ∂N/∂p_k unless 0, Pmax or one of the `rows` stops p_k. Here
    q ≤ e ≤ `ceiling`. So if Φ falls in p_k on the whole box and no row holds p_k up, an optimum has p_k = 0.
    If Φ rises and no row holds p_k down, an optimum has p_k = Pmax.
    """
    low, high = box
    outcome = _UNCHANGED
    for k in range(len(low)):
        must_be_off = slopes.high[k] < q * consumption_slopes[k] * (1.0 - OUTWARD)
        must_be_full = slopes.low[k] > ceiling * consumption_slopes[k] * (1.0 + OUTWARD)
        for i in range(len(rows)):
            must_be_off = must_be_off and rows[i, k] >= 0.0
            must_be_full = must_be_full and rows[i, k] <= 0.0

        if (must_be_off and low[k] > 0.0) or (must_be_full and high[k] < p_max[k]):
            return _HOLDS_NO_OPTIMUM
        if (must_be_off or must_be_full) and low[k] < high[k]:
            power = 0.0 if must_be_off else p_max[k]
            low[k] = power
            high[k] = power
            outcome = _NARROWED
    return outcome
