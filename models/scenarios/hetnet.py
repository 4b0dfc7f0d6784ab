"""A macro cell with small cells inside it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.base import Unstated
from wattwait.models.scenarios.deployment.cellular import CellularScenario
from wattwait.models.scenarios.deployment.direction import DIRECTION_HELP, check_downlink_size, positions
from wattwait.models.scenarios.deployment.geometry import check_size, drop_in_square, drop_near
from wattwait.models.scenarios.massive_mimo import as_downlink, matched_filter
from wattwait.models.scenarios.signals import EPSILON_HELP
from wattwait.models.support.options import option


@dataclass(frozen=True, kw_only=True)
class Hetnet(CellularScenario):
    """A macro cell and small cells on one band.

    The signal model is that of massive-mimo, with each station's own number of antennas. A user joins the station with
    the largest antennas × path gain, in either direction.
    """

    urban_options = (*CellularScenario.urban_options, "small_height")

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
    direction: Literal["uplink", "downlink"] = option("uplink", DIRECTION_HELP, assumed=True)
    small_power_db: float = option(
        Unstated(-10.0), "a small cell's downlink budget over the macro station's, dB", assumed=True, ge=-100, le=100
    )
    small_height: float = option(
        Unstated(10.0), "of a small cell, which follows umi under both uma and umi, m", assumed=True, ge=2, le=150
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.direction == "uplink":
            self.leave_unused(("small_power_db",), "direction=uplink", "set direction=downlink")

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        links = self.users + self.small_cells * self.hotspot_users
        check_size(self.small_cells + 1, links)
        check_downlink_size(self.direction, links)
        small = drop_in_square(rng, self.small_cells, self.cell_side, self.cell_side / 4)
        stations = np.vstack([np.zeros((1, 2)), small])
        anywhere = drop_in_square(rng, self.users, self.cell_side, self.min_distance)
        users = np.vstack([anywhere, drop_near(rng, np.repeat(small, self.hotspot_users, axis=0), self.hotspot_radius)])
        macro_gain = self.station_gain(rng, stations[:1], users)
        gain = np.vstack([macro_gain, self.station_gain(rng, small, users, micro_height=self.small_height)])
        antennas = np.array([self.antennas] + [self.small_antennas] * self.small_cells)
        serving = (antennas[:, None] * gain).argmax(axis=0)
        keys = matched_filter(gain, serving, antennas[serving], self.tau, self.epsilon)
        if self.direction == "downlink":
            keys = as_downlink(keys, self.p_max * np.array([1] + [from_db(self.small_power_db)] * self.small_cells))
        return keys | positions(self.direction, users, stations[serving])
