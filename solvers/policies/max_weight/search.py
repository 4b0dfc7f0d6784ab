"""The search for the powers of the most weight in one slot. It is deterministic, and proves nothing.

The weight has a local maximum for nearly every set of links that send. So the search is over those sets. Each set that
it tries gets powers that suit its links, and a short climb from there. The best of all then gets a long climb.
"""

import numpy as np

from wattwait.models.network.curves import success_terms
from wattwait.models.network.sinr import power_for_sinr, sinr_at
from wattwait.models.support.arrays import Array, Indices, Mask
from wattwait.models.support.compiled import episode_kernel, jitable
from wattwait.solvers.policies.max_weight.climbing import climb, climb_on_levels
from wattwait.solvers.policies.max_weight.slot import Slot

_SHORT_CLIMB = 10
_LONG_CLIMB = 60
_AIMING_ROUNDS = 3
_MOST_ENUMERATED = 4
_MOST_PASSES = 3
_MOST_HALVINGS = 200
_NEARLY_ALL = 0.9


@episode_kernel
def heaviest_powers(slot: Slot) -> Array:
    """Return the allowed powers of the most weight that the search finds."""
    links = len(slot.queue)
    aims = np.zeros(links)
    lone_weights = np.zeros(links)
    for k in range(links):
        if slot.most[k] > slot.least[k]:
            aims[k], lone_weights[k] = _alone(slot, k)
    candidates = _heaviest_first(lone_weights)
    if len(candidates) <= _MOST_ENUMERATED:
        power, weight = _best_of_all_sets(slot, aims, candidates)
    else:
        power, weight = _best_of_some_sets(slot, aims, candidates)
    polished, polished_weight = _climbed(slot, power, _LONG_CLIMB)
    return polished if polished_weight >= weight else power


@jitable
def _alone(slot: Slot, k: int) -> tuple[float, float]:
    aim = 0.0
    best = 0.0
    power = slot.most[k]
    for _ in range(_MOST_HALVINGS):
        sinr = sinr_at(slot.gain[k, k], slot.phi[k], slot.noise[k], power)
        earned = slot.queue[k] * success_terms(slot.curve, slot.parameter[k], sinr)[0]
        if earned <= _NEARLY_ALL * best:
            break
        weight = earned - slot.per_watt[k] * power
        best = max(best, weight)
        if weight >= _NEARLY_ALL * best:
            aim = sinr
        power /= 2.0
    return aim, best


@jitable
def _heaviest_first(weights: Array) -> Indices:
    left = weights.copy()
    order = np.flatnonzero(weights)
    for place in range(len(order)):
        order[place] = left.argmax()
        left[order[place]] = 0.0
    return order


@jitable
def _best_of_all_sets(slot: Slot, aims: Array, candidates: Indices) -> tuple[Array, float]:
    sends = np.zeros(len(aims), dtype=np.bool_)
    best, best_weight = _powers_of_set(slot, aims, sends)
    for number in range(1, 2 ** len(candidates)):
        for place in range(len(candidates)):
            sends[candidates[place]] = (number >> place) % 2 == 1
        power, weight = _powers_of_set(slot, aims, sends)
        if weight > best_weight:
            best, best_weight = power, weight
    return best, best_weight


@jitable
def _best_of_some_sets(slot: Slot, aims: Array, candidates: Indices) -> tuple[Array, float]:
    best_set = np.zeros(len(aims), dtype=np.bool_)
    best, best_weight = _powers_of_set(slot, aims, best_set)
    count = len(candidates)
    failures = 0
    for turn in range(2 * count * _MOST_PASSES):
        k = candidates[turn % count]
        sends = best_set.copy()
        sends[k] = not sends[k]
        failures += 1
        if failures > 2 * count:
            break
        if turn // count % 2 == 1:
            if best_set[k]:
                continue
            sends[_rival(slot, aims, best_set, k)] = False
        power, weight = _powers_of_set(slot, aims, sends)
        if weight > best_weight:
            best, best_weight, best_set = power, weight, sends
            failures = 1
    return best, best_weight


@jitable
def _rival(slot: Slot, aims: Array, sends: Mask, k: int) -> int:
    rival = k
    most = -1.0
    for j in range(len(sends)):
        if sends[j]:
            coupling = slot.gain[k, j] * slot.gain[j, k] / slot.gain[j, j]
            if coupling > most:
                most = coupling
                rival = j
    return rival


@jitable
def _powers_of_set(slot: Slot, aims: Array, sends: Mask) -> tuple[Array, float]:
    power = slot.least.copy()
    senders = np.flatnonzero(sends)
    for _ in range(_AIMING_ROUNDS):
        for k in senders:
            omega = slot.noise[k]
            for j in range(len(power)):
                if j != k:
                    omega += slot.gain[k, j] * power[j]
            needed = power_for_sinr(slot.gain[k, k], slot.phi[k], omega, aims[k])
            power[k] = min(max(needed, slot.least[k]), slot.most[k])
    return _climbed(slot, power, _SHORT_CLIMB)


@jitable
def _climbed(slot: Slot, start: Array, moves: int) -> tuple[Array, float]:
    power, weight = climb(slot, start, moves)
    if slot.level_powers.size == 0:
        return power, weight
    return climb_on_levels(slot, power)
