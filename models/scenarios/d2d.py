"""Device-to-device pairs that reuse a cell's uplink."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.scenarios.deployment.cellular import CellularScenario
from wattwait.models.scenarios.deployment.geometry import check_size, drop_in_square, drop_near
from wattwait.models.scenarios.signals import EPSILON_HELP, rayleigh, with_hardware_error
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option


class Underlay(NamedTuple):
    transmitters: Array
    """The cell's users, then the pairs."""
    pair_receivers: Array
    to_station: Any
    """Antennas × transmitters."""
    to_pairs: Any
    """Pairs × transmitters."""


@dataclass(frozen=True, kw_only=True)
class D2d(CellularScenario):
    """One cell's uplink users, and device-to-device pairs on the same band.

    The station combines with c_k = h_k / ‖h_k‖, so its gains are G_kj = |c_kᴴ h_j|². A pair's are G_kj = |h_kj|².
    Then α_k = (1 − ε²) G_kk, φ_k = ε² G_kk and β_kj = G_kj.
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

    def draw(self, rng: np.random.Generator) -> Underlay:
        links = self.users + self.pairs
        check_size(2 * (links + self.antennas), links)
        transmitters = drop_in_square(rng, links, self.cell_side, self.min_distance)
        receivers = drop_near(rng, transmitters[self.users :], self.pair_distance)
        mean_gain = self.station_gain(rng, np.zeros((1, 2)), transmitters)
        to_station = rayleigh(rng, np.repeat(mean_gain, self.antennas, axis=0))
        return Underlay(transmitters, receivers, to_station, rayleigh(rng, self.path_gain(receivers, transmitters)))

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        drawn = self.draw(rng)
        own = drawn.to_station[:, : self.users]
        combined = (own / np.linalg.norm(own, axis=0)).conj().T @ drawn.to_station
        receivers = np.vstack([np.zeros((self.users, 2)), drawn.pair_receivers])
        positions = {"transmitters": drawn.transmitters, "receivers": receivers}
        return with_hardware_error(np.abs(np.vstack([combined, drawn.to_pairs])) ** 2, self.epsilon) | {
            "positions": positions
        }
