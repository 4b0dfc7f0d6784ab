"""A quick local search over which links are on, for a cost of N / T with no targets.

Newton's method seldom switches a link on or off against the slope. Here a *kick* forces such a switch, and a *descent*
then repairs the rest: each link in turn tries a few powers far apart, and keeps the one with the best efficiency T / N.
One pass over the links is a *sweep*.
"""

import numpy as np

from wattwait.models.constraints.feasibility import budget_use, fitted
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import PER_WATT
from wattwait.models.network.curves import success_terms
from wattwait.models.network.interference import column, product
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable, search_kernel
from wattwait.models.support.native import clock

# The kinds of kick. These are integers because kernels read them.
_FLIP = 0
"""One link is switched on or off, and the others stay as they are."""
_ON_WITH_HALF = 1
"""One link is on, and half of the others are switched off."""
_ON_ALONE = 2
"""One link is on, and all the others are switched off."""
_KINDS = 3

_STEP_FACTOR = 2.5
"""A link tries its power divided and multiplied by this, as well as 0 and Pmax."""
_SINR_WHEN_SWITCHED_ON = 10.0
"""A link that is off tries powers around the one that would give it about this SINR."""
_MOST_SWEEPS = 6
_LEAST_GAIN = 1e-4
"""A descent ends when a sweep raises the efficiency by no more than this share."""
_LINKS_PER_CLOCK_READING = 16


@search_kernel
def best_after_kicks(coeffs: Coefficients, start: Array, orders: Indices, deadline: float) -> Array:
    """Return the best powers found that have other links on than `start` has, or an empty array if there are none.

    Each row of `orders` is an order of the links. It gets one kick from `start`, and one descent.
    """
    best_power = np.empty(0)
    best_efficiency = 0.0
    for attempt in range(len(orders)):
        order = orders[attempt]
        # The order is random, so its last link serves as a random number.
        kind = (attempt + order[-1]) % _KINDS
        kicked = fitted(coeffs, _kicked(start, coeffs.p_max, order, kind))
        power, efficiency = _descend(coeffs, kicked, order, deadline)

        has_switched = False
        for k in range(len(start)):
            if (power[k] > 0.0) != (start[k] > 0.0):
                has_switched = True
        if has_switched and efficiency > best_efficiency:
            best_power = power
            best_efficiency = efficiency
    return best_power


@jitable
def _kicked(start: Array, p_max: Array, order: Indices, kind: int) -> Array:
    """Return the powers after a kick to the first link of the order. Any links that it switches off come next in it."""
    others = len(order) - 1
    switched_off = 0
    if kind == _ON_WITH_HALF:
        switched_off = others // 2
    elif kind == _ON_ALONE:
        switched_off = others

    power = start.copy()
    for i in range(1, 1 + switched_off):
        power[order[i]] = 0.0
    first = order[0]
    if kind == _FLIP and start[first] > 0.0:
        power[first] = 0.0
    else:
        power[first] = min(start.max(), p_max[first])
    return power


@jitable
def _descend(coeffs: Coefficients, power: Array, order: Indices, deadline: float) -> tuple[Array, float]:
    """Return the powers at the end of a descent, and their efficiency. It may overwrite `power`."""
    efficiency = 0.0
    for sweep in range(_MOST_SWEEPS):
        efficiency_before = efficiency
        interference = product(coeffs.beta, power)
        use = budget_use(coeffs, power)
        # The first sweep spares the link that was kicked, which would only switch back.
        links_to_try = order[1:] if sweep == 0 else order
        for k in links_to_try:
            gains = column(coeffs.beta, k)
            current = power[k]
            if efficiency == 0.0:
                efficiency = _efficiency_with(coeffs, power, interference, gains, k, current, 1.0)

            # Choose the best of a few powers for link k. If one passes a budget, all powers are scaled down to fit.
            middle = current
            if not current > 0.0:
                middle = _SINR_WHEN_SWITCHED_ON * (coeffs.noise[k] + interference[k]) / coeffs.alpha[k]
            chosen = current
            for wanted in (0.0, middle / _STEP_FACTOR, middle * _STEP_FACTOR, coeffs.p_max[k]):
                trial = min(wanted, coeffs.p_max[k])
                if trial == current:
                    continue
                fullest_use = 1.0
                for b in range(len(use)):
                    added_use = coeffs.budget_weights[b, k] * (trial - current) / coeffs.budget_limits[b]
                    fullest_use = max(fullest_use, use[b] + added_use)
                trial_efficiency = _efficiency_with(coeffs, power, interference, gains, k, trial, 1.0 / fullest_use)
                if trial_efficiency > efficiency:
                    chosen = trial
                    efficiency = trial_efficiency

            # Move to it.
            if chosen != current:
                power[k] = chosen
                for j in range(len(power)):
                    interference[j] = max(interference[j] + gains[j] * (chosen - current), 0.0)
                if len(use) > 0:
                    power = fitted(coeffs, power)
                    interference = product(coeffs.beta, power)
                    use = budget_use(coeffs, power)

            if k % _LINKS_PER_CLOCK_READING == 0 and clock() >= deadline:
                return power, efficiency
        if sweep > 0 and efficiency <= efficiency_before * (1.0 + _LEAST_GAIN):
            break
    return power, efficiency


@jitable
def _efficiency_with(
    coeffs: Coefficients, power: Array, interference: Array, gains: Array, k: int, new_power: float, scale: float
) -> float:
    """Return T / N if link k sent `new_power`, and all powers were then multiplied by `scale`.

    `interference` is β p at the present powers, and `gains` is column k of β.
    """
    form = coeffs.cost
    sums_ratios = form.pooling == PER_WATT
    change = new_power - power[k]
    goodput = 0.0
    consumption = 0.0
    for j in range(len(power)):
        sent = scale * (new_power if j == k else power[j])
        drawn = form.per_watt[j] * sent + form.fixed[j]
        consumption += drawn
        if sent > 0.0:
            omega = coeffs.noise[j] + scale * max(interference[j] + gains[j] * change, 0.0)
            sinr = sinr_at(coeffs.alpha[j], coeffs.phi[j], omega, sent)
            link_goodput = form.goodput_weight[j] * success_terms(form.curve, form.parameter[j], sinr)[0]
            goodput += link_goodput / drawn if sums_ratios else link_goodput
    if sums_ratios:
        return goodput
    return goodput / consumption
