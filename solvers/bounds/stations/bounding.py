"""Bounding a box, and *shaving* it: cutting thin slabs off the ends of its loads' ranges, by bounding each slab.

A box is *closed* once it is proven to hold no cost below the cutoff.
"""

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.branching.expansion import BOUND, copy_row
from wattwait.solvers.bounds.stations.ascent import Workspace, ascend
from wattwait.solvers.bounds.stations.box import DAMPING, box_in, tighten
from wattwait.solvers.bounds.stations.lagrangian import Thresholds, closing_value, cost_bound
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import draw_outline
from wattwait.solvers.bounds.stations.shrink import may_fill_a_limit, shrink_loads

FULL_DAMPING = 1.0
"""The first box's ascent inherits this damping, and no ascent starts with more."""
_INHERITED_DAMPING = 0.7
"""An ascent starts from this share of the damping that the last one ended on."""
_LEAST_FIRST_DAMPING = 1e-2
"""No ascent starts with less damping than this."""
_SHORTFALL_MARGIN = 1e-9
"""The shortfall is rounded up by this share, since parts of a box are cut off on the strength of it."""

_SLAB_SHARE = 0.1
"""A slab takes this share of a range, in the logarithm of the load plus its offset."""
_MOST_SLABS = 4
"""This many slabs are tried in a row at one end."""
_TINY = 1e-300
"""It keeps a divisor from being 0."""


@jitable
def bound_box(coeffs: Coefficients, loads: Loads, row: Array, thresholds: Thresholds, work: Workspace) -> float:
    """Tighten a row's box and raise its bound. Return the *shortfall*: what its Lagrangian lacks to close it, or 0.

    If the box stays open, `work` holds its outline and its evaluation.
    """
    box = box_in(row, loads)
    if not tighten(coeffs, loads, box):
        return 0.0
    if not may_fill_a_limit(coeffs, loads, box):
        return 0.0
    if not draw_outline(coeffs, loads, box, work.outline):
        return 0.0

    first_damping = min(max(_INHERITED_DAMPING * row[DAMPING], _LEAST_FIRST_DAMPING), FULL_DAMPING)
    value, last_damping = ascend(coeffs, loads, box, thresholds, first_damping, work)
    row[DAMPING] = last_damping

    cutoff = thresholds.cutoff
    row[BOUND] = max(row[BOUND], cost_bound(coeffs, box, cutoff, value))
    if not row[BOUND] < cutoff:
        return 0.0
    return (closing_value(coeffs.cost, cutoff) - value) * (1.0 + _SHORTFALL_MARGIN)


@jitable
def shave(
    coeffs: Coefficients, loads: Loads, row: Array, spare: Array, thresholds: Thresholds, work: Workspace
) -> tuple[float, int]:
    """Shave both ends of every load. Return the share taken off all ranges together, and the count of slabs bounded.

    Where every link is on, an extreme load is costly whatever the others are. And each cut tightens the next bound.
    So shaving can close a box in rounds, where splitting would double the boxes for each load. Each slab is built in
    the row `spare`.
    """
    box = box_in(row, loads)
    slab = box_in(spare, loads)
    slabs = 0
    log_width_before = _TINY
    log_width_after = 0.0
    for n in range(len(box.low)):
        offset = loads.offsets[n]
        log_width_before += np.log((offset + box.high[n]) / (offset + box.low[n]))

        for is_upper in (False, True):
            # A slab shares its outer side with the box's end, and its inner side is the cut.
            if is_upper:
                box_end = box.high
                slab_outer = slab.high
                slab_inner = slab.low
                cut_share = 1.0 - _SLAB_SHARE
            else:
                box_end = box.low
                slab_outer = slab.low
                slab_inner = slab.high
                cut_share = _SLAB_SHARE

            for _ in range(_MOST_SLABS):
                ratio = (offset + box.high[n]) / (offset + box.low[n])
                cut = (offset + box.low[n]) * ratio**cut_share - offset
                if not box.low[n] < cut < box.high[n]:
                    break
                copy_row(row, spare)
                slab_inner[n] = cut
                shortfall = bound_box(coeffs, loads, spare, thresholds, work)
                slabs += 1
                if shortfall <= 0.0:
                    box_end[n] = cut
                else:
                    # The slab stays open, but its bound may still rule out its outer part.
                    shrink_loads(slab, work.evaluation.rises, shortfall)
                    box_end[n] = slab_outer[n]
                    break

        log_width_after += np.log((offset + box.high[n]) / (offset + box.low[n]))

    if slabs == 0:
        return 0.0, slabs
    return 1.0 - log_width_after / log_width_before, slabs
