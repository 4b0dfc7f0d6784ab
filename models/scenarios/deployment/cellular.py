"""The choice of path loss between base stations and users: the power law, or one of the urban models.

Each choice has options of its own. Those of the other choice are refused, since they would silently do nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from wattwait.models.scenarios.base import Unstated
from wattwait.models.scenarios.deployment.geometry import PlanarScenario, distances
from wattwait.models.scenarios.deployment.urban import HIGHEST_USER, URBAN_MODELS, UrbanPathLoss
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option


@dataclass(frozen=True, kw_only=True)
class CellularScenario(PlanarScenario):
    """A scenario with base stations, whose paths may follow 3GPP TR 38.901 in place of the power law."""

    power_law_options: ClassVar[tuple[str, ...]] = ("path_loss_exponent", "reference_gain_db", "reference_distance")
    """The options that uma and umi leave unused."""
    urban_options: ClassVar[tuple[str, ...]] = ("carrier_ghz", "station_height", "user_height")
    """The options that the power law leaves unused."""

    path_loss: Literal["power-law", "uma", "umi"] = option(
        "power-law", "between stations and users: power-law, or uma or umi of 3GPP TR 38.901", assumed=True
    )
    # `Unstated` marks a default, so that it can be told from the same number given by the user.
    carrier_ghz: float = option(Unstated(3.5), "carrier frequency of uma and umi, GHz", assumed=True, ge=0.5, le=100)
    station_height: float | None = option(None, "in m; by default 25 for uma, 10 for umi", assumed=True, ge=2, le=150)
    user_height: float = option(Unstated(1.5), "for uma and umi, m", assumed=True, ge=1.5, le=HIGHEST_USER)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.is_urban:
            self.leave_unused(self.urban_options, cause="path_loss=power-law", remedy="set path_loss to uma or umi")
            return
        self.leave_unused(self.power_law_options, cause=f"path_loss={self.path_loss}", remedy="set path_loss=power-law")
        if not self.station_height:
            self.settle("station_height", URBAN_MODELS[self.path_loss].station_height)

    @property
    def is_urban(self) -> bool:
        return self.path_loss in URBAN_MODELS

    def station_gain(
        self,
        rng: np.random.Generator,
        stations: Array,
        users: Array,
        period: Array | None = None,
        micro_height: float | None = None,
    ) -> Array:
        """Return the path gains, as stations × users. `period` is as in `distances`.

        With `micro_height` the stations are small cells of that height, which follow UMi and never UMa.
        """
        if not self.is_urban:
            return self.path_gain(stations, users, period)
        gain = np.empty((len(stations), len(users)))
        # It is filled row by row, since a city's matrix is 100 MB.
        for station, row in enumerate(self.station_rows(rng, stations, users, period, micro_height)):
            gain[station] = row
        return gain

    def station_rows(
        self,
        rng: np.random.Generator,
        stations: Array,
        users: Array,
        period: Array | None = None,
        micro_height: float | None = None,
    ) -> Iterator[Array]:
        """Yield the rows of `station_gain`, making each only when it is needed."""
        if not self.is_urban:
            for station in stations:
                yield self.path_gain(station[None], users, period)[0]
            return
        path_loss = self._urban_path_loss(micro_height)
        # The paths draw from a stream of their own, so that a seed's fading is the same under every path loss.
        (stream,) = rng.spawn(1)
        for station in stations:
            ground = distances(station[None], users, period)[0]
            yield path_loss.draw_gain(stream, ground)

    def _urban_path_loss(self, micro_height: float | None) -> UrbanPathLoss:
        if micro_height:
            return UrbanPathLoss(URBAN_MODELS["umi"], self.carrier_ghz, micro_height, self.user_height)
        assert self.station_height is not None
        return UrbanPathLoss(URBAN_MODELS[self.path_loss], self.carrier_ghz, self.station_height, self.user_height)
