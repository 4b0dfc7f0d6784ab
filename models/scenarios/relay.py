"""Amplify-and-forward relaying."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.deployment.geometry import PlanarScenario, check_size, drop_in_square
from wattwait.models.scenarios.signals import rayleigh
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option


class Hops(NamedTuple):
    sources: Array
    destinations: Array
    inward: Any
    """H: antennas × sources."""
    outward: Any
    """G: destinations × antennas."""


@dataclass(frozen=True, kw_only=True)
class Relay(PlanarScenario):
    """Pairs that all talk through one multi-antenna amplify-and-forward relay.

    The relay hears r = H √p s + n and sends c W r, where W = Ĝᴴ Ĥᴴ matches both hops with unit vectors and c holds its
    power at P_r. As 1/c² is linear in p, dividing destination k's signal by c puts it in the form (1). With A = G W H:
    α_k = |A_kk|², φ_k = σ² ‖W h_k‖² / P_r, β_kj = |A_kj|² + σ² ‖W h_j‖² / P_r, and noise σ² (‖g_k W‖² + σ² ‖W‖² / P_r).
    """

    links: int = option(6, "number of pairs", assumed=True, ge=1)
    antennas: int = option(64, "antennas of the relay", assumed=True, ge=1, le=4096)
    relay_power_dbw: float = option(-10.0, "P_r, dBW; it is not part of the cost", assumed=True, ge=-200, le=100)
    cell_side: float = option(400.0, "side of the square around the relay, m", assumed=True, gt=0)
    min_distance: float = option(100.0, "least distance to the relay, m", assumed=True, ge=0)

    def draw(self, rng: np.random.Generator) -> Hops:
        check_size(4 * max(self.links, self.antennas), self.links)
        ends = [drop_in_square(rng, self.links, self.cell_side, self.min_distance) for _ in range(2)]
        inward, outward = (rayleigh(rng, self.path_gain(np.zeros((self.antennas, 2)), end)) for end in ends)
        return Hops(ends[0], ends[1], inward, outward.T)

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        hops = self.draw(rng)
        reach = np.linalg.norm(hops.outward, axis=1)
        # Rows are scaled by each destination's gain, which leaves every SINR as it is and the gains in familiar sizes.
        outward = hops.outward / reach[:, None]
        forwarding = outward.conj().T @ (hops.inward / np.linalg.norm(hops.inward, axis=0)).conj().T
        forwarded = forwarding @ hops.inward
        through = np.abs(outward @ forwarded) ** 2
        second_hop = self.noise / (from_db(self.relay_power_dbw) * reach**2)
        load = np.outer(second_hop, (np.abs(forwarded) ** 2).sum(axis=0))
        relay_noise = (np.abs(outward @ forwarding) ** 2).sum(axis=1) + second_hop * (np.abs(forwarding) ** 2).sum()
        return {
            "alpha": through.diagonal(),
            "phi": load.diagonal(),
            "beta": (through + load) * (1 - np.eye(self.links)),
            "noise": self.noise * relay_noise,
            "positions": {"transmitters": hops.sources, "receivers": hops.destinations},
        }
