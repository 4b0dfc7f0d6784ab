"""Raising the weight of continuous powers by the signs of its slopes, as in the method Rprop.

Each power has its own step, which grows while its slope keeps its sign, and shrinks when that turns. A step is a
factor, and the size of a slope is never used. So a power of 1e-9 Pmax climbs as well as any, and so does a link whose
success is nearly flat.

Where interference outweighs the noise, the links gain little unless they move together. So their common scale has a
step of its own.
"""

import numpy as np

from wattwait.models.network.curves import success_terms
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable
from wattwait.solvers.policies.max_weight.slot import Slot, budget_use

_FIRST_STEP = 0.5
"""A step multiplies or divides a power by one plus its length."""
_LONGEST_STEP = 10.0
_GROWTH = 1.5
_SHRINKAGE = 0.4
_SPENT = 1 - 1e-9
"""A budget is spent if the powers take this share of it."""

# The rows of a climb's table. It has a column for each link, and a last one for the common scale.
_SLOPE = 0
_STEP = 1
_DIRECTION = 2
_FACTOR = 3


@jitable
def climb(slot: Slot, start: Array, moves: int) -> tuple[Array, float]:
    """Return the best powers that so many moves from `start` meet, and their weight. A link that is off stays off."""
    links = len(start)
    senders = np.flatnonzero(start)
    floor = np.zeros(links)
    for k in senders:
        floor[k] = slot.least_on[k]
    table = np.zeros((4, links + 1))
    table[_STEP] = _FIRST_STEP
    # The wanted powers may exceed a budget. So they can slide along it, without turning at each move.
    wanted = start.copy()
    power = start.copy()
    best = start.copy()
    best_weight = -np.inf

    for _ in range(moves):
        _fit(slot.budget_shares, floor, wanted, power)
        weight = _weight_and_slopes(slot, senders, power, table[_SLOPE])
        if weight >= best_weight:
            best_weight = weight
            for k in senders:
                best[k] = power[k]
        _allow_for_budgets(slot.budget_shares, power, table[_SLOPE])
        _choose_factors(table)
        _move(wanted, senders, table[_FACTOR], floor, slot.most)
    return best, best_weight


@jitable
def _weight_and_slopes(slot: Slot, senders: Indices, power: Array, slopes: Array) -> float:
    """Return the weight. Put its slope in each log p into `slopes`, and last its slope in their common scale."""
    gain = slot.gain
    for k in senders:
        slopes[k] = -slot.per_watt[k] * power[k]
    slopes[-1] = 0.0
    weight = 0.0
    for k in senders:
        omega = slot.noise[k]
        for j in senders:
            if j != k:
                omega += gain[k, j] * power[j]
        sinr = sinr_at(gain[k, k], slot.phi[k], omega, power[k])
        success, success_slope, _ = success_terms(slot.curve, slot.parameter[k], sinr)
        cost = slot.per_watt[k] * power[k]
        weight += slot.queue[k] * success - cost

        # This is the weight that one more watt of interference at receiver k would cost.
        price = slot.queue[k] * success_slope * sinr / (omega + slot.phi[k] * power[k])
        for j in senders:
            slopes[j] += price * omega if j == k else -price * gain[k, j] * power[j]
        slopes[-1] += price * slot.noise[k] - cost
    return weight


@jitable
def _choose_factors(table: Array) -> None:
    """Adapt each step to the sign of its slope, and note the factor by which it moves its power."""
    for column in range(table.shape[1]):
        direction = 1.0 if table[_SLOPE, column] >= 0.0 else -1.0
        has_turned = direction == -table[_DIRECTION, column]
        if has_turned:
            table[_STEP, column] *= _SHRINKAGE
        elif direction == table[_DIRECTION, column]:
            table[_STEP, column] = min(table[_STEP, column] * _GROWTH, _LONGEST_STEP)
        # The step after a turn keeps its length, or a power could circle its peak for ever.
        table[_DIRECTION, column] = 0.0 if has_turned else direction
        factor = 1.0 + table[_STEP, column]
        table[_FACTOR, column] = factor if direction > 0.0 else 1.0 / factor


@jitable
def _move(power: Array, senders: Indices, factors: Array, floor: Array, most: Array) -> None:
    """Multiply each power by its own factor, and then all by the last one, as far as each has room to rise."""
    scale = factors[-1]
    for k in senders:
        power[k] = min(max(power[k] * factors[k], floor[k]), most[k])
        scale = min(scale, most[k] / power[k])
    for k in senders:
        power[k] = min(max(power[k] * scale, floor[k]), most[k])


@jitable
def _fit(budget_shares: Array, floor: Array, wanted: Array, power: Array) -> None:
    """Put the wanted powers into `power`. The links of a budget that they exceed all move toward their floor alike."""
    for k in range(len(power)):
        power[k] = wanted[k]
    for budget in range(len(budget_shares)):
        use = budget_use(budget_shares, budget, power)
        if use <= 1.0:
            continue
        least_use = budget_use(budget_shares, budget, floor)
        kept = (1.0 - least_use) / (use - least_use) if least_use < 1.0 else 0.0
        for k in range(len(power)):
            if budget_shares[budget, k] > 0.0:
                power[k] = floor[k] + kept * (power[k] - floor[k])


@jitable
def _allow_for_budgets(budget_shares: Array, power: Array, slopes: Array) -> None:
    """Correct the slopes for `_fit`: where a budget is spent, a link gains power only at the cost of the others."""
    # This is the chain rule, so it takes the budgets in reverse.
    for budget in range(len(budget_shares) - 1, -1, -1):
        if budget_use(budget_shares, budget, power) < _SPENT:
            continue
        worth = 0.0
        for k in range(len(power)):
            if budget_shares[budget, k] > 0.0:
                worth += slopes[k]
        for k in range(len(power)):
            slopes[k] -= max(worth, 0.0) * budget_shares[budget, k] * power[k]
