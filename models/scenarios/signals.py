"""Pieces that several signal models share: shadowing, fading, hardware error, and the success of a packet."""

from functools import cache
from typing import Any

import numpy as np

from wattwait.models.network.units import from_db
from wattwait.models.support.arrays import Array

EPSILON_HELP = "ε, transmitter hardware error: it sends √(1−ε²) s + ε e"
SHADOWING_HELP = "standard deviation of log-normal shadowing, dB"
FADING_HELP = "whether each path has Rayleigh fading, of mean power 1; false gives the mean gains"

# The fit of δ samples γ at the middles of equal steps from 0 to 100.
_FIT_SAMPLES = 100_000
_SAMPLES_PER_UNIT_SINR = 1000
_DELTA_RANGE = (1e-3, 20)
_DELTA_DECIMALS = 4


def rayleigh(rng: np.random.Generator, mean_gain: Any) -> Any:
    """Return circular Gaussian channel coefficients with these mean powers."""
    shape = np.shape(mean_gain)
    deviation = np.sqrt(np.asarray(mean_gain) / 2)  # the real and the imaginary part each hold half the power
    return deviation * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


def apply_shadowing(rng: np.random.Generator, gain: Array, deviation_db: float | None) -> None:
    """Multiply each power gain, in place, by its own log-normal shadowing. With no deviation, nothing is drawn."""
    if deviation_db:
        gain *= from_db(rng.normal(0, deviation_db, gain.shape))


def apply_fading(rng: np.random.Generator, gain: Array) -> None:
    """Multiply each power gain, in place, by its own |h|² with h ~ CN(0, 1), which is exponential with mean 1."""
    gain *= rng.standard_exponential(gain.shape)


def with_hardware_error(gain: Array, epsilon: float) -> dict[str, Any]:
    """Return α, φ and β from the received power gains, when a share ε² of each transmitter's power is distortion."""
    direct = gain.diagonal()
    return {
        "alpha": (1 - epsilon**2) * direct,
        "phi": epsilon**2 * direct,
        "beta": gain - np.diag(direct),
    }


@cache
def qpsk_delta(bits: int) -> float:
    """Return the δ for which 1 − e^(−δγ) best fits the success of a QPSK packet, in least squares over γ in [0, 100].

    That success is (1 − Q(√γ))^bits, where Q is the Gaussian tail function.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import log_ndtr

    sinr = (np.arange(_FIT_SAMPLES) + 0.5) / _SAMPLES_PER_UNIT_SINR
    packet_success = np.exp(bits * log_ndtr(np.sqrt(sinr)))

    def squared_error(delta: float) -> Any:
        fitted_success = 1 - np.exp(-delta * sinr)
        return np.sum((fitted_success - packet_success) ** 2)

    fit = minimize_scalar(squared_error, bounds=_DELTA_RANGE)
    return round(float(fit.x), _DELTA_DECIMALS)
