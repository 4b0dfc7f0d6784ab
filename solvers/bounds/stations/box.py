"""A box, which is one node of the search: a range for each load and for each power.

The search stores a node as one flat row. The row begins with its BOUND and its DAMPING, and the arrays of
`Box` follow in their order. A box keeps the multipliers that its parent ended on, so that its own ascent starts there.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import WORST
from wattwait.models.network.sinr import power_for_sinr
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.branching.polytope import OUTWARD
from wattwait.solvers.bounds.stations.loads import Loads

DAMPING = 1
"""Where a row holds the damping that the last ascent ended on. It follows the BOUND that every node begins with."""
_HEADER_LENGTH = 2

_MOST_SWEEPS = 4
_LEAST_PROGRESS = 0.2
"""Tightening stops after a sweep that cuts less than this share off the ranges."""
_EMPTY = np.inf
"""The progress of a sweep that finds a range to be empty."""


class Box(NamedTuple):
    """Views of one row. Writing to them changes the row."""

    low: Array
    high: Array
    """The range of each load."""
    least_power: Array
    most_power: Array
    mix: Array
    """θ, from 0 to 1: how far up its range the relaxation puts each load, and last the worst delay."""
    duals: Array
    """The multipliers: π for each load; then m, if delay counts; then each link's ν, if the worst delay counts."""


def row_length(coeffs: Coefficients, loads: Loads) -> int:
    """Return the length of the row that stores a box."""
    links, load_count = loads.feeds.shape
    ranges = 2 * load_count + 2 * links
    mixes = load_count + 1
    duals = load_count
    if coeffs.cost.term_weight[0] > 0:
        duals += 1
    if coeffs.cost.combine == WORST:
        duals += links
    return int(_HEADER_LENGTH + ranges + mixes + duals)


@jitable
def box_in(row: Array, loads: Loads) -> Box:
    """Return the box that a row stores."""
    links, load_count = loads.feeds.shape
    high_start = _HEADER_LENGTH + load_count
    least_power_start = high_start + load_count
    most_power_start = least_power_start + links
    mix_start = most_power_start + links
    duals_start = mix_start + load_count + 1
    return Box(
        low=row[_HEADER_LENGTH:high_start],
        high=row[high_start:least_power_start],
        least_power=row[least_power_start:most_power_start],
        most_power=row[most_power_start:mix_start],
        mix=row[mix_start:duals_start],
        duals=row[duals_start:],
    )


@jitable
def tighten(coeffs: Coefficients, loads: Loads, box: Box) -> bool:
    """Cut off what the least SINRs and the loads' definitions rule out, and tell whether anything is left."""
    for _ in range(_MOST_SWEEPS):
        progress = _follow_least_sinrs(coeffs, loads, box)
        progress += _follow_loads(loads, box)
        if not progress < _EMPTY:
            return False
        if progress < _LEAST_PROGRESS:
            break
    return True


@jitable
def _follow_least_sinrs(coeffs: Coefficients, loads: Loads, box: Box) -> float:
    """Narrow the box by each link's least SINR, and return the largest share cut off a load's range, or _EMPTY.

    That SINR needs p ≥ u H, for a constant u. So the least H raises the least power, and the most power limits H, and
    with it each load that the link hears.
    """
    low = box.low
    high = box.high
    hears = loads.hears
    progress = 0.0
    for k in range(len(hears)):
        if not coeffs.least_sinr[k] > 0.0:
            continue
        least_sinr = coeffs.least_sinr[k] * (1 - OUTWARD)
        power_per_disturbance = power_for_sinr(coeffs.alpha[k], loads.psi[k], 1.0, least_sinr)

        least_disturbance = coeffs.noise[k]
        for n in range(loads.stations):
            least_disturbance += hears[k, n] * low[n]
        most_disturbance = box.most_power[k] / power_per_disturbance * (1.0 + OUTWARD)
        room = most_disturbance - least_disturbance
        if room < 0.0:
            return _EMPTY

        needed_power = power_per_disturbance * least_disturbance * (1.0 - 2.0 * OUTWARD)
        box.least_power[k] = max(box.least_power[k], needed_power)
        for n in range(loads.stations):
            heard_width = hears[k, n] * (high[n] - low[n])
            if heard_width > room:
                progress = max(progress, 1.0 - room / heard_width)
                high[n] = low[n] + room / hears[k, n]
    return progress


@jitable
def _follow_loads(loads: Loads, box: Box) -> float:
    """Narrow the box by load = feeds.T @ p, and return the largest share cut off a power's range, or _EMPTY."""
    low = box.low
    high = box.high
    least_power = box.least_power
    most_power = box.most_power
    feeds = loads.feeds
    progress = 0.0
    for n in range(len(low)):
        # The powers limit the load.
        at_least_powers = 0.0
        at_most_powers = 0.0
        for k in range(len(least_power)):
            at_least_powers += feeds[k, n] * least_power[k]
            at_most_powers += feeds[k, n] * most_power[k]
        at_least_powers *= 1.0 - OUTWARD
        at_most_powers *= 1.0 + OUTWARD
        low[n] = max(low[n], at_least_powers)
        high[n] = min(high[n], at_most_powers)
        if low[n] > high[n]:
            return _EMPTY

        # The load limits the powers: no link alone may use more than the room that its range leaves.
        room_to_rise = high[n] * (1.0 + OUTWARD) - at_least_powers
        room_to_fall = at_most_powers - low[n] * (1.0 - OUTWARD)
        for k in range(len(least_power)):
            least = least_power[k]
            most = most_power[k]
            width = most - least
            if feeds[k, n] * width > min(room_to_rise, room_to_fall):
                least_power[k] = max(least, most - room_to_fall / feeds[k, n])
                most_power[k] = min(most, least + room_to_rise / feeds[k, n])
                progress = max(progress, 1.0 - (most_power[k] - least_power[k]) / width)
    return progress
