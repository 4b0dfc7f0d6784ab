"""A model of how a box's bound changes with its multipliers. No bound rests on this.

The *dual* is the least value that `lagrangian.py` finds, as a function of the multipliers. It is a smooth *base*, which
is the value with every load at its lower end, plus Σ min(0, rise). For a step d in the multipliers, the model is

    base slope · d  −  ½ dᵀ hessian d  +  Σ_n min(0, rise_n + slope_n · d)

θ is a box's `mix`: how far up its range each load is taken to be.

A link's least F moves with a multiplier as F itself does at the chosen γ. F is linear in the multipliers, so

    ∂F/∂π_n = feeds[k, n] p        ∂F/∂m = −goodput_weight S        ∂F/∂ν = term_weight · wait

The curvature comes from the shift of the chosen γ. With v the derivative of those slopes in γ, it is −v vᵀ / F″.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.cost_form import WORST, CostForm
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.lagrangian import INVERSE_CURVATURE, POWER_SLOPE, SUCCESS_SLOPE
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import LOUD, POWER, QUIET, SUCCESS, WAIT, link_mix

BASE = -1
"""The row of `slopes` that holds the base's gradient."""

_LEAST_END_SHARE = 0.05
"""Each end of a link counts for at least this share, since the mix θ is about to change."""
_MIXED_SHARE = 0.9
"""θ divides this much between the two ends."""
_LEAST_WIDTH = 1e-3
"""For the damping, a load's range is widened by this share of its level."""
_WEIGHT_DAMPING = 0.3
"""This scales the damping of each ν."""


class DualModel(NamedTuple):
    """The terms of the model above. Each array has a column for each multiplier, in the order of `Box.duals`."""

    slopes: Array
    """The gradient of each rise, and last that of the base."""
    hessian: Array
    """The dual's Hessian, negated. Only its lower triangle is filled in."""


@jitable
def differentiate(cost: CostForm, loads: Loads, box: Box, shares: Array, choices: Array, model: DualModel) -> None:
    """Fill in the model at the box's multipliers, from its outline's `shares` and its evaluation's `choices`."""
    slopes, hessian = model
    slopes.fill(0.0)
    hessian.fill(0.0)

    # The term −π · I.
    load_count = len(box.low)
    for n in range(load_count):
        slopes[BASE, n] = -box.low[n]
        slopes[n, n] = box.low[n] - box.high[n]

    # The term 2 √(m N), where N is the fixed consumption plus the last load.
    if cost.term_weight[0] > 0.0:
        last = load_count - 1
        of_m = load_count
        m = box.duals[of_m]
        fixed_consumption = loads.offsets[last]
        slopes[BASE, of_m] = np.sqrt((fixed_consumption + box.low[last]) / m)
        slopes[last, of_m] = np.sqrt((fixed_consumption + box.high[last]) / m) - slopes[BASE, of_m]
        hessian[of_m, of_m] = (slopes[BASE, of_m] + box.mix[last] * slopes[last, of_m]) / (2.0 * m)

    _add_slopes_of_links(cost, loads.feeds, loads.stations, shares, choices, slopes)
    _add_curvature_of_links(cost, loads.feeds, box.mix, shares, choices, hessian)


@jitable
def _add_slopes_of_links(
    cost: CostForm, feeds: Array, stations: int, shares: Array, choices: Array, slopes: Array
) -> None:
    """Add each link's slopes at its quiet end to the base, and share their change to its loud end among the rises."""
    links, load_count = feeds.shape
    has_delay = cost.term_weight[0] > 0.0
    is_worst = cost.combine == WORST
    of_m = load_count
    for k in range(links):
        of_weight = load_count + 1 + k
        goodput_weight = cost.goodput_weight[k]
        term_weight = cost.term_weight[k]

        power = choices[k, QUIET, POWER]
        success = choices[k, QUIET, SUCCESS]
        wait = choices[k, QUIET, WAIT]
        if power != 0.0:
            for i in range(load_count):
                slopes[BASE, i] += power * feeds[k, i]
        if has_delay:
            slopes[BASE, of_m] -= goodput_weight * success
        if is_worst:
            slopes[BASE, of_weight] += term_weight * wait

        power_change = choices[k, LOUD, POWER] - power
        success_change = choices[k, LOUD, SUCCESS] - success
        wait_change = choices[k, LOUD, WAIT] - wait
        for n in range(stations):
            share = shares[k, n]
            shared_power = share * power_change
            if shared_power != 0.0:
                for i in range(load_count):
                    slopes[n, i] += shared_power * feeds[k, i]
            if has_delay:
                slopes[n, of_m] -= share * goodput_weight * success_change
            if is_worst:
                slopes[n, of_weight] += share * term_weight * wait_change


