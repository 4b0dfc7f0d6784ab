"""Pieces that several signal models share."""

from functools import cache
from typing import Any

import numpy as np

from wattwait.models.support.arrays import Array

EPSILON_HELP = "ε, transmitter hardware error: it sends √(1−ε²) s + ε e"


def rayleigh(rng: np.random.Generator, mean_gain: Any) -> Any:
    """Circular Gaussian coefficients with these mean powers."""
    shape = np.shape(mean_gain)
    return np.sqrt(np.asarray(mean_gain) / 2) * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


def with_hardware_error(gain: Array, epsilon: float) -> dict[str, Any]:
    """α, φ and β from received power gains, when a share ε² of each transmitter's power is distortion."""
    direct = gain.diagonal()
    return {"alpha": (1 - epsilon**2) * direct, "phi": epsilon**2 * direct, "beta": gain - np.diag(direct)}


@cache
def qpsk_delta(bits: int) -> float:
    """The least-squares fit of 1 − e^(−δγ) to (1 − Q(√γ))^bits, over γ in [0, 100]."""
    from scipy.optimize import minimize_scalar
    from scipy.special import log_ndtr

    sinr = (np.arange(100_000) + 0.5) / 1000
    packet = np.exp(bits * log_ndtr(np.sqrt(sinr)))
    fit = minimize_scalar(lambda delta: np.sum((1 - np.exp(-delta * sinr) - packet) ** 2), bounds=(1e-3, 20))
    return round(float(fit.x), 4)
