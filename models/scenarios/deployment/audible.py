"""The option least_inr_db, which keeps only the cross gains that matter beside the noise.

A gain is *audible* if the interference that it brings at Pmax, over the receiver's noise, is at least least_inr_db.
Most scenarios make the whole network and then call `without_weak_gains`. One that may be too large for that gathers
only its audible gains, in `AudibleRows`.
"""

from typing import Any

import numpy as np

from wattwait.models.network.coupling.sparse_input import is_better_full
from wattwait.models.network.network import Network, keys_of
from wattwait.models.network.units import from_db
from wattwait.models.support.arrays import Array, Indices, Mask
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_SPARSE_GAINS


def without_weak_gains(network: Network, least_inr_db: float) -> Network:
    """Return the network with only its audible cross gains, which are stored as sparse if that is better."""
    from scipy.sparse import csr_array

    beta = network.interference
    keys = keys_of(network)
    gain_key = "cell_gain" if beta.shares_stations else "beta"
    gain = np.require(keys[gain_key], requirements="W")  # it is copied only if it is read-only

    # The links of one station share a row of gains. A gain stays if any of them hears it, so the least noise decides.
    least_noise = np.full(beta.stations, network.noise.max())
    np.minimum.at(least_noise, beta.serving, network.noise)
    for row, noise in zip(gain, least_noise, strict=True):
        row[~_is_audible(row, network.p_max, noise, least_inr_db)] = 0.0

    if not is_better_full(gain.shape, int(np.count_nonzero(gain))):
        gain = csr_array(gain)
    return Network(**keys | {gain_key: gain})


def check_gain_count(count: int) -> None:
    """Raise InputError if this many gains are more than a sparse network may have."""
    if count > MOST_SPARSE_GAINS:
        raise InputError(
            f"Over {MOST_SPARSE_GAINS:,} gains are audible, the limit. Raise least_inr_db, or use fewer links."
        )


class AudibleRows:
    """The audible gains of a matrix of stations × users, gathered one station's row at a time."""

    def __init__(self, p_max: float, noise: float, least_inr_db: float) -> None:
        self._p_max = p_max
        self._noise = noise
        self._least_inr_db = least_inr_db
        # These are the three arrays of a CSR matrix. Bytes grow in place, where joining a list of rows would hold the
        # gains twice.
        self._gains = bytearray()
        self._columns = bytearray()
        self._row_starts = [0]

    def add(self, users: Indices, gains: Array) -> None:
        """Add the next station's row, from its gains to these users."""
        is_kept = _is_audible(gains, self._p_max, self._noise, self._least_inr_db)
        total = self._row_starts[-1] + int(np.count_nonzero(is_kept))
        check_gain_count(total)
        self._row_starts.append(total)
        self._columns += users[is_kept].astype(np.int32).tobytes()
        self._gains += gains[is_kept].tobytes()

    def matrix(self, user_count: int) -> Any:
        """Return the rows as a SciPy sparse matrix."""
        from scipy.sparse import csr_array

        gains = np.frombuffer(self._gains)
        columns = np.frombuffer(self._columns, np.int32)
        row_starts = np.array(self._row_starts, np.int32)
        station_count = len(row_starts) - 1
        return csr_array((gains, columns, row_starts), shape=(station_count, user_count))


def _is_audible(gain: Array, p_max: Any, noise: float, least_inr_db: float) -> Mask:
    audible: Mask = gain * p_max >= from_db(least_inr_db) * noise
    return audible
