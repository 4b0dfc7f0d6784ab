"""Inter-symbol interference: a link's own symbols also arrive by later paths, and disturb each other."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.scenarios.deployment.geometry import check_size
from wattwait.models.scenarios.interference_channel import InterferenceChannel
from wattwait.models.scenarios.signals import rayleigh
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option

# The integral in the mean of φ is a sum over equal steps of log t. Its integrand is smooth, and falls exponentially
# at both ends, so this step and this range leave only rounding error.
_LOG_STEP = 0.2
_LOG_LIMIT = 40


@dataclass(frozen=True, kw_only=True)
class Isi(InterferenceChannel):
    """Pairs on multipath channels, with a matched filter and no equaliser.

    Receiver k hears y_k[n] = Σ_j √p_j (h_kj * s_j)[n] + n_k[n], where * is convolution. It filters that with
    c_k[n] = conj(h_kk[−n]) / ‖h_kk‖. The response of channel and filter together is r_kj = c_k * h_kj, and

        α_k = |r_kk[0]|²        φ_k = Σ_{n≠0} |r_kk[n]|²        β_kj = Σ_n |r_kj[n]|²

    Let d_kj be a channel's mean gain, w_l the share of it in tap l, and q_l = w_l / (1 + t w_l). The means over the
    fading are

        α_k = d_kk        φ_k = d_kk ∫_0^∞ Σ_{l≠m} q_l q_m / Π_l (1 + t w_l) dt        β_kj = d_kj
    """

    taps: int = option(4, "symbol-spaced paths", assumed=True, ge=1, le=1024)
    decay_db: float = option(10.0, "fall in mean power from one path to the next, dB", assumed=True, ge=0, le=100)

    def draw(self, rng: np.random.Generator) -> Any:
        """Return the channels h, as receivers × transmitters × taps. A channel's taps share its mean gain."""
        check_size(self.links * self.taps, self.links, numbers_per_gain=8)
        delay_profile = self._delay_profile()
        return rayleigh(rng, self.mean_gain()[:, :, None] * delay_profile / delay_profile.sum())

    def channel(self, rng: np.random.Generator) -> dict[str, Any]:
        if not self.fading:
            return self._mean_channel()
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

    def _delay_profile(self) -> Array:
        """Return the mean power of each tap, relative to the first."""
        profile: Array = from_db(-self.decay_db * np.arange(self.taps))
        return profile

    def _mean_channel(self) -> dict[str, Any]:
        """Return the means of α, φ and β over the fading."""
        gain = self.mean_gain()
        direct = gain.diagonal()
        delay_profile = self._delay_profile()
        return {
            "alpha": direct,
            "phi": direct * _mean_self_interference(delay_profile / delay_profile.sum()),
            "beta": gain - np.diag(direct),
        }


def _mean_self_interference(shares: Array) -> float:
    """Return the mean of φ for a channel of mean gain 1, whose taps have these shares of it.

    Let x_l be the power of tap l. Averaging over the taps' phases leaves Σ_{l≠m} x_l x_m / Σ_l x_l. Writing 1 / Σ_l x_l
    as ∫ exp(−t Σ_l x_l) dt then lets each exponential x_l be averaged alone, which gives the integral in `Isi`.
    """
    t = np.exp(np.arange(-_LOG_LIMIT, _LOG_LIMIT, _LOG_STEP))
    damping = 1 / (1 + np.outer(t, shares))
    q = shares * damping
    # Each tap is paired with those before it, since (Σq)² − Σq² would lose its digits if one tap held most power.
    earlier = np.cumsum(q, axis=1)[:, :-1]
    pairs = 2 * (q[:, 1:] * earlier).sum(axis=1)
    integrand = pairs * damping.prod(axis=1)
    return float(_LOG_STEP * (t * integrand).sum())  # dt = t d(log t)
