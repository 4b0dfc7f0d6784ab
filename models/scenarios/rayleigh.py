"""The standard networks of learned power control."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.base import Scenario, watts_from_dbm
from wattwait.models.scenarios.signals import FADING_HELP
from wattwait.models.support.limits import check_links
from wattwait.models.support.options import option


@dataclass(frozen=True, kw_only=True)
class Rayleigh(Scenario):
    """Single-antenna pairs whose direct and cross gains are all independent, with mean 1.

    Each gain is |h|² with h ~ CN(0, 1), and φ = 0. Pmax is 1 W, and the noise is Pmax / SNR.
    Without fading, every gain is 1.
    """

    # Cross gains are as strong as direct ones, so at the other scenarios' λ few networks have a stable point.
    arrival: float = option(0.0, "λ, arrival probability per slot", assumed=True, ge=0, lt=1)
    links: int = option(10, "number of pairs", assumed=True, ge=1)
    snr_db: float = option(10.0, "Pmax / noise, where Pmax is 1 W, dB", assumed=True, ge=-200, le=200)
    p_circuit_dbm: float = option(30.0, "circuit power per link, dBm", assumed=True, ge=-200, le=100)
    fading: bool = option(True, FADING_HELP, assumed=True)

    def powers(self) -> dict[str, float]:
        return {"noise": from_db(-self.snr_db), "p_max": 1.0, "p_circuit": watts_from_dbm(self.p_circuit_dbm)}

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        check_links("rayleigh", self.links)
        if not self.fading:
            return {"gain": np.ones((self.links, self.links))}
        # |h|² has the exponential distribution, so h itself need not be drawn.
        return {"gain": rng.standard_exponential((self.links, self.links))}
