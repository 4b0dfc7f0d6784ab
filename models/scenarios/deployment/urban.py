"""The urban macro (UMa) and micro (UMi) path losses of 3GPP TR 38.901, sections 7.4.1 and 7.4.2, for users outdoors.

Each path has a line of sight (LOS) or none (NLOS), with a probability that depends on its length. Each case has its own
law for the loss, and its own spread of log-normal shadowing. Lengths are in m.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.support.arrays import Array

HIGHEST_USER = 13.0
"""Above this height UMa has more terms, and a random breakpoint."""
_NEAREST_USER = 10.0
"""The models start at this distance along the ground. A nearer user counts as this far away."""
_ALWAYS_LOS = 18
"""Up to this distance along the ground, every path has a line of sight."""
_USUAL_USER_HEIGHT = 1.5
_ENVIRONMENT_HEIGHT = 1
"""For the breakpoint, heights count from here."""
_LIGHT_PER_NANOSECOND = 0.3
_FAR_DB_PER_DECADE = 40
"""Past the breakpoint, the LOS loss grows by this much for each factor of 10 in distance."""


class LossLaw(NamedTuple):
    """A loss in dB: constant + per_distance · log10 d + per_frequency · log10 f, at the 3-D distance d and f GHz."""

    constant: float
    per_distance: float
    per_frequency: float

    def loss_db(self, log_distance: Array, carrier_ghz: float) -> Any:
        return self.constant + self.per_distance * log_distance + self.per_frequency * np.log10(carrier_ghz)


class UrbanModel(NamedTuple):
    """The constants of one of the report's models."""

    los: LossLaw
    nlos: LossLaw
    nlos_height_gain: float
    """The NLOS loss falls by this many dB for each metre that the user is above the usual height."""
    los_decay: float
    """The length over which the probability of a line of sight decays."""
    los_shadowing_db: float
    nlos_shadowing_db: float
    station_height: float
    """The height that the model was made for."""


URBAN_MODELS = {
    "uma": UrbanModel(
        los=LossLaw(28.0, 22.0, 20.0),
        nlos=LossLaw(13.54, 39.08, 20.0),
        nlos_height_gain=0.6,
        los_decay=63.0,
        los_shadowing_db=4.0,
        nlos_shadowing_db=6.0,
        station_height=25.0,
    ),
    "umi": UrbanModel(
        los=LossLaw(32.4, 21.0, 20.0),
        nlos=LossLaw(22.4, 35.3, 21.3),
        nlos_height_gain=0.3,
        los_decay=36.0,
        los_shadowing_db=4.0,
        nlos_shadowing_db=7.82,
        station_height=10.0,
    ),
}


class UrbanPathLoss(NamedTuple):
    """A model at one carrier and one pair of heights. Its methods take `ground`, the distances along the ground."""

    model: UrbanModel
    carrier_ghz: float
    station_height: float
    user_height: float

    def draw_gain(self, rng: np.random.Generator, ground: Array) -> Array:
        """Return the path gains. Each path draws its own line of sight and its own shadowing."""
        has_los = rng.random(ground.shape) < self._los_probability(ground)
        deviation = np.where(has_los, self.model.los_shadowing_db, self.model.nlos_shadowing_db)
        shadowing = deviation * rng.standard_normal(ground.shape)
        los, nlos = self.losses_db(ground)
        loss = np.where(has_los, los, nlos) + shadowing
        gain: Array = from_db(-loss)
        return gain

    def losses_db(self, ground: Array) -> tuple[Array, Array]:
        """Return the losses with a line of sight and without one, before shadowing."""
        model = self.model
        log_distance = self._log_distance(np.maximum(ground, _NEAREST_USER))

        # The report's second LOS formula is its first, continued from the breakpoint at the steeper slope.
        decades_past_breakpoint = np.maximum(log_distance - self._log_distance(self._breakpoint()), 0)
        los = model.los.loss_db(log_distance, self.carrier_ghz)
        los += (_FAR_DB_PER_DECADE - model.los.per_distance) * decades_past_breakpoint

        height_gain = model.nlos_height_gain * (self.user_height - _USUAL_USER_HEIGHT)
        nlos = model.nlos.loss_db(log_distance, self.carrier_ghz) - height_gain
        return los, np.maximum(los, nlos)

    def _los_probability(self, ground: Array) -> Array:
        nearness = _ALWAYS_LOS / np.maximum(ground, _ALWAYS_LOS)
        return nearness + np.exp(-ground / self.model.los_decay) * (1 - nearness)

    def _breakpoint(self) -> float:
        """Return the distance along the ground at which the LOS loss steepens: 4 h_station h_user f / c."""
        station_height = self.station_height - _ENVIRONMENT_HEIGHT
        user_height = self.user_height - _ENVIRONMENT_HEIGHT
        return 4 * station_height * user_height * self.carrier_ghz / _LIGHT_PER_NANOSECOND

    def _log_distance(self, ground: Array | float) -> Any:
        """Return log10 of the 3-D distance between the antennas."""
        return np.log10(np.hypot(ground, self.station_height - self.user_height))
