"""Networks that differ a little from the true one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wattwait.models.network.network import Network, keys_of
from wattwait.models.support.arrays import Array, is_scipy_sparse

_DECOY_CHANGE = 0.01, 0.05


def estimate_of(network: Network, error: float, seed: int) -> Network:
    """Return imperfect channel knowledge: every stored gain times its own 1 + u, with u uniform in ±error."""
    rng = np.random.default_rng([seed, 2])
    return Network(**_with_scaled_gains(network, lambda key, shape: 1 + rng.uniform(-error, error, shape)))


def decoy_of(network: Network, seed: int) -> Network:
    """Return a network like this one for a warm-up. Its gains only raise the SINRs, so it is feasible if this is."""
    rng = np.random.default_rng([seed, 4])

    def factors(key: str, shape: Any) -> Array:
        change: Array = rng.uniform(*_DECOY_CHANGE, shape)
        return 1 + change if key == "alpha" else 1 - change

    return Network(**_with_scaled_gains(network, factors) | {"name": "warm-up"})


def _with_scaled_gains(network: Network, factors: Callable[[str, Any], Array]) -> dict[str, Any]:
    keys = keys_of(network)
    for key in ("alpha", "phi", "beta", "cell_gain"):
        if is_scipy_sparse(gains := keys.get(key)):
            keys[key].data *= factors(key, keys[key].nnz)
        elif gains is not None:
            keys[key] = gains * factors(key, gains.shape)
    return keys
