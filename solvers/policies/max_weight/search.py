"""The search for the powers of the most weight in one slot. It is deterministic, and proves nothing.

The weight can have a local maximum for each set of links that send, so this is a beam search over those sets. It takes
the links in turn, starting with the one that would have the most weight alone. It tries adding the link to each of the
best few sets so far. Each new set gets powers that suit its links, and a short climb from there. So does the set of all
links, from their full powers. The best of them all then gets a long climb.
"""

import numpy as np

from wattwait.models.network.curves import success_terms
from wattwait.models.network.sinr import power_for_sinr, sinr_at
from wattwait.models.support.arrays import Array, Indices, Mask
from wattwait.models.support.compiled import episode_kernel, jitable
from wattwait.solvers.policies.max_weight.climbing import climb
from wattwait.solvers.policies.max_weight.levels import move_in_pairs, move_singly
from wattwait.solvers.policies.max_weight.slot import Slot, weight_of

_SETS_KEPT = 8
_SHORT_CLIMB = 10
_LONG_CLIMB = 60
"""These two count moves."""
_AIMING_ROUNDS = 3
_NEARLY_ALL = 0.9
"""A link aims at the least SINR that would give it this share of its weight alone."""
_MOST_HALVINGS = 200
"""This covers 600 dB. It ends the scan of a success function that does not fall to 0."""


@episode_kernel
def heaviest_powers(slot: Slot) -> Array:
    """Return the allowed powers of the most weight that the search finds."""
    busy = np.flatnonzero(slot.most > slot.least)
    power, weight = _beam_search(slot)
    # Many links together can beat one, though each would do more harm than good if it were the first to join that one.
    crowded, crowded_weight = _climbed(slot, slot.most, busy, 2 * _SHORT_CLIMB)
    if crowded_weight > weight:
        power = crowded
        weight = crowded_weight

    polished, polished_weight = _climbed(slot, power, busy, _LONG_CLIMB)
    if polished_weight >= weight:
        power = polished
    if slot.level_powers.size > 0:
        return move_in_pairs(slot, power, busy)
    return _without_useless_links(slot, power)


@jitable
def _beam_search(slot: Slot) -> tuple[Array, float]:
    """Return the powers of the best set of senders that it finds, and their weight."""
    links = len(slot.queue)
    aims = np.zeros(links)
    lone_weights = np.zeros(links)
    for k in range(links):
        if slot.most[k] > slot.least[k]:
            aims[k], lone_weights[k] = _alone(slot, k)

    # Each row is a set. It begins with the empty set, and a row with a weight of −∞ is free.
    sets = np.zeros((_SETS_KEPT, links), dtype=np.bool_)
    weights = np.full(_SETS_KEPT, -np.inf)
    best, best_weight = _powers_of_set(slot, aims, sets[0])
    weights[0] = best_weight
    while lone_weights.max() > 0.0:
        # Interference only does harm, so this is about the most that the links still to come can add to a set.
        promise = lone_weights.sum() / _NEARLY_ALL
        k = int(lone_weights.argmax())
        lone_weights[k] = 0.0
        earlier_sets = sets.copy()
        earlier_weights = weights.copy()
        for row in range(_SETS_KEPT):
            if earlier_weights[row] + promise <= best_weight:
                continue
            earlier_sets[row, k] = True
            power, weight = _powers_of_set(slot, aims, earlier_sets[row])
            if weight > best_weight:
                best = power
                best_weight = weight
            worst = weights.argmin()
            if weight > max(earlier_weights[row], weights[worst]):
                weights[worst] = weight
                for j in range(links):
                    sets[worst, j] = earlier_sets[row, j]
    return best, best_weight


@jitable
def _alone(slot: Slot, k: int) -> tuple[float, float]:
    """Return the SINR that link k aims at, and about the most weight that it would have alone."""
    aim = 0.0
    best_weight = 0.0
    power = slot.most[k]
    for _ in range(_MOST_HALVINGS):
        sinr = sinr_at(slot.gain[k, k], slot.phi[k], slot.noise[k], power)
        earned = slot.queue[k] * success_terms(slot.curve, slot.parameter[k], sinr)[0]
        if earned <= _NEARLY_ALL * best_weight:
            break
        weight = earned - slot.per_watt[k] * power
        best_weight = max(best_weight, weight)
        if weight >= _NEARLY_ALL * best_weight:
            aim = sinr
        power /= 2.0
    return aim, best_weight


@jitable
def _powers_of_set(slot: Slot, aims: Array, sends: Mask) -> tuple[Array, float]:
    """Return good powers for this set of senders, and their weight. The climb starts where they track their aims."""
    start = slot.least.copy()
    senders = np.flatnonzero(sends)
    for _ in range(_AIMING_ROUNDS):
        for k in senders:
            omega = slot.noise[k]
            for j in range(len(start)):
                if j != k:
                    omega += slot.gain[k, j] * start[j]
            needed = power_for_sinr(slot.gain[k, k], slot.phi[k], omega, aims[k])
            start[k] = min(max(needed, slot.least_on[k]), slot.most[k])
    return _climbed(slot, start, senders, _SHORT_CLIMB)


@jitable
def _climbed(slot: Slot, start: Array, movers: Indices, moves: int) -> tuple[Array, float]:
    """Return the powers after a climb of so many moves, and their weight. On any levels, the `movers` then go on."""
    power, weight = climb(slot, start, moves)
    if slot.level_powers.size == 0:
        return power, weight
    return move_singly(slot, power, movers)


@jitable
def _without_useless_links(slot: Slot, start: Array) -> Array:
    """Switch off each link that adds no weight. A climb moves by factors, so it only takes such a power near to 0."""
    power = start.copy()
    sinr = np.empty(len(power))
    weight = weight_of(slot, power, sinr)
    for k in np.flatnonzero(start):
        power[k] = 0.0
        weight_without = weight_of(slot, power, sinr)
        if weight_without >= weight:
            weight = weight_without
        else:
            power[k] = start[k]
    return power
