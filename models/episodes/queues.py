"""The links' queues, slot by slot.

In a slot, packets arrive, the links send, and then the oldest packets leave. A packet's delay counts both the slot in
which it arrived and the slot in which it left.

Where the success S is a probability, a packet arrives with the probability λ, and one leaves if the link's uniform
draw is below S. Where S can pass 1, as with `shannon`, the queue is a *fluid*: arrivals are Poisson with the mean λ,
and each slot serves S of the backlog.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.episodes.channel import Gains
from wattwait.models.episodes.totals import BATCHES, GROUPS, Totals, batch_of
from wattwait.models.network.cost_form import success_curve
from wattwait.models.network.curves import success_terms
from wattwait.models.network.network import Network
from wattwait.models.network.sinr import sinr_at
from wattwait.models.network.success import can_pass_one
from wattwait.models.support.arrays import Array, Indices, Mask, frozen
from wattwait.models.support.compiled import episode_kernel, jitable

LONGEST_DELAY = 2**14
"""A queue remembers when its packets arrived for this many slots. Older ones are *overdue*, and are only counted."""
_LONGEST_EXACT_DELAY = 256
_BIN_GROWTH = 1.01
"""Beyond the exact delays, each bin of the histogram ends at most this factor above the one before."""


def _bin_ends() -> Indices:
    steps = int(np.log(LONGEST_DELAY / _LONGEST_EXACT_DELAY) / np.log(_BIN_GROWTH)) + 2
    long_delays = np.geomspace(_LONGEST_EXACT_DELAY, LONGEST_DELAY, steps).round()
    return np.union1d(np.arange(1, _LONGEST_EXACT_DELAY), long_delays).astype(np.int64)


BIN_ENDS = frozen(_bin_ends())
"""The longest delay in each bin of the histogram, in slots. One more bin after these holds the overdue packets."""
_BIN_OF_DELAY = frozen(np.searchsorted(BIN_ENDS, np.arange(LONGEST_DELAY + 1)))


class Queues(NamedTuple):
    """The state of all links' queues, and the constants that their kernel needs."""

    curve: Any
    parameter: Array
    """These two are the success function, as in `CostForm`."""
    noise: Array
    is_fluid: bool
    slots: int
    bin_of_delay: Indices

    backlog: Array
    waiting: Array
    """Recent slots × links: the packets that arrived then and have not left. Slot t has the row t % LONGEST_DELAY."""
    oldest: Indices
    """No packet in `waiting` arrived before this slot."""
    overdue: Array
    last_empty: Indices
    """The latest slot at whose end the queue was empty."""
    delays: Array
    """Groups × links × bins: the packets that left, by their delay."""

    @property
    def interpreted(self) -> bool:
        """Whether the kernel must run as plain Python, because the success function is the user's own."""
        return not isinstance(self.curve, int)


class Sent(NamedTuple):
    """What the links did in some slots, as slots × links."""

    power: Array
    sinr: Array
    is_busy: Mask
    """Whether the link had anything to send."""


def empty_queues(network: Network, slots: int) -> Queues:
    """Return the queues at the start of an episode."""
    links = network.links
    curve, parameter = success_curve(network)
    return Queues(
        curve=curve,
        parameter=parameter,
        noise=network.noise,
        is_fluid=can_pass_one(network.success, links),
        slots=slots,
        bin_of_delay=_BIN_OF_DELAY,
        backlog=np.zeros(links),
        waiting=np.zeros((min(slots, LONGEST_DELAY), links)),
        oldest=np.zeros(links, dtype=np.int64),
        overdue=np.zeros(links),
        last_empty=np.full(links, -1),
        delays=np.zeros((GROUPS, links, len(BIN_ENDS) + 1)),
    )


def delays_at_end(queues: Queues) -> Array:
    """Return the histogram of delays after the last slot. A packet that is still waiting counts its time so far."""
    delays = queues.delays.copy()
    ages = np.arange(1, len(queues.waiting) + 1)
    rows = (queues.slots - ages) % LONGEST_DELAY
    np.add.at(delays[-1].T, _BIN_OF_DELAY[ages], queues.waiting[rows])
    delays[-1, :, -1] += queues.overdue
    return delays


@episode_kernel
def fill_sinr(gain: Array, phi: Array, noise: Array, power: Array, sinr: Array) -> None:
    """Put each link's SINR into `sinr`, for one slot's matrix of gains."""
    for k in range(len(power)):
        omega = noise[k]
        for j in range(len(power)):
            if j != k:
                omega += gain[k, j] * power[j]
        sinr[k] = sinr_at(gain[k, k], phi[k], omega, power[k])


