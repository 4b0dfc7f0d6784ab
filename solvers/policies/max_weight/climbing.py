"""Raising the weight of some powers by small moves, until none helps.

Continuous powers climb by the signs of their slopes, as in Rprop (Riedmiller and Braun, 1993). Each power has its own
step, which grows while its slope keeps its sign, and shrinks when that turns. A step is a factor, and the size of a
slope is never used. So a power of 1e-9 Pmax climbs as well as any, and so does a link whose success is nearly flat.

Where interference outweighs the noise, the links gain little unless they move together. So their common scale has a
step of its own.
"""

from typing import Any

import numpy as np

from wattwait.models.network.curves import success_terms
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable
from wattwait.solvers.policies.max_weight.slot import Slot, budget_use, weight_of

_FIRST_STEP = 0.5
"""A step multiplies or divides a power by one plus this."""
_LONGEST_STEP = 10.0
_GROWTH = 1.5
_SHRINKAGE = 0.4


@jitable
def climb(slot: Slot, start: Array, moves: int) -> tuple[Array, float]:
    """Return the best continuous powers that so many moves from `start` meet, and their weight. A 0 stays 0."""
    links = len(start)
    senders = np.flatnonzero(start)
    wanted = start.copy()
    power = start.copy()
    best = start.copy()
    best_weight = -np.inf
    # The last entry of these three is for the common scale.
    slopes = np.zeros(links + 1)
    steps = np.full(links + 1, _FIRST_STEP)
    directions = np.zeros(links + 1)

    for _ in range(moves):
        _fit(slot, wanted, power)
        weight = _weight_and_slopes(slot, senders, power, slopes)
        if weight >= best_weight:
            best_weight = weight
            for k in senders:
                best[k] = power[k]
        _follow_budgets(slot, wanted, power, slopes)

        headroom = np.inf
        for k in senders:
            moved = wanted[k] * _next_factor(slopes, steps, directions, k)
            wanted[k] = min(max(moved, slot.least[k]), slot.most[k])
            headroom = min(headroom, slot.most[k] / wanted[k])
        scale = min(_next_factor(slopes, steps, directions, links), headroom)
        for k in senders:
            wanted[k] = min(max(wanted[k] * scale, slot.least[k]), slot.most[k])
    return best, best_weight


@jitable
def _next_factor(slopes: Array, steps: Array, directions: Array, index: Any) -> float:
    """Return the factor by which one power or the scale moves now, and note its step and its direction."""
    direction = 1.0 if slopes[index] >= 0.0 else -1.0
    if direction == directions[index]:
        steps[index] = min(steps[index] * _GROWTH, _LONGEST_STEP)
    elif direction == -directions[index]:
        steps[index] *= _SHRINKAGE
        # The step after a turn does not grow, or a power could circle its peak for ever.
        directions[index] = 0.0
        return float(1.0 + steps[index] if direction > 0.0 else 1.0 / (1.0 + steps[index]))
    directions[index] = direction
    return float(1.0 + steps[index] if direction > 0.0 else 1.0 / (1.0 + steps[index]))


@jitable
def _weight_and_slopes(slot: Slot, senders: Indices, power: Array, slopes: Array) -> float:
    """Return the weight. Put its slope in each log p into `slopes`, and last the slope in their common scale."""
    gain = slot.gain
    for k in senders:
        slopes[k] = -slot.per_watt[k] * power[k]
    weight = 0.0
    scale_slope = 0.0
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
        scale_slope += price * slot.noise[k] - cost
    slopes[-1] = scale_slope
    return weight


@jitable
def _fit(slot: Slot, wanted: Array, power: Array) -> None:
    """Put the wanted powers into `power`, with the links of each budget that they exceed scaled down alike."""
    for k in range(len(power)):
        power[k] = wanted[k]
    for budget in range(len(slot.budget_shares)):
        use = budget_use(slot.budget_shares, budget, power)
        if use <= 1.0:
            continue
        least_use = budget_use(slot.budget_shares, budget, slot.least)
        kept = (1.0 - least_use) / (use - least_use) if least_use < 1.0 else 0.0
        for k in range(len(power)):
            if slot.budget_shares[budget, k] > 0.0:
                power[k] = slot.least[k] + kept * (power[k] - slot.least[k])


@jitable
def _follow_budgets(slot: Slot, wanted: Array, power: Array, slopes: Array) -> None:
    """Allow in the slopes for `_fit`: where a budget is spent, a link gains power only at the cost of the others."""
    for budget in range(len(slot.budget_shares) - 1, -1, -1):
        if budget_use(slot.budget_shares, budget, power) < 1.0 - 1e-9:
            continue
        total = 0.0
        for k in range(len(power)):
            if slot.budget_shares[budget, k] > 0.0:
                total += slopes[k]
        for k in range(len(power)):
            slopes[k] -= max(total, 0.0) * slot.budget_shares[budget, k] * power[k]


@jitable
def climb_on_levels(slot: Slot, start: Array) -> tuple[Array, float]:
    """Round the powers down to levels, and move links by one level while that helps. Return them and their weight."""
    links, levels = slot.level_powers.shape
    schedule = np.zeros(links, dtype=np.int64)
    power = np.empty(links)
    for k in range(links):
        for level in range(levels):
            if slot.level_powers[k, level] <= start[k]:
                schedule[k] = level
        power[k] = slot.level_powers[k, schedule[k]]

    sinr = np.empty(links)
    weight = weight_of(slot, power, sinr)
    has_moved = True
    while has_moved:
        has_moved = False
        for k in range(links):
            for level in (schedule[k] + 1, schedule[k] - 1):
                if not 0 <= level < levels or slot.level_powers[k, level] > slot.most[k] or start[k] == 0.0:
                    continue
                power[k] = slot.level_powers[k, level]
                moved_weight = weight_of(slot, power, sinr)
                if moved_weight > weight:
                    weight = moved_weight
                    schedule[k] = level
                    has_moved = True
                    break
            power[k] = slot.level_powers[k, schedule[k]]
    return power, weight
