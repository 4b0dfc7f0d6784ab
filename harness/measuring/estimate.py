"""Networks whose gains differ a little from the true ones: an imperfect estimate, and a decoy for a warm-up."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wattwait.models.network.network import Network, keys_of
from wattwait.models.support.arrays import Array, is_scipy_sparse

_GAIN_KEYS = ("alpha", "phi", "beta", "cell_gain")

# Each gain of a decoy differs from the true one by a share between these.
_LEAST_DECOY_CHANGE = 0.01
_MOST_DECOY_CHANGE = 0.05

# These set the random numbers apart from others that are drawn from the same seed.
_ESTIMATE_STREAM = 2
_DECOY_STREAM = 4


def estimate_of(network: Network, error: float, seed: int) -> Network:
    """Return imperfect channel knowledge: every stored gain times its own 1 + u, with u uniform in ±error."""
    rng = np.random.default_rng([seed, _ESTIMATE_STREAM])

    def factors(_key: str, shape: Any) -> Array:
        change: Array = rng.uniform(-error, error, shape)
        return 1 + change

    return Network(**_keys_with_scaled_gains(network, factors))


def decoy_of(network: Network, seed: int) -> Network:
    """Return a network like this one for a warm-up, so that a solver meets the true gains only on the clock.

    Its direct gains α are higher and all others lower. That only raises the SINRs, so it is feasible if this one is.
    """
    rng = np.random.default_rng([seed, _DECOY_STREAM])

    def factors(key: str, shape: Any) -> Array:
        change: Array = rng.uniform(_LEAST_DECOY_CHANGE, _MOST_DECOY_CHANGE, shape)
        return 1 + change if key == "alpha" else 1 - change

    keys = _keys_with_scaled_gains(network, factors)
    keys["name"] = "warm-up"
    return Network(**keys)


def _keys_with_scaled_gains(network: Network, factors: Callable[[str, Any], Array]) -> dict[str, Any]:
    """Return the network's keys, with each array of gains multiplied by `factors(key, shape)`."""
    keys = keys_of(network)
    for key in _GAIN_KEYS:
        gains = keys.get(key)
        if gains is None:
            continue
        if is_scipy_sparse(gains):
            gains.data *= factors(key, gains.nnz)
        else:
            keys[key] = gains * factors(key, gains.shape)
    return keys
