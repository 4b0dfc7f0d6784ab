"""A macro cell with small cells inside it. The macro station is station 0, and stands at the origin."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.base import Unstated
from wattwait.models.scenarios.deployment.cellular import CellularScenario
from wattwait.models.scenarios.deployment.direction import DIRECTION_HELP, check_downlink_size, positions
from wattwait.models.scenarios.deployment.geometry import check_size, drop_in_square, drop_near
from wattwait.models.scenarios.matched_filters import downlink_keys, uplink_keys
from wattwait.models.scenarios.signals import EPSILON_HELP
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option

_SMALL_CELL_KEEP_OUT = 1 / 4
"""A small cell is at least this share of the macro cell's side away from the macro station."""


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
            self.leave_unused(("small_power_db",), cause="direction=uplink", remedy="set direction=downlink")

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        links = self.users + self.small_cells * self.hotspot_users
        check_size(self.small_cells + 1, links)
        check_downlink_size(self.direction, links)

        macro_station = np.zeros((1, 2))
        small_stations = drop_in_square(rng, self.small_cells, self.cell_side, _SMALL_CELL_KEEP_OUT * self.cell_side)
        stations = np.vstack([macro_station, small_stations])
        users = self._place_users(rng, small_stations)

        macro_gain = self.station_gain(rng, macro_station, users)
        small_gain = self.station_gain(rng, small_stations, users, micro_height=self.small_height)
        gain = np.vstack([macro_gain, small_gain])
        antennas = self._by_station(macro=self.antennas, small=self.small_antennas)
        serving = (antennas[:, None] * gain).argmax(axis=0)

        keys = uplink_keys(gain, serving, antennas[serving], self.tau, self.epsilon)
        if self.direction == "downlink":
            station_power = self.p_max * self._by_station(macro=1, small=from_db(self.small_power_db))
            keys = downlink_keys(keys, station_power)
        return keys | positions(self.direction, users, stations[serving])

    def _place_users(self, rng: np.random.Generator, small_stations: Array) -> Array:
        """Return the users' positions: first those anywhere in the macro cell, and then those of each hotspot."""
        anywhere = drop_in_square(rng, self.users, self.cell_side, self.min_distance)
        hotspot_centres = np.repeat(small_stations, self.hotspot_users, axis=0)
        in_hotspots = drop_near(rng, hotspot_centres, self.hotspot_radius)
        return np.vstack([anywhere, in_hotspots])

    def _by_station(self, *, macro: float, small: float) -> Array:
        """Return an array with the macro station's value, and then the same value for every small cell."""
        return np.repeat([macro, small], [1, self.small_cells])
