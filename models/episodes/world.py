"""One episode as it is played: what a policy may see of a slot, and what the slot makes of its powers.

Gains and random numbers are drawn for a *block* of slots at a time, since drawing them slot by slot is slow. They come
out the same for any size of block, and whatever the powers are.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wattwait.models.episodes.channel import Channel, Gains, channel_of, with_gains
from wattwait.models.episodes.episode import Draws, Episode, stream
from wattwait.models.episodes.queues import Sent, empty_queues, fill_sinr, play_slots
from wattwait.models.episodes.totals import batch_of, first_slot_of, new_totals
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import MeasuredPoint, OperatingPoint
from wattwait.models.problem import Problem, cost_at, own_criterion
from wattwait.models.support.arrays import Array

Observation = dict[str, Array]
"""What a policy sees in a slot: `gain`, `queue`, and the last slot's `power` and `sinr`."""

_GAINS_PER_BLOCK = 2**15


class Played(NamedTuple):
    """Some slots in a row that have been played at one choice of powers."""

    first_slot: int
    gains: Gains
    sent: Sent

    def network_in(self, row: int, network: Network) -> Network:
        """Return the network with the true gains of one of these slots, by its row."""
        gain, phi = self.gains.part(row, 1)
        return with_gains(network, gain[0], phi[0])


