"""The signal model of base stations that have many antennas, and match their filters to estimates of the channels.

A station with N antennas filters with the estimate ĥ = √(1−τ²) h + τ z, whose error is z. It treats all but the mean
gain as noise. A share ε² of each transmitter's power is distortion. With d_kj the path gain from user j to the station
of user k, the uplink has

    α_k = (1 − ε²) N (1 − τ²) d_kk        φ_k = (1 + ε² N (1 − τ²)) d_kk        β_kj = d_kj
"""

from typing import Any

import numpy as np

from wattwait.models.scenarios.deployment.direction import only_budgets
from wattwait.models.support.arrays import Array, Indices


def uplink_keys(
    gain: Any, serving: Indices, antennas: Any, tau: float, epsilon: float, direct: Array | None = None
) -> dict[str, Any]:
    """Return the network keys of the uplink, with β stored by station.

    `gain` is the path gains, as stations × users, and `serving` is each user's station. `direct` is each user's gain
    into its own station. Give it if `gain` is sparse, and so may lack that gain.
    """
    if direct is None:
        direct = gain[serving, np.arange(len(serving))]
    array_gain = antennas * (1 - tau**2)
    return {
        "alpha": (1 - epsilon**2) * array_gain * direct,
        "phi": (1 + epsilon**2 * array_gain) * direct,
        "cell_gain": gain,
        "serving": serving,
    }


def downlink_keys(uplink: dict[str, Any], station_power: Array) -> dict[str, Any]:
    """Return the network keys of the downlink, in which each station shares its `station_power` among its users.

    A station precodes with its filters, as ĥ / √N, and each stream's hardware error is precoded with it. So α and φ are
    those of the uplink, and β_kj is the gain from the station of user j to user k.
    """
    serving = uplink["serving"]
    beta = np.take(uplink["cell_gain"].T, serving, axis=1)
    np.fill_diagonal(beta, 0)
    budgets = [
        {"links": np.flatnonzero(serving == station), "limit": station_power[station]} for station in np.unique(serving)
    ]
    return {"alpha": uplink["alpha"], "phi": uplink["phi"], "beta": beta} | only_budgets(budgets)
