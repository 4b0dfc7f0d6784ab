"""δ for a modulation."""

from functools import cache

import numpy as np


@cache
def qpsk_delta(bits: int) -> float:
    """The least-squares fit of 1 − e^(−δγ) to (1 − Q(√γ))^bits, over γ in [0, 100]."""
    from scipy.optimize import minimize_scalar
    from scipy.special import log_ndtr

    sinr = (np.arange(100_000) + 0.5) / 1000
    packet = np.exp(bits * log_ndtr(np.sqrt(sinr)))
    fit = minimize_scalar(lambda delta: np.sum((1 - np.exp(-delta * sinr) - packet) ** 2), bounds=(1e-3, 20))
    return round(float(fit.x), 4)
