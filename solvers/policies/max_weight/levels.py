"""Raising the weight of a schedule, by moving one or two links at a time to other levels."""

import numpy as np

from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.compiled import jitable
from wattwait.solvers.policies.max_weight.slot import Slot, weight_of


@jitable
def move_singly(slot: Slot, start: Array, movers: Indices) -> tuple[Array, float]:
    """Round the powers down to levels, and move one of these links at a time while that helps.

    Return the powers and their weight.
    """
    power = _rounded_down(slot.level_powers, start)
    sinr = np.empty(len(power))
    weight = weight_of(slot, power, sinr)
    has_moved = True
    while has_moved:
        has_moved = False
        for k in movers:
            for trial in _neighbours(slot.level_powers[k], power[k]):
                kept = power[k]
                power[k] = trial
                trial_weight = weight_of(slot, power, sinr)
                if trial_weight > weight:
                    weight = trial_weight
                    has_moved = True
                else:
                    power[k] = kept
    return power, weight


@jitable
def move_in_pairs(slot: Slot, start: Array, movers: Indices) -> Array:
    """Move two of these links at a time while that helps, from powers that are on levels. Return the powers."""
    power = start.copy()
    sinr = np.empty(len(power))
    weight = weight_of(slot, power, sinr)
    earlier_weight = -np.inf
    while weight > earlier_weight:
        earlier_weight = weight
        for place, k in enumerate(movers):
            for j in movers[:place]:
                weight = _move_pair(slot, power, weight, k, j, sinr)
    return power


@jitable
def _move_pair(slot: Slot, power: Array, weight: float, k: int, j: int, sinr: Array) -> float:
    """Make the best move of links k and j, if any beats the present `weight`. Return the weight after it."""
    best_of_k = power[k]
    best_of_j = power[j]
    trials_of_j = _neighbours(slot.level_powers[j], power[j])
    for trial_of_k in _neighbours(slot.level_powers[k], power[k]):
        for trial_of_j in trials_of_j:
            power[k] = trial_of_k
            power[j] = trial_of_j
            trial_weight = weight_of(slot, power, sinr)
            if trial_weight > weight:
                weight = trial_weight
                best_of_k = trial_of_k
                best_of_j = trial_of_j
    power[k] = best_of_k
    power[j] = best_of_j
    return weight


@jitable
def _neighbours(level_powers: Array, power: float) -> list[float]:
    """Return the powers to which one link may move: the next level up and down, and the lowest and the highest."""
    present = _level_below(level_powers, power)
    highest = len(level_powers) - 1
    neighbours = []
    for level in range(len(level_powers)):
        is_an_end = level in (0, highest)
        if level != present and (is_an_end or abs(level - present) == 1):
            neighbours.append(level_powers[level])
    return neighbours


@jitable
def _rounded_down(level_powers: Array, power: Array) -> Array:
    """Return each link's highest level that is not above its power."""
    rounded = np.empty(len(power))
    for k in range(len(power)):
        rounded[k] = level_powers[k, _level_below(level_powers[k], power[k])]
    return rounded


@jitable
def _level_below(level_powers: Array, power: float) -> int:
    """Return the number of one link's highest level that is not above this power."""
    level = len(level_powers) - 1
    while level > 0 and level_powers[level] > power:
        level -= 1
    return level
