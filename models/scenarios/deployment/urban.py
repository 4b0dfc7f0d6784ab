"""The urban macro and micro path losses of 3GPP TR 38.901 (sections 7.4.1 and 7.4.2), for users outdoors."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.support.arrays import Array

HIGHEST_USER = 13.0
"""In m. Above it UMa has more terms, and a random breakpoint."""
_NEAREST_USER = 10.0
"""In m along the ground. The models start there."""


class UrbanModel(NamedTuple):
    """A triple (a, b, c) is a loss of a + b log d + c log f in dB, for the 3-D distance d in m and f in GHz."""

    los: tuple[float, float, float]
    nlos: tuple[float, float, float]
    nlos_height_gain: float
    """In dB for each metre that the user is above 1.5 m."""
    los_decay: float
    """In m."""
    los_shadowing_db: float
    nlos_shadowing_db: float
    station_height: float
    """The one that the model was made for, in m."""


URBAN_MODELS = {
    "uma": UrbanModel((28.0, 22.0, 20.0), (13.54, 39.08, 20.0), 0.6, 63.0, 4.0, 6.0, 25.0),
    "umi": UrbanModel((32.4, 21.0, 20.0), (22.4, 35.3, 21.3), 0.3, 36.0, 4.0, 7.82, 10.0),
}


class UrbanPathLoss(NamedTuple):
    """A model at one carrier and pair of heights. Its methods take distances along the ground, in m."""

    model: UrbanModel
    carrier_ghz: float
    station_height: float
    user_height: float

    def los_probability(self, ground: Array) -> Array:
        near = 18 / np.maximum(ground, 18)
        return near + np.exp(-ground / self.model.los_decay) * (1 - near)

    def losses_db(self, ground: Array) -> tuple[Array, Array]:
        """With a line of sight and without, before shadowing."""
        rise = self.station_height - self.user_height
        log_distance = np.log10(np.hypot(np.maximum(ground, _NEAREST_USER), rise))
        los, nlos = (
            a + b * log_distance + c * np.log10(self.carrier_ghz) for a, b, c in (self.model.los, self.model.nlos)
        )
        # Heights count from 1 m, and light goes 0.3 m in a nanosecond.
        breakpoint_distance = 4 * (self.station_height - 1) * (self.user_height - 1) * self.carrier_ghz / 0.3
        # The report's second formula is the first, continued from the breakpoint at 40 dB a decade.
        los += (40 - self.model.los[1]) * np.maximum(log_distance - np.log10(np.hypot(breakpoint_distance, rise)), 0)
        return los, np.maximum(los, nlos - self.model.nlos_height_gain * (self.user_height - 1.5))

    def draw_gain(self, rng: np.random.Generator, ground: Array) -> Array:
        """Each path draws its own line of sight and shadowing."""
        has_los = rng.random(ground.shape) < self.los_probability(ground)
        deviation = np.where(has_los, self.model.los_shadowing_db, self.model.nlos_shadowing_db)
        loss = np.where(has_los, *self.losses_db(ground)) + deviation * rng.standard_normal(ground.shape)
        gain: Array = from_db(-loss)
        return gain
