"""Where to split a box. No bound rests on this.

A split should remove whatever loses most of the bound. There are two kinds of loss:

- A link's F is replaced by a line in its disturbance H. The gap to that secant is put down to the loads that H holds.
- A link's F may have two minima with a *hump* between them, and the relaxation may mix the two.

The *shortfall* is what the bound lacks to close the box. If neither loss explains it, a power's range is halved.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import CostForm
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.lagrangian import ELASTICITY, Evaluation, link_part
from wattwait.solvers.bounds.stations.link import LinkPart, choice_at, is_convex
from wattwait.solvers.bounds.stations.loads import Loads, has_few_stations
from wattwait.solvers.bounds.stations.outline import (
    DISTURBANCE,
    HIGHEST_SINR,
    LOUD,
    LOWEST_SINR,
    QUIET,
    Outline,
    link_mix,
)

_EXPLAINING_SHARE = 0.02
"""A loss below this share of the shortfall is not what keeps a box open."""
_LEAST_BLAME = 1e-3
"""A power's whole range is blamed for this share of the shortfall, even if its watts cost nothing."""
_HUMP_SAMPLES = 10
_TOP_MARGINS_PER_RANGE = 100
_BOTTOM_MARGIN = 1e-4
"""A hump must be below the top of the power's range by a margin, and above its bottom by this share of a margin."""
_LEAST_MIX = 0.15
_MIX_RANGE = 0.7
"""A secant's loss is taken at a mix that is squeezed into this range, since it vanishes at both ends."""


class Cut(NamedTuple):
    """Where to split a box."""

    side: int
    """A load's number, or the count of loads plus a link's number for that link's power."""
    value: float


@jitable
def where_to_split(
    coeffs: Coefficients,
    loads: Loads,
    box: Box,
    outline: Outline,
    evaluation: Evaluation,
    cutoff: float,
    shortfall: float,
) -> Cut:
    """Return the cut that should raise the bound of an open box most, given its outline and its evaluation."""
    links, load_count = loads.feeds.shape
    watt_costs = evaluation.watt_costs
    losses = secant_losses(coeffs.cost, loads, box, outline, evaluation.choices)

    hump_link, hump_height, hump_power = _highest_hump(coeffs, loads, box, outline.ends, watt_costs, cutoff)
    if hump_height > _EXPLAINING_SHARE * shortfall and (load_count == 0 or hump_height > losses.max()):
        return Cut(load_count + hump_link, hump_power)

    # Find the power whose range is most to blame. With about a station for each link, one power that may be off can be
    # behind the secants' losses of many.
    secants_explain = losses.sum() > _EXPLAINING_SHARE * shortfall
    losses_count_for_powers = not has_few_stations(loads) and coeffs.cost.term_weight[0] == 0.0
    blamed_link = 0
    most_blame = -1.0
    for k in range(links):
        blame_per_watt = 0.0
        if not secants_explain:
            blame_per_watt = abs(watt_costs[k]) + _LEAST_BLAME * shortfall / coeffs.p_max[k]
        elif losses_count_for_powers:
            for n in range(loads.stations):
                blame_per_watt += losses[n] * loads.feeds[k, n] / (loads.offsets[n] + box.high[n])
        blame = blame_per_watt * (box.most_power[k] - box.least_power[k])
        if blame > most_blame:
            blamed_link = k
            most_blame = blame

    if secants_explain and losses.max() >= most_blame:
        n = int(losses.argmax())
        offset = loads.offsets[n]
        geometric_middle = np.sqrt(offset + box.low[n]) * np.sqrt(offset + box.high[n])
        return Cut(n, geometric_middle - offset)
    middle = (box.least_power[blamed_link] + box.most_power[blamed_link]) / 2
    return Cut(load_count + blamed_link, middle)


@jitable
def _highest_hump(
    coeffs: Coefficients, loads: Loads, box: Box, ends: Array, watt_costs: Array, cutoff: float
) -> tuple[int, float, float]:
    """Return the link, the height and the power of the highest hump inside the box. The height is 0 for none."""
    curve = coeffs.cost.curve
    parameter = coeffs.cost.parameter
    best_link = 0
    best_height = 0.0
    best_power = 0.0
    for k in range(len(ends)):
        if is_convex(curve, parameter[k], loads.psi[k]):
            continue
        least = box.least_power[k]
        most = box.most_power[k]
        margin = (most - least) / _TOP_MARGINS_PER_RANGE
        for end in range(2):
            link = link_part(coeffs, loads, box.duals, cutoff, k, watt_costs[k], ends[k, end, DISTURBANCE])
            height, power = _hump(link, ends[k, end, LOWEST_SINR], ends[k, end, HIGHEST_SINR])
            is_inside = least + _BOTTOM_MARGIN * margin < power < most - margin
            if is_inside and height > best_height:
                best_link = k
                best_height = height
                best_power = power
    return best_link, best_height, best_power


@jitable
def _hump(link: LinkPart, low: float, high: float) -> tuple[float, float]:
    """Return the height and the power of F's highest hump for γ in [low, high], or zeros if it has none.

    The height is measured from the higher of the two minima. Their difference is taken off too, since the relaxation
    mixes only minima that are about equally low.
    """
    best_height = 0.0
    best_power = 0.0
    if not low < high:
        return best_height, best_power

    # The samples are evenly spaced in log(1 + γ).
    values = np.empty(_HUMP_SAMPLES)
    powers = np.empty(_HUMP_SAMPLES)
    ratio = (1.0 + high) / (1.0 + low)
    for i in range(_HUMP_SAMPLES):
        share = i / (_HUMP_SAMPLES - 1)
        choice = choice_at(link, (1.0 + low) * ratio**share - 1.0)
        values[i] = choice.value
        powers[i] = choice.power

    for i in range(1, _HUMP_SAMPLES - 1):
        left_minimum = values[:i].min()
        right_minimum = values[i + 1 :].min()
        height = values[i] - max(left_minimum, right_minimum) - abs(left_minimum - right_minimum)
        if height > best_height:
            best_height = height
            best_power = powers[i]
    return best_height, best_power


@jitable
def secant_losses(cost: CostForm, loads: Loads, box: Box, outline: Outline, choices: Array) -> Array:
    """Return roughly what each load's range takes off the bound, near where the relaxation puts that load.

    A link's least F is taken to be its elasticity times log H. So it loses that times the gap from log H to its secant.
    """
    ends = outline.ends
    shares = outline.shares
    load_count = len(box.low)
    losses = np.zeros(load_count)
    for k in range(len(ends)):
        ratio = ends[k, LOUD, DISTURBANCE] / ends[k, QUIET, DISTURBANCE]
        mix = _LEAST_MIX + _MIX_RANGE * link_mix(shares, box.mix, k)
        gap_to_secant = np.log1p(mix * (ratio - 1.0)) - mix * np.log(ratio)
        elasticity = (1.0 - mix) * choices[k, QUIET, ELASTICITY] + mix * choices[k, LOUD, ELASTICITY]
        loss = gap_to_secant * elasticity
        for n in range(loads.stations):
            losses[n] += shares[k, n] * loss

    if cost.term_weight[0] > 0.0:
        # The last load is in 2 √(m N). At the geometric middle of N, its secant loses √(m N) · log²(ratio) / 16.
        m = box.duals[load_count]
        least = loads.offsets[-1] + box.low[-1]
        most = loads.offsets[-1] + box.high[-1]
        losses[-1] = np.sqrt(m * np.sqrt(least * most)) * np.log(most / least) ** 2 / 16
    return losses
