"""A quick local search over which links are on, for a cost of N / T with no targets.

Newton's method seldom switches a link on or off against the slope. Here each link in turn tries a few powers far apart.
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

_MOST_SWEEPS = 6


@search_kernel
def best_after_kicks(coeffs: Coefficients, start: Array, orders: Indices, deadline: float) -> Array:
    """The best end of one descent for each order of the links, among those that switch some link of `start`.

    Each begins by switching its first link: beside the others of `start`, or alone, or with half of them off.
    """
    best, most, links = np.empty(0), 0.0, len(start)
    for attempt in range(len(orders)):
        order, power = orders[attempt], start.copy()
        kind = (attempt + order[-1]) % 3
        for i in range(1, 1 + kind * (links - 1) // 2):
            power[order[i]] = 0.0
        power[order[0]] = 0.0 if start[order[0]] > 0.0 and kind == 0 else min(start.max(), coeffs.p_max[order[0]])
        power, efficiency = _descend(coeffs, fitted(coeffs, power), order, deadline)
        switched = 0
        for k in range(links):
            switched += (power[k] > 0.0) != (start[k] > 0.0)
        if switched and efficiency > most:
            best, most = power, efficiency
    return best


@jitable
def _descend(coeffs: Coefficients, power: Array, order: Indices, deadline: float) -> tuple[Array, float]:
    """The first sweep spares the first link, which would only switch back."""
    most = 0.0
    for sweep in range(_MOST_SWEEPS):
        before, heard, use = most, product(coeffs.beta, power), budget_use(coeffs, power)
        for k in order[sweep == 0 :]:
            gains, now = column(coeffs.beta, k), power[k]
            middle = now if now > 0.0 else 10.0 * (coeffs.noise[k] + heard[k]) / coeffs.alpha[k]
            if most == 0.0:
                most = _efficiency(coeffs, power, heard, gains, k, now, 1.0)
            chosen = now
            for wanted in (0.0, middle / 2.5, middle * 2.5, coeffs.p_max[k]):
                level, fullest = min(wanted, coeffs.p_max[k]), 1.0
                for b in range(len(use)):
                    fullest = max(
                        fullest, use[b] + coeffs.budget_weights[b, k] * (level - now) / coeffs.budget_limits[b]
                    )
                efficiency = _efficiency(coeffs, power, heard, gains, k, level, 1.0 / fullest) if level != now else 0.0
                chosen, most = (level, efficiency) if efficiency > most else (chosen, most)
            if chosen != now:
                power[k] = chosen
                for j in range(len(power)):
                    heard[j] = max(heard[j] + gains[j] * (chosen - now), 0.0)
                if len(use):
                    power = fitted(coeffs, power)
                    heard, use = product(coeffs.beta, power), budget_use(coeffs, power)
            if k % 16 == 0 and clock() >= deadline:
                return power, most
        if sweep and most <= before * (1.0 + 1e-4):
            break
    return power, most


@jitable
def _efficiency(
    coeffs: Coefficients, power: Array, heard: Array, gains: Array, k: int, level: float, scale: float
) -> float:
    """T / N with link k at this level, and all powers then scaled."""
    goodput, drawn, change, per_watt = 0.0, 0.0, level - power[k], coeffs.cost.pooling == PER_WATT
    for j in range(len(power)):
        own = scale * (level if j == k else power[j])
        watts = coeffs.cost.per_watt[j] * own + coeffs.cost.fixed[j]
        drawn += watts
        if own > 0.0:
            omega = coeffs.noise[j] + scale * max(heard[j] + gains[j] * change, 0.0)
            success = success_terms(
                coeffs.cost.curve, coeffs.cost.parameter[j], sinr_at(coeffs.alpha[j], coeffs.phi[j], omega, own)
            )[0]
            goodput += coeffs.cost.goodput_weight[j] * success / (watts if per_watt else 1.0)
    return goodput if per_watt else goodput / drawn
