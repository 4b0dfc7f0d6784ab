"""Amplify-and-forward relaying. The relay stands at the origin, and there is no direct path past it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.deployment.geometry import PlanarScenario, check_size, drop_in_square
from wattwait.models.scenarios.signals import FADING_HELP, rayleigh
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError
from wattwait.models.support.options import option


class Hops(NamedTuple):
    """One draw of the pairs' positions, and of their complex channels to and from the relay."""

    sources: Array
    destinations: Array
    inward: Any
    """H, as antennas × sources."""
    outward: Any
    """G, as destinations × antennas."""


@dataclass(frozen=True, kw_only=True)
class Relay(PlanarScenario):
    """Pairs that all talk through one multi-antenna amplify-and-forward relay.

    The relay hears r = H √p s + n, and sends c W r. Its filter W = Ĝᴴ Ĥᴴ matches both hops, where Ĥ is H with unit
    columns and Ĝ is G with unit rows. The factor c holds its power at P_r.

    As 1/c² is linear in p, dividing destination k's signal by c puts its SINR in the form (1). Let A = G W H, let h_j
    be a column of H, and let g_k be a row of G. Then

        α_k = |A_kk|²                            φ_k = σ² ‖W h_k‖² / P_r
        β_kj = |A_kj|² + σ² ‖W h_j‖² / P_r       noise_k = σ² (‖g_k W‖² + σ² ‖W‖² / P_r)

    Each destination's α, φ, β and noise are then divided by its ‖g_k‖². That leaves every SINR as it is, and gives the
    gains familiar sizes. With K links, N antennas, and the path gains d_j into the relay and e_k out of it, the means
    of those quotients over the fading are

        α_k = d_k (N + (K − 1) / N)                           φ_k = b_k d_k (N + K − 1)
        β_kj = d_j (2 + (K − 2) / N) + b_k d_j (N + K − 1)    noise_k = σ² (1 + (K − 1) / N + b_k K)

    where b_k = σ² / (P_r (N − 1) e_k) is the mean of σ² / (P_r ‖g_k‖²).
    """

    links: int = option(6, "number of pairs", assumed=True, ge=1)
    antennas: int = option(64, "antennas of the relay", assumed=True, ge=1, le=4096)
    relay_power_dbw: float = option(-10.0, "P_r, dBW; it is not part of the cost", assumed=True, ge=-200, le=100)
    cell_side: float = option(400.0, "side of the square around the relay, m", assumed=True, gt=0)
    min_distance: float = option(100.0, "least distance to the relay, m", assumed=True, ge=0)
    fading: bool = option(True, FADING_HELP, assumed=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.fading and self.antennas == 1:
            raise InputError(
                "A relay with antennas=1 has no mean gains: φ, β and the noise grow as 1 / |g|² when the channel g "
                "out of it fades, and the mean of that is infinite. Use at least 2 antennas."
            )

    def draw(self, rng: np.random.Generator) -> Hops:
        """Place the pairs, and draw the channels of both hops."""
        check_size(max(self.links, self.antennas), self.links, numbers_per_gain=4)
        sources = drop_in_square(rng, self.links, self.cell_side, self.min_distance)
        destinations = drop_in_square(rng, self.links, self.cell_side, self.min_distance)
        antennas = np.zeros((self.antennas, 2))
        inward = rayleigh(rng, self.path_gain(antennas, sources))
        outward = rayleigh(rng, self.path_gain(antennas, destinations)).T
        return Hops(sources, destinations, inward, outward)

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        hops = self.draw(rng)
        keys = self._faded_channel(hops) if self.fading else self._mean_channel(hops)
        keys["positions"] = {"transmitters": hops.sources, "receivers": hops.destinations}
        return keys

    def _faded_channel(self, hops: Hops) -> dict[str, Any]:
        """Return α, φ, β and the noise of these channels."""
        H = hops.inward
        H_unit = H / np.linalg.norm(H, axis=0)
        outward_norm = np.linalg.norm(hops.outward, axis=1)
        G_unit = hops.outward / outward_norm[:, None]
        W = G_unit.conj().T @ H_unit.conj().T
        WH = W @ H

        # Dividing by ‖g_k‖² puts Ĝ in the place of G.
        end_to_end = np.abs(G_unit @ WH) ** 2  # |A_kj|²
        noise_per_relay_watt = self.noise / (from_db(self.relay_power_dbw) * outward_norm**2)  # σ² / P_r
        # Whatever the relay forwards uses up its power, which makes each destination's own noise count for more.
        forwarded_power = (np.abs(WH) ** 2).sum(axis=0)  # ‖W h_j‖²
        through_power_limit = np.outer(noise_per_relay_watt, forwarded_power)
        beta = end_to_end + through_power_limit
        np.fill_diagonal(beta, 0)

        forwarded_noise = (np.abs(G_unit @ W) ** 2).sum(axis=1)  # ‖g_k W‖²
        filter_power = (np.abs(W) ** 2).sum()  # ‖W‖²
        return {
            "alpha": end_to_end.diagonal(),
            "phi": through_power_limit.diagonal(),
            "beta": beta,
            "noise": self.noise * (forwarded_noise + noise_per_relay_watt * filter_power),
        }

    def _mean_channel(self, hops: Hops) -> dict[str, Any]:
        """Return the means of α, φ, β and the noise over the fading.

        A channel's norm is independent of its direction. The inner product of two directions has a uniform phase and
        the mean power 1 / N, so the K streams in the filter add in power.
        """
        K = self.links
        N = self.antennas
        relay = np.zeros((1, 2))
        inward_gain = self.path_gain(relay, hops.sources)[0]
        outward_gain = self.path_gain(relay, hops.destinations)[0]

        noise_per_relay_watt = self.noise / (from_db(self.relay_power_dbw) * (N - 1) * outward_gain)  # b_k
        forwarded_power = inward_gain * (N + K - 1)  # ‖W h_j‖²
        through_power_limit = np.outer(noise_per_relay_watt, forwarded_power)
        beta = inward_gain * (2 + (K - 2) / N) + through_power_limit
        np.fill_diagonal(beta, 0)
        return {
            "alpha": inward_gain * (N + (K - 1) / N),
            "phi": through_power_limit.diagonal(),
            "beta": beta,
            "noise": self.noise * (1 + (K - 1) / N + noise_per_relay_watt * K),
        }
