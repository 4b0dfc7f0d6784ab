"""The textbook interference channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.base import RadioScenario
from wattwait.models.scenarios.deployment.geometry import check_size
from wattwait.models.scenarios.signals import FADING_HELP, rayleigh
from wattwait.models.support.options import option


@dataclass(frozen=True, kw_only=True)
class InterferenceChannel(RadioScenario):
    """Single-antenna pairs with Rayleigh fading that each receiver knows.

    Receiver k hears y_k = Σ_j h_kj √p_j s_j + n_k, where h is the channels, s the symbols and n the noise. So

        α_k = |h_kk|²        φ_k = 0        β_kj = |h_kj|²

    Without fading, α and β are the mean direct gain and the mean cross gain.
    """

    links: int = option(8, "number of pairs", assumed=True, ge=1)
    direct_gain_db: float = option(-100.0, "mean direct gain, dB", assumed=True, ge=-300, le=100)
    cross_gain_db: float = option(-120.0, "mean cross gain, dB", assumed=True, ge=-300, le=100)
    fading: bool = option(True, FADING_HELP, assumed=True)

    def mean_gain(self) -> Any:
        """Return the mean of each |h_kj|², as receivers × transmitters."""
        check_size(self.links, self.links)
        is_direct = np.eye(self.links, dtype=bool)
        return from_db(np.where(is_direct, self.direct_gain_db, self.cross_gain_db))

    def draw(self, rng: np.random.Generator) -> Any:
        """Return the channels h, as receivers × transmitters."""
        return rayleigh(rng, self.mean_gain())

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        if not self.fading:
            return {"gain": self.mean_gain()}
        return {"gain": np.abs(self.draw(rng)) ** 2}
