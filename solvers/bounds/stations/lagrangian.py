"""The bound of a box at some multipliers. Any multipliers give a valid one.

With a multiplier π for the definition of each load I, the Lagrangian falls apart into the links' parts of `link.py`:

    Λ = C − π · I + Σ_k F_k(H_k, p_k)

Where delay counts, C = 2 √(m N) and Λ is below the cost. Otherwise Λ is below N − U T, where U is the cost to beat, and
C is the fixed part of N.

Each F_k is replaced by a line in H_k, through its least values at the two ends of the link's outline. What is left is a
sum of concave functions of one load each, so it is least with each load at one end of its range. A load's *rise* is
what that sum gains from the lower end to the upper. So the least value is

    the sum with all loads at their lower ends  +  Σ min(0, rise)
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import Coefficients, consumption
from wattwait.models.network.cost_form import PER_WATT, WORST, CostForm
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import inlined, jitable
from wattwait.solvers.bounds.link_term import sum_rounding
from wattwait.solvers.bounds.stations.box import Box
from wattwait.solvers.bounds.stations.link import LinkPart, best_choice
from wattwait.solvers.bounds.stations.loads import Loads
from wattwait.solvers.bounds.stations.outline import (
    DISTURBANCE,
    HIGHEST_SINR,
    LOUD,
    LOWEST_SINR,
    POWER,
    QUIET,
    SUCCESS,
    WAIT,
    Outline,
)

# The fields of a link's choice at one end. The first three are those of a corner: POWER, SUCCESS and WAIT.
VALUE = 3  # the height of the link's line
SINR = 4  # γ, which is also the next evaluation's first guess
INVERSE_CURVATURE = 5  # 1 / F″, or 0 if γ is held at a limit or a corner was chosen
POWER_SLOPE = 6  # dp/dγ
SUCCESS_SLOPE = 7  # dS/dγ
ELASTICITY = 8  # ∂F / ∂ log H
_CHOICE_FIELDS = 9

_BOUND_MARGIN = 1e-13
"""A bound that comes from a division is lowered by this share, to cover its rounding."""


class Thresholds(NamedTuple):
    """What a box is bounded against, and how exactly."""

    cutoff: float
    """U: only costs below it are of interest."""
    tol: float
    """The share within which each link's least value is found."""


class Evaluation(NamedTuple):
    """What `evaluate` finds besides the value. The ascent, the trimming and the splitting all read it."""

    choices: Array
    """Links × ends × fields: where each link's F is least."""
    watt_costs: Array
    """Each link's c."""
    rises: Array
    """The rise of each load, and last that of the worst delay."""


@jitable
def new_evaluation(loads: Loads) -> Evaluation:
    """Return an evaluation for `evaluate` to fill in."""
    links, load_count = loads.feeds.shape
    return Evaluation(
        choices=np.ones((links, 2, _CHOICE_FIELDS)),
        watt_costs=np.empty(links),
        rises=np.zeros(load_count + 1),
    )


@jitable
def evaluate(
    coeffs: Coefficients,
    loads: Loads,
    box: Box,
    outline: Outline,
    duals: Array,
    thresholds: Thresholds,
    evaluation: Evaluation,
) -> float:
    """Return the Lagrangian's least value on the box, less an allowance for rounding, and fill in `evaluation`.

    It is −∞ if anything in it is not finite. The allowance grows with `size`, the sum of its terms' magnitudes.
    """
    ends, corners, shares = outline
    choices, watt_costs, rises = evaluation
    feeds = loads.feeds
    links, load_count = feeds.shape
    cost = coeffs.cost
    per_watt = cost.per_watt
    # With delay, μ p is a load. Where goodput counts per watt, μ p is in the dilution.
    links_pay_for_power = cost.term_weight[0] == 0.0 and cost.pooling != PER_WATT

    value, size = _terms_of_loads(cost, box, duals, thresholds.cutoff, rises)
    for k in range(links):
        watt_cost = per_watt[k] if links_pay_for_power else 0.0
        watt_cost_size = watt_cost
        for n in range(load_count):
            watt_cost += duals[n] * feeds[k, n]
            watt_cost_size += abs(duals[n]) * feeds[k, n]
        watt_costs[k] = watt_cost

        for end in range(2):
            link = link_part(coeffs, loads, duals, thresholds.cutoff, k, watt_cost, ends[k, end, DISTURBANCE])
            chosen = choices[k, end]

            # The least value on the end itself, unless it misses the region.
            least = np.inf
            low = ends[k, end, LOWEST_SINR]
            high = ends[k, end, HIGHEST_SINR]
            if low <= high:
                least, best = best_choice(link, low, high, chosen[SINR], thresholds.tol)
                curvature = best.expense_slope - best.benefit_slope
                is_inner_minimum = low < best.sinr < high and curvature > 0.0
                chosen[POWER] = best.power
                chosen[SUCCESS] = best.success
                chosen[WAIT] = best.wait
                chosen[SINR] = best.sinr
                chosen[INVERSE_CURVATURE] = 1.0 / curvature if is_inner_minimum else 0.0
                chosen[POWER_SLOPE] = best.power_slope
                chosen[SUCCESS_SLOPE] = best.success_slope
                chosen[ELASTICITY] = best.benefit * best.sinr * (1.0 - link.psi * best.sinr / link.alpha)

            # A corner may be lower. One that is NaN is taken too, so that it spoils the bound and is not passed over.
            for edge in range(2):
                power = corners[k, end, edge, POWER]
                has_corner = power >= 0.0
                if has_corner:
                    wait = corners[k, end, edge, WAIT]
                    success = corners[k, end, edge, SUCCESS] / (1.0 + link.dilution * power)
                    at_corner = link.weight * wait - link.m * success + watt_cost * power
                    if at_corner < least or np.isnan(at_corner):
                        least = at_corner
                        chosen[POWER] = power
                        chosen[SUCCESS] = success
                        chosen[WAIT] = wait
                        chosen[INVERSE_CURVATURE] = 0.0

            chosen[VALUE] = least
            size += link.weight * abs(chosen[WAIT]) + link.m * abs(chosen[SUCCESS])

        # The link's line starts at its quiet end, and the loads share its rise.
        value += choices[k, QUIET, VALUE]
        size += watt_cost_size * box.most_power[k]
        line_rise = choices[k, LOUD, VALUE] - choices[k, QUIET, VALUE]
        for n in range(loads.stations):
            rises[n] += shares[k, n] * line_rise

    for n in range(load_count + 1):
        value += min(rises[n], 0.0)
    value -= 2 * sum_rounding(links + load_count) * size
    return float(value) if np.isfinite(value + rises.sum()) else -np.inf