@jitable
def _add_curvature_of_links(
    cost: CostForm, feeds: Array, load_mix: Array, shares: Array, choices: Array, hessian: Array
) -> None:
    """Add v vᵀ / F″ at both ends of each link, weighted by how near to each end the relaxation puts the link."""
    links, load_count = feeds.shape
    has_delay = cost.term_weight[0] > 0.0
    is_worst = cost.combine == WORST
    of_m = load_count
    for k in range(links):
        of_weight = load_count + 1 + k
        mix = link_mix(shares, load_mix, k)

        # Every π acts through the link's power. So these entries are summed first, and spread over the loads below.
        power_by_power = 0.0
        power_by_goodput = 0.0
        power_by_delay = 0.0
        for end in range(2):
            nearness = mix if end == LOUD else 1.0 - mix
            scale = choices[k, end, INVERSE_CURVATURE] * (_LEAST_END_SHARE + _MIXED_SHARE * nearness)
            if scale > 0.0:
                success_slope = choices[k, end, SUCCESS_SLOPE]
                power_slope = choices[k, end, POWER_SLOPE]
                goodput_slope = -cost.goodput_weight[k] * success_slope
                delay_slope = -cost.term_weight[k] * choices[k, end, WAIT] ** 2 * success_slope
                power_by_power += scale * power_slope**2
                power_by_goodput += scale * power_slope * goodput_slope
                power_by_delay += scale * power_slope * delay_slope
                if has_delay:
                    hessian[of_m, of_m] += scale * goodput_slope**2
                if is_worst:
                    hessian[of_weight, of_m] += scale * goodput_slope * delay_slope
                    hessian[of_weight, of_weight] += scale * delay_slope**2

        if power_by_power > 0.0:
            for n in range(load_count):
                for i in range(n + 1):
                    hessian[n, i] += power_by_power * feeds[k, n] * feeds[k, i]
                if has_delay:
                    hessian[of_m, n] += power_by_goodput * feeds[k, n]
                if is_worst:
                    hessian[of_weight, n] += power_by_delay * feeds[k, n]


@jitable
def damp(loads: Loads, box: Box, shortfall: float, damping: float, hessian: Array) -> None:
    """Add curvature that keeps the step of each π to about its own size. `shortfall` is what would close the box.

    It is needed because links at the ends of their ranges give the dual no curvature.
    """
    load_count = len(box.low)
    for n in range(load_count):
        level = box.high[n] + loads.offsets[n]
        width = box.high[n] - box.low[n] + _LEAST_WIDTH * level
        multiplier_size = abs(box.duals[n]) + shortfall / (load_count * level)
        hessian[n, n] += damping * width / multiplier_size


@jitable
def add_worst_delay(
    term_weight: Array,
    box: Box,
    shares: Array,
    choices: Array,
    cutoff: float,
    damping: float,
    barrier: float,
    model: DualModel,
) -> None:
    """Add the slopes of the worst delay's rise, U (1 − Σ ν), and a term barrier · log ν that keeps each ν positive.

    The curvature is chosen so that the ν of a link whose delay is not the worst is led toward 0.
    """
    slopes, hessian = model
    load_count = len(box.low)
    # The worst delay follows the loads, both in θ and among the rises.
    worst_delay = box.mix[load_count] * cutoff
    for k in range(len(term_weight)):
        of_weight = load_count + 1 + k
        weight = box.duals[of_weight]
        mix = link_mix(shares, box.mix, k)
        delay = term_weight[k] * ((1.0 - mix) * choices[k, QUIET, WAIT] + mix * choices[k, LOUD, WAIT])
        barrier_slope = barrier / weight
        slack = max(worst_delay - delay, barrier_slope)
        slopes[load_count, of_weight] = -cutoff
        slopes[BASE, of_weight] += barrier_slope
        hessian[of_weight, of_weight] += (_WEIGHT_DAMPING * damping * worst_delay + slack) / weight