class World(ABC):
    """The state of an episode. It takes powers that are known to be in range, and keeps only sums of what they did."""

    def __init__(self, problem: Problem, episode: Episode, channel: Channel) -> None:
        links = problem.network.links
        self.problem = problem
        self.episode = episode
        self.slot = 0
        """The slot that is played next."""
        self.totals = new_totals(links)
        self.last_power = np.zeros(links)

        self._channel = channel
        self._earlier_gains = deque(channel.earlier_slots(episode.csi_delay), maxlen=episode.csi_delay)
        self._last_sinr = np.zeros(links)
        self._block = range(0)
        """The slots for which all is drawn. The next slot is always among them."""
        self._draw_block()

    @property
    def is_over(self) -> bool:
        return self.slot == self.episode.slots

    def observe(self) -> Observation:
        """Return what a policy may see of the next slot. The arrays are new, so none leads to a later slot."""
        row = self.slot - self._block.start
        gain = self._earlier_gains[0] if self._earlier_gains else self._gains.part(row, 1).gain[0]
        return {
            "gain": gain.copy(),
            "queue": self._queue_lengths(row),
            "power": self.last_power.copy(),
            "sinr": self._last_sinr.copy(),
        }

    def play(self, power: Array) -> Played:
        """Play the next slot at these powers."""
        return self._play(power, count=1, falls_silent=False)

    def hold(self, power: Array, *, falls_silent: bool = False) -> Iterator[Played]:
        """Play all the remaining slots at these powers. With `falls_silent`, an empty queue's link sends nothing."""
        while not self.is_over:
            count = min(self._block.stop, self.episode.slots) - self.slot
            yield self._play(power, count, falls_silent=falls_silent)

    def _play(self, power: Array, count: int, *, falls_silent: bool) -> Played:
        row = self.slot - self._block.start
        shape = (count, len(power))
        sent = Sent(power=np.empty(shape), sinr=np.empty(shape), is_busy=np.empty(shape, dtype=bool))
        played = Played(self.slot, self._gains.part(row, count), sent)
        self._send(played, row, power, falls_silent=falls_silent)

        if self._earlier_gains:
            self._earlier_gains.extend(played.gains.gain)
        self.last_power = sent.power[-1]
        self._last_sinr = sent.sinr[-1]
        self.slot += count
        if self.slot == self._block.stop:
            self._draw_block()
        return played

    def _draw_block(self) -> None:
        # There is a slot more than is played, so that the end of the episode can be observed too.
        slots_left = self.episode.slots + 1 - self.slot
        links = self.problem.network.links
        numbers_per_slot = links if self.episode.is_steady else links**2
        count = min(slots_left, max(1, _GAINS_PER_BLOCK // numbers_per_slot))
        self._block = range(self.slot, self.slot + count)
        self._gains = self._channel.next_slots(count)
        self._draw_traffic(count)

    @abstractmethod
    def _draw_traffic(self, count: int) -> None:
        """Draw whatever else a block of so many slots needs."""

    @abstractmethod
    def _queue_lengths(self, row: int) -> Array:
        """Return each link's backlog in the next slot, which has this row in the block, with its new packets."""

    @abstractmethod
    def _send(self, played: Played, row: int, power: Array, *, falls_silent: bool) -> None:
        """Fill `played.sent`, and add its slots to the totals. The first of them has this row in the block."""


def world_of(problem: Problem, episode: Episode, channel: Channel | None = None) -> World:
    """Return an episode at its start. By default its gains are those that its settings give."""
    kind = QueueWorld if problem.objective.description.has_queues else FullBufferWorld
    return kind(problem, episode, channel or channel_of(problem.network, episode))


class QueueWorld(World):
    """An episode of `mean` or `max`, in which packets arrive and wait. The queues start empty."""

    def __init__(self, problem: Problem, episode: Episode, channel: Channel) -> None:
        network = problem.network
        self.queues = empty_queues(network, episode.slots)
        self._rng_of_arrivals = stream(network, episode, Draws.ARRIVALS)
        self._rng_of_deliveries = stream(network, episode, Draws.DELIVERIES)
        super().__init__(problem, episode, channel)

    def _draw_traffic(self, count: int) -> None:
        arrival = self.problem.network.arrival
        shape = (count, len(arrival))
        if self.queues.is_fluid:
            self._arrivals = self._rng_of_arrivals.poisson(arrival, shape).astype(np.float64)
        else:
            self._arrivals = (self._rng_of_arrivals.random(shape) < arrival).astype(np.float64)
        self._uniforms = self._rng_of_deliveries.random(shape)

    def _queue_lengths(self, row: int) -> Array:
        lengths: Array = self.queues.backlog + self._arrivals[row]
        return lengths

    def _send(self, played: Played, row: int, power: Array, *, falls_silent: bool) -> None:
        rows = slice(row, row + len(played.sent.power))
        arrivals = self._arrivals[rows]
        uniforms = self._uniforms[rows]
        play_slots(
            self.queues, self.totals, self.slot, played.gains, arrivals, uniforms, power, falls_silent, played.sent
        )


class FullBufferWorld(World):
    """An episode in which every link always has something to send. Each slot has the value of its powers and gains."""

    def __init__(self, problem: Problem, episode: Episode, channel: Channel) -> None:
        self.last_value = 0.0
        """The value of the latest slot."""
        super().__init__(problem, episode, channel)

    def _draw_traffic(self, count: int) -> None:
        """Draw nothing, since no packet is counted."""

    def _queue_lengths(self, row: int) -> Array:
        return np.ones(self.problem.network.links)

    def _send(self, played: Played, row: int, power: Array, *, falls_silent: bool) -> None:
        network = self.problem.network
        gains = played.gains
        sent = played.sent
        sent.power[:] = power
        sent.is_busy[:] = True
        # Slots that share their gains are all alike, so one of them stands for the others.
        slots_per_entry = len(sent.power) // len(gains.gain)
        for entry in range(len(gains.gain)):
            fill_sinr(gains.gain[entry], gains.phi[entry], network.noise, power, sent.sinr[entry])
            self._add(point_in(self.problem, played, entry), played.first_slot + entry, slots_per_entry)
        sent.sinr[len(gains.gain) :] = sent.sinr[0]

    def _add(self, point: OperatingPoint, first_slot: int, count: int) -> None:
        """Add to the totals `count` slots in a row that all have this operating point."""
        problem = replace(self.problem, network=point.network) if own_criterion(self.problem) else self.problem
        self.last_value = float(problem.objective.description.value_of(cost_at(problem, point).value))
        totals = self.totals
        slot = first_slot
        while slot < first_slot + count:
            batch = batch_of(slot, self.episode.slots)
            in_batch = min(first_slot + count, first_slot_of(batch + 1, self.episode.slots)) - slot
            totals.slots[batch, 0] += in_batch
            totals.value[batch, 0] += in_batch * self.last_value
            totals.power[batch] += in_batch * point.power
            totals.sinr[batch] += in_batch * point.sinr
            totals.delivered[batch] += in_batch * point.rate.value
            slot += in_batch


def point_in(problem: Problem, played: Played, row: int) -> OperatingPoint:
    """Return the operating point of a slot that was played, by its row."""
    power = played.sent.power[row]
    if own_criterion(problem):
        # A user's objective may read the gains. A built-in one needs only the SINRs, which is far quicker.
        return OperatingPoint(played.network_in(row, problem.network), power, slopes=False)
    return MeasuredPoint(problem.network, power, played.sent.sinr[row])
