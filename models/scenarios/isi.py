"""Inter-symbol interference."""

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

    y_k[n] = Σ_j √p_j (h_kj * s_j)[n] + n_k[n], filtered by c_k[n] = conj(h_kk[−n]) / ‖h_kk‖. With r_kj = c_k * h_kj:
    α_k = |r_kk[0]|², φ_k = Σ_{n≠0} |r_kk[n]|² and β_kj = Σ_n |r_kj[n]|².
    """

    taps: int = option(4, "symbol-spaced paths", assumed=True, ge=1, le=1024)
    decay_db: float = option(10.0, "fall in mean power from one path to the next, dB", assumed=True, ge=0, le=100)

    def draw(self, rng: np.random.Generator) -> Any:
        """h: receivers × transmitters × taps."""
        check_size(8 * self.links * self.taps, self.links)
        profile = from_db(-self.decay_db * np.arange(self.taps))
        return rayleigh(rng, self.mean_gain()[:, :, None] * profile / profile.sum())

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        taps, own = self.draw(rng), np.arange(self.links)
        alpha = (np.abs(taps[own, own]) ** 2).sum(axis=1)
        # Parseval: the energy of a convolution, from spectra long enough not to wrap.
        spectra = np.abs(np.fft.fft(taps, 2 * self.taps)) ** 2
        energy = (spectra[own, own][:, None] * spectra).mean(axis=2) / alpha[:, None]
        return {
            "alpha": alpha,
            "phi": np.maximum(energy.diagonal() - alpha, 0),
            "beta": energy - np.diag(energy.diagonal()),
        }
