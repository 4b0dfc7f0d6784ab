"""The gains of an episode's slots: steady, fading, or recorded.

Under fading, each path has a complex amplitude h of unit power, and its gain is the network's own times |h|². From one
slot to the next,

    h′ = r h + √(1 − r²) e

where r is the correlation and e is a new complex normal number of unit power.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from wattwait.models.episodes.episode import Draws, Episode, stream
from wattwait.models.episodes.paths import gain_matrix, path_numbers
from wattwait.models.network.interference import Interference, from_matrix
from wattwait.models.network.network import Network, variant_of
from wattwait.models.support.arrays import Array, Indices, frozen
from wattwait.models.support.compiled import episode_kernel

_PART_DEVIATION = float(np.sqrt(0.5))
"""The real and the imaginary part of an amplitude each hold half its power."""


class Gains(NamedTuple):
    """The gains of some slots in a row. If they never change, there is one entry for all of those slots."""

    gain: Array
    """Slots × receivers × transmitters, with α on each diagonal."""
    phi: Array
    """Slots × links."""

    def part(self, first: int, count: int) -> "Gains":
        """Return the gains of `count` of these slots, from the one at the index `first`."""
        if len(self.gain) == 1:
            return self
        return Gains(self.gain[first : first + count], self.phi[first : first + count])


class Channel(ABC):
    """The source of one episode's gains."""

    @abstractmethod
    def next_slots(self, count: int) -> Gains:
        """Return the gains of the next slots."""

    def earlier_slots(self, count: int) -> list[Array]:
        """Return the gain matrices of the slots before the episode, oldest first, or none if they never change."""
        return []


def channel_of(network: Network, episode: Episode) -> Channel:
    return Steady(network) if episode.is_steady else Fading(network, episode)


class Steady(Channel):
    """The network's own gains, in every slot."""

    def __init__(self, network: Network) -> None:
        self._gains = Gains(gain_matrix(network)[None], np.array([network.phi]))

    def next_slots(self, count: int) -> Gains:
        return self._gains


class Fading(Channel):
    """Rayleigh fading around the network's gains."""

    def __init__(self, network: Network, episode: Episode) -> None:
        assert episode.fading is not None
        self._network = network
        self._correlation = episode.fading
        self._mean_gain = gain_matrix(network)
        self._path = path_numbers(network)
        self._rng = stream(network, episode, Draws.FADING)
        self._rng_of_earlier = stream(network, episode, Draws.EARLIER_FADING)
        self._amplitude = _PART_DEVIATION * self._rng.standard_normal((self._path.max() + 1, 2))
        """The real and the imaginary part of each path's h, in the next slot."""
        self._first_amplitude = self._amplitude.copy()

    def next_slots(self, count: int) -> Gains:
        fades = self._fades(self._amplitude, self._rng, count)
        # Self-interference comes by the link's own path.
        phi = self._network.phi * fades.diagonal(axis1=1, axis2=2)
        return Gains(self._mean_gain * fades, phi)

    def earlier_slots(self, count: int) -> list[Array]:
        # The process looks the same backward in time. Drawing it so leaves the episode's own gains alike at any delay.
        _first_slot, *newest_first = self._fades(self._first_amplitude.copy(), self._rng_of_earlier, count + 1)
        return [self._mean_gain * fades for fades in reversed(newest_first)]

    def _fades(self, amplitude: Array, rng: np.random.Generator, count: int) -> Array:
        innovations = rng.standard_normal((count, *amplitude.shape))
        return _fade(amplitude, innovations, self._correlation, self._path)


class Recorded(Channel):
    """A trace of gains, one entry for each slot. Before its start and after its end, the nearest entry stands."""

    def __init__(self, trace: Gains) -> None:
        self._trace = trace
        self._slot = 0

    def next_slots(self, count: int) -> Gains:
        slots = np.arange(self._slot, self._slot + count)
        self._slot += count
        return Gains(*(gains.take(slots, axis=0, mode="clip") for gains in self._trace))

    def earlier_slots(self, count: int) -> list[Array]:
        return [self._trace.gain[0] for _ in range(count)]


class WithoutInterference(Channel):
    """Another channel's direct gains, with no cross gains."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel

    def next_slots(self, count: int) -> Gains:
        gain, phi = self._channel.next_slots(count)
        return Gains(gain * np.eye(gain.shape[1]), phi)


@episode_kernel
def _fade(amplitude: Array, innovations: Array, correlation: float, path: Indices) -> Array:
    """Return each gain's |h|² in this slot and the following ones, and move `amplitude` on past them."""
    slots = len(innovations)
    links = len(path)
    weight_of_new = _PART_DEVIATION * np.sqrt(1.0 - correlation * correlation)
    fades = np.empty((slots, links, links))
    for slot in range(slots):
        for k in range(links):
            for j in range(links):
                fades[slot, k, j] = amplitude[path[k, j], 0] ** 2 + amplitude[path[k, j], 1] ** 2
        for number in range(len(amplitude)):
            for part in range(2):
                kept = correlation * amplitude[number, part]
                amplitude[number, part] = kept + weight_of_new * innovations[slot, number, part]
    return fades


def with_gains(network: Network, gain: Array, phi: Array | None = None) -> Network:
    """Return the network as it is in a slot with this gain matrix. Unless φ is given, it has faded as α has."""
    alpha = gain.diagonal().copy()
    if phi is None:
        phi = network.phi * alpha / np.where(network.alpha > 0, network.alpha, 1.0)
    changes = {
        "alpha": frozen(alpha),
        "phi": frozen(phi.copy()),
        "interference": _cross_gains(network.interference, gain),
        "_alpha_from": None,
    }
    return variant_of(network, changes)


def _cross_gains(mean: Interference, gain: Array) -> Interference:
    """Return a slot's β, stored by the same stations as the mean one, since the bounds rely on those."""
    if not mean.shares_stations:
        return from_matrix(gain.copy())
    links = np.arange(len(gain))
    are_mates = mean.serving[:, None] == mean.serving
    outer = np.zeros((mean.stations, len(gain)))
    outer[mean.serving] = np.where(are_mates, 0.0, gain)

    are_mates[links, links] = False
    own = np.where(are_mates.any(axis=0), gain[are_mates.argmax(axis=0), links], gain.diagonal())
    return Interference(frozen(outer), frozen(own), mean.serving)
