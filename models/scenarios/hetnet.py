"""A macro cell with small cells inside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.scenarios.deployment.geometry import PlanarScenario, check_size, drop_in_square, drop_near
from wattwait.models.scenarios.massive_mimo import matched_filter
from wattwait.models.scenarios.signals import EPSILON_HELP
from wattwait.models.support.options import option


@dataclass(frozen=True, kw_only=True)
class Hetnet(PlanarScenario):
    """The uplink of a macro cell and small cells on one band.

    The signal model is that of massive-mimo, with each station's own number of antennas. A user joins the station with
    the largest antennas × path gain.
    """

    users: int = option(6, "users anywhere in the macro cell", assumed=True, ge=1)
    small_cells: int = option(3, "number of small cells", assumed=True, ge=0)
    hotspot_users: int = option(2, "users around each small cell", assumed=True, ge=0)
    hotspot_radius: float = option(40.0, "how far from it they are, m", assumed=True, gt=0)
    antennas: int = option(64, "antennas of the macro station", assumed=True, ge=1)
    small_antennas: int = option(16, "antennas of a small cell", assumed=True, ge=1)
    cell_side: float = option(500.0, "side of the macro cell, m", assumed=True, gt=0)
    min_distance: float = option(10.0, "least distance from a macro user to its station, m", assumed=True, ge=0)
    tau: float = option(0.3, "τ, channel estimation error", ge=0, lt=1)
    epsilon: float = option(0.1, EPSILON_HELP, ge=0, lt=1)

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        check_size(self.small_cells + 1, self.users + self.small_cells * self.hotspot_users)
        small = drop_in_square(rng, self.small_cells, self.cell_side, self.cell_side / 4)
        stations = np.vstack([np.zeros((1, 2)), small])
        anywhere = drop_in_square(rng, self.users, self.cell_side, self.min_distance)
        users = np.vstack([anywhere, drop_near(rng, np.repeat(small, self.hotspot_users, axis=0), self.hotspot_radius)])
        gain = self.path_gain(stations, users)
        antennas = np.array([self.antennas] + [self.small_antennas] * self.small_cells)
        serving = (antennas[:, None] * gain).argmax(axis=0)
        positions = {"transmitters": users, "receivers": stations[serving]}
        return matched_filter(gain, serving, antennas[serving], self.tau, self.epsilon) | {"positions": positions}
