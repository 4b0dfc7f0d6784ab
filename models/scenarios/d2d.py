"""Device-to-device pairs that reuse a cell's uplink. The base station stands at the origin."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.scenarios.deployment.cellular import CellularScenario
from wattwait.models.scenarios.deployment.geometry import check_size, drop_in_square, drop_near
from wattwait.models.scenarios.signals import EPSILON_HELP, FADING_HELP, rayleigh, with_hardware_error
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option


class Underlay(NamedTuple):
    """One draw of the cell and its pairs."""

    transmitters: Array
    """Where each link's transmitter stands. The cell's users come first, and then the pairs."""
    pair_receivers: Array
    """Where each pair's receiver stands."""
    station_gain: Array
    """The mean gains into one antenna of the station, as 1 × transmitters."""
    pair_gain: Array
    """The mean gains into the pairs' receivers, as pairs × transmitters."""
    to_station: Any
    """The complex channels into the station, as antennas × transmitters."""
    to_pairs: Any
    """The complex channels into the pairs' receivers, as pairs × transmitters."""


@dataclass(frozen=True, kw_only=True)
class D2d(CellularScenario):
    """One cell's uplink users, and device-to-device pairs on the same band.

    The station combines with c_k = h_k / ‖h_k‖, so its gains are G_kj = |c_kᴴ h_j|². A pair's are G_kj = |h_kj|².
    Then

        α_k = (1 − ε²) G_kk        φ_k = ε² G_kk        β_kj = G_kj

    The mean of G_kj over the fading is its path gain, except that a user's own G_kk is that times the antennas.
    """

    # UMa and UMi describe no path between two devices, so those keep the power law.
    power_law_options = ()

    users: int = option(4, "uplink users", assumed=True, ge=1)
    pairs: int = option(6, "device-to-device pairs", assumed=True, ge=1)
    antennas: int = option(32, "antennas of the base station", assumed=True, ge=1, le=4096)
    cell_side: float = option(500.0, "side of the cell, m", assumed=True, gt=0)
    min_distance: float = option(10.0, "least distance to the base station, m", assumed=True, ge=0)
    pair_distance: float = option(30.0, "greatest distance within a pair, m", assumed=True, gt=0)
    epsilon: float = option(0.1, EPSILON_HELP, ge=0, lt=1)
    fading: bool = option(True, FADING_HELP, assumed=True)

    def draw(self, rng: np.random.Generator) -> Underlay:
        """Place the devices, and draw their channels."""
        links = self.users + self.pairs
        check_size(links + self.antennas, links, numbers_per_gain=2)
        transmitters = drop_in_square(rng, links, self.cell_side, self.min_distance)
        pair_receivers = drop_near(rng, transmitters[self.users :], self.pair_distance)

        station = np.zeros((1, 2))
        station_gain = self.station_gain(rng, station, transmitters)
        pair_gain = self.path_gain(pair_receivers, transmitters)
        to_station = rayleigh(rng, np.repeat(station_gain, self.antennas, axis=0))
        to_pairs = rayleigh(rng, pair_gain)
        return Underlay(transmitters, pair_receivers, station_gain, pair_gain, to_station, to_pairs)

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        underlay = self.draw(rng)
        gain = self._faded_gain(underlay) if self.fading else self._mean_gain(underlay)

        station_of_each_user = np.zeros((self.users, 2))
        receivers = np.vstack([station_of_each_user, underlay.pair_receivers])
        keys = with_hardware_error(gain, self.epsilon)
        keys["positions"] = {"transmitters": underlay.transmitters, "receivers": receivers}
        return keys

    def _faded_gain(self, underlay: Underlay) -> Any:
        """Return G, as receivers × transmitters."""
        from_users = underlay.to_station[:, : self.users]
        combiners = from_users / np.linalg.norm(from_users, axis=0)
        after_combining = combiners.conj().T @ underlay.to_station
        return np.abs(np.vstack([after_combining, underlay.to_pairs])) ** 2

    def _mean_gain(self, underlay: Underlay) -> Array:
        """Return the mean of G over the fading."""
        # A combiner has unit norm and is independent of the other links' channels, so it hears them as one antenna.
        after_combining = np.repeat(underlay.station_gain, self.users, axis=0)
        after_combining[np.diag_indices(self.users)] *= self.antennas
        return np.vstack([after_combining, underlay.pair_gain])