@inlined
def link_part(
    coeffs: Coefficients, loads: Loads, duals: Array, cutoff: float, k: int, watt_cost: float, disturbance: float
) -> LinkPart:
    """Return the constants of link k's F, at these multipliers and this H."""
    links, load_count = loads.feeds.shape
    cost = coeffs.cost
    term_weight = cost.term_weight[k]
    share_of_delay = duals[load_count + 1 + k] if cost.combine == WORST else 1.0 / links
    goodput_worth = duals[load_count] if term_weight > 0.0 else cutoff
    m = cost.goodput_weight[k] * goodput_worth
    dilution = 0.0
    if cost.pooling == PER_WATT:
        m /= cost.fixed[k]
        dilution = cost.per_watt[k] / cost.fixed[k]
    return LinkPart(
        weight=term_weight * share_of_delay,
        m=m,
        watt_cost=watt_cost,
        disturbance=disturbance,
        alpha=coeffs.alpha[k],
        psi=loads.psi[k],
        arrival=cost.offset[k],
        dilution=dilution,
        curve=cost.curve,
        parameter=cost.parameter[k],
    )


@jitable
def _terms_of_loads(cost: CostForm, box: Box, duals: Array, cutoff: float, rises: Array) -> tuple[float, float]:
    """Return C − π · I at the loads' lower ends, and the size of its terms. Set `rises` to those of these terms."""
    load_count = len(box.low)
    for n in range(load_count):
        rises[n] = -duals[n] * (box.high[n] - box.low[n])
    # The worst delay t is between 0 and U. It has the multipliers ν on each delay ≤ t, which leave (1 − Σ ν) t.
    rises[load_count] = 0.0
    if cost.combine == WORST:
        rises[load_count] = cutoff * (1.0 - duals[load_count + 1 :].sum())

    fixed_consumption = 1.0 if cost.pooling == PER_WATT else cost.fixed.sum()
    value = fixed_consumption
    size = fixed_consumption
    if cost.term_weight[0] > 0.0:
        # N / T ≥ 2 √(m N) − m T, and the root is concave in the last load, which is Σ μ p.
        m = duals[load_count]
        last = load_count - 1
        at_low = 2.0 * np.sqrt(m * (fixed_consumption + box.low[last]))
        at_high = 2.0 * np.sqrt(m * (fixed_consumption + box.high[last]))
        rises[last] = rises[last] + at_high - at_low
        value = at_low
        size = at_high + cutoff

    for n in range(load_count):
        value -= duals[n] * box.low[n]
        size += abs(duals[n]) * box.high[n]
    return value, size


@jitable
def closing_value(cost: CostForm, cutoff: float) -> float:
    """Return the value of the Lagrangian that *closes* a box, by proving that it holds no cost below the cutoff."""
    return cutoff if cost.term_weight[0] > 0.0 else 0.0


@jitable
def cost_bound(coeffs: Coefficients, box: Box, cutoff: float, value: float) -> float:
    """Return the lower bound on a box's costs that its Lagrangian's least value proves. It is at most the cutoff U.

    Without delay, N − U T ≥ value gives N / T ≥ U / (1 − value / N). For a negative value that is least at the least N.
    """
    if coeffs.cost.term_weight[0] > 0.0:
        return min(value, cutoff)
    if value >= 0.0:
        return cutoff
    least_consumption = consumption(coeffs, box.least_power)
    return float(cutoff / (1.0 - value / least_consumption) * (1.0 - _BOUND_MARGIN))
