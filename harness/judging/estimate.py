"""Imperfect channel knowledge."""

import numpy as np

from wattwait.models.network.network import Network, keys_of


def estimate_of(network: Network, error: float, seed: int) -> Network:
    """Every stored gain times its own 1 + u, with u uniform in ±error."""
    rng = np.random.default_rng([seed, 2])
    keys = keys_of(network)
    for key in ("alpha", "phi", "beta", "cell_gain"):
        if key in keys:
            keys[key] = keys[key] * (1 + rng.uniform(-error, error, keys[key].shape))
    return Network(**keys)