@episode_kernel
def play_slots(
    queues: Queues,
    totals: Totals,
    first_slot: int,
    gains: Gains,
    arrivals: Array,
    uniforms: Array,
    power: Array,
    falls_silent: bool,
    sent: Sent,
) -> None:
    """Play a slot for each row of `arrivals` at these powers, and fill `sent`. With `falls_silent`, idle links rest."""
    # Numba counts a reference at each use of a tuple's array, which in these loops would take most of the time.
    backlog = queues.backlog
    is_busy = sent.is_busy
    sent_power = sent.power
    sinr = sent.sinr
    links = len(power)
    success = np.zeros(links)
    for row in range(len(arrivals)):
        slot = first_slot + row
        batch = batch_of(slot, queues.slots)
        _admit(queues, slot, arrivals[row])

        # The SINRs take most of the time, so they are worked out again only if a gain or a power has changed.
        has_changed = row == 0 or len(gains.gain) > 1
        for k in range(links):
            is_busy[row, k] = backlog[k] > 0.0
            sent_power[row, k] = power[k] if is_busy[row, k] or not falls_silent else 0.0
            has_changed = has_changed or sent_power[row, k] != sent_power[row - 1, k]
        if has_changed:
            entry = min(row, len(gains.gain) - 1)
            fill_sinr(gains.gain[entry], gains.phi[entry], queues.noise, sent_power[row], sinr[row])
            for k in range(links):
                success[k] = success_terms(queues.curve, queues.parameter[k], sinr[row, k])[0]
        else:
            for k in range(links):
                sinr[row, k] = sinr[row - 1, k]

        totals.slots[batch, 0] += 1.0
        for k in range(links):
            totals.power[batch, k] += sent_power[row, k]
            totals.sinr[batch, k] += sinr[row, k]
            totals.arrived[batch, k] += arrivals[row, k]
            totals.backlog[batch, k] += backlog[k]
            totals.busy[batch, k] += is_busy[row, k]
            totals.success[batch, k] += is_busy[row, k] * success[k]
        _serve(queues, slot, success, uniforms[row], totals.delivered[batch])


@jitable
def _admit(queues: Queues, slot: int, arrivals: Array) -> None:
    """Put a slot's new packets into the queues. Any that still wait in their row become overdue."""
    backlog = queues.backlog
    oldest = queues.oldest
    overdue = queues.overdue
    waiting = queues.waiting
    row = slot % LONGEST_DELAY
    for k in range(len(arrivals)):
        if backlog[k] == 0.0:
            oldest[k] = slot
        elif oldest[k] == slot - LONGEST_DELAY:
            overdue[k] += waiting[row, k]
            oldest[k] += 1
        waiting[row, k] = arrivals[k]
        backlog[k] += arrivals[k]


@jitable
def _serve(queues: Queues, slot: int, success: Array, uniforms: Array, delivered: Array) -> None:
    """Let each link's oldest packets leave, as far as its success allows. Note their delays, and add to `delivered`."""
    backlog = queues.backlog
    oldest = queues.oldest
    overdue = queues.overdue
    waiting = queues.waiting
    last_empty = queues.last_empty
    delays = queues.delays
    bin_of_delay = queues.bin_of_delay
    group = batch_of(slot, queues.slots) * GROUPS // BATCHES
    for k in range(len(success)):
        capacity = success[k] if queues.is_fluid else 1.0 * (uniforms[k] < success[k])
        served = min(capacity, backlog[k])
        backlog[k] -= served
        delivered[k] += served
        if backlog[k] == 0.0:
            last_empty[k] = slot
        if served == 0.0:
            continue

        # A fluid's parts need not add up to its backlog exactly, so a queue that empties lets them all go.
        to_go = np.inf if backlog[k] == 0.0 else served
        if overdue[k] > 0.0:
            leaving = min(to_go, overdue[k])
            overdue[k] -= leaving
            delays[group, k, -1] += leaving
            to_go -= leaving
        while to_go > 0.0 and oldest[k] <= slot:
            arrival = oldest[k]
            row = arrival % LONGEST_DELAY
            leaving = min(to_go, waiting[row, k])
            waiting[row, k] -= leaving
            delays[group, k, bin_of_delay[slot - arrival + 1]] += leaving
            to_go -= leaving
            if waiting[row, k] == 0.0:
                oldest[k] += 1
