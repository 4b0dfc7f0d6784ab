"""Inter-symbol interference: a link's own symbols also arrive by later paths, and disturb each other."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.deployment.geometry import check_size
from wattwait.models.scenarios.interference_channel import InterferenceChannel
from wattwait.models.scenarios.signals import rayleigh
from wattwait.models.support.options import option


@dataclass(frozen=True, kw_only=True)
class Isi(InterferenceChannel):
    """Pairs on multipath channels, with a matched filter and no equaliser.

    Receiver k hears y_k[n] = Σ_j √p_j (h_kj * s_j)[n] + n_k[n], where * is convolution. It filters that with
    c_k[n] = conj(h_kk[−n]) / ‖h_kk‖. The response of channel and filter together is r_kj = c_k * h_kj, and

        α_k = |r_kk[0]|²        φ_k = Σ_{n≠0} |r_kk[n]|²        β_kj = Σ_n |r_kj[n]|²
    """

    taps: int = option(4, "symbol-spaced paths", assumed=True, ge=1, le=1024)
    decay_db: float = option(10.0, "fall in mean power from one path to the next, dB", assumed=True, ge=0, le=100)

    def draw(self, rng: np.random.Generator) -> Any:
        """Return the channels h, as receivers × transmitters × taps. A channel's taps share its mean gain."""
        check_size(self.links * self.taps, self.links, numbers_per_gain=8)
        delay_profile = from_db(-self.decay_db * np.arange(self.taps))
        return rayleigh(rng, self.mean_gain()[:, :, None] * delay_profile / delay_profile.sum())

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        channels = self.draw(rng)
        links = np.arange(self.links)
        # The matched filter's peak is |r_kk[0]|² = ‖h_kk‖².
        alpha = (np.abs(channels[links, links]) ** 2).sum(axis=1)

        # By Parseval's theorem, the energy Σ_n |r_kj[n]|² is the mean product of the filter's and the channel's power
        # spectra. They are twice as long as a channel, so that the convolution does not wrap around.
        spectra = np.abs(np.fft.fft(channels, 2 * self.taps)) ** 2
        own_spectra = spectra[links, links]
        energy = (own_spectra[:, None] * spectra).mean(axis=2) / alpha[:, None]

        own_energy = energy.diagonal()
        return {
            "alpha": alpha,
            "phi": np.maximum(own_energy - alpha, 0),
            "beta": energy - np.diag(own_energy),
        }
