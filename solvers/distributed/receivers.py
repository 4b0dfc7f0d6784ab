"""The SINRs that the links measure, with the errors of the option `sinr_error_db`.

All links measure at the start of a round. If they update in turn, each measures again when its turn comes.
"""

import math
from typing import NamedTuple

import numpy as np

from wattwait.models.network.interference import Interference
from wattwait.models.network.network import Network
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array, Indices
from wattwait.solvers.distributed.conditions import Conditions

_LOG_PER_DB = math.log(10) / 10


class _Station(NamedTuple):
    """The gains with which a station hears the transmitters."""

    transmitters: Indices | None
    """None stands for all of them."""
    gains: Array


class Receivers:
    """The receivers of all links, on one set of gains.

    Every link's errors are drawn in every round, so that they do not depend on who takes a turn, or when.
    """

    def __init__(
        self,
        network: Network,
        conditions: Conditions,
        rng_at_start: np.random.Generator,
        rng_in_turn: np.random.Generator,
    ) -> None:
        self._network = network
        self._error_db = conditions.sinr_error_db
        self._rng_at_start = rng_at_start
        self._rng_in_turn = rng_in_turn
        self._links_take_turns = conditions.order != "synchronous"
        if self._links_take_turns:
            stations = _stations(network.interference)
            self._station_of = [stations[serving] for serving in network.interference.serving]
            # One link at a time, lists of floats are quicker than arrays.
            self._alpha = network.alpha.tolist()
            self._phi = network.phi.tolist()
            self._noise = network.noise.tolist()
            self._errors_in_turn = np.ones(network.links).tolist()

    def measure_all(self, power: Array) -> list[float]:
        """Return the SINRs that the links measure at the start of a round, and draw the errors for their turns."""
        sinr = self._network.sinr(power)
        if self._error_db:
            sinr *= error_factors(self._rng_at_start, self._error_db, len(power))
            if self._links_take_turns:
                self._errors_in_turn = error_factors(self._rng_in_turn, self._error_db, len(power)).tolist()
        measured: list[float] = sinr.tolist()
        return measured

    def measure_in_turn(self, link: int, own_power: float, power: Array) -> float:
        """Return the SINR that one link measures in its turn. `own_power` is its entry of `power`."""
        transmitters, gains = self._station_of[link]
        # The link is silenced for a moment. Subtracting its signal from its station's total would lose digits.
        power[link] = 0.0
        interference = float(gains.dot(power if transmitters is None else power[transmitters]))
        power[link] = own_power
        sinr = sinr_at(self._alpha[link], self._phi[link], self._noise[link] + interference, own_power)
        measured: float = sinr * self._errors_in_turn[link]
        return measured


def error_factors(rng: np.random.Generator, error_db: float, links: int) -> Array:
    """Return a random factor for each link. In dB it is Gaussian, with a mean of 0 and this standard deviation."""
    return rng.lognormal(0.0, error_db * _LOG_PER_DB, links)


def _stations(beta: Interference) -> list[_Station]:
    """Return what each station hears, the links that it serves included."""
    if beta.is_sparse:
        gain = beta.as_stored()
        row_ends = gain.indptr[1:-1]
        transmitters = np.split(gain.indices.astype(np.int64), row_ends)
        gains = np.split(gain.data, row_ends)
        return [_Station(*row) for row in zip(transmitters, gains, strict=True)]
    # If each link has a station to itself, the stored rows need no copy.
    rows = beta.cell_gain() if beta.shares_stations else np.asarray(beta.outer)
    return [_Station(None, row) for row in rows]
