"""A network as kernels see it, and the evaluations that they share."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from wattwait.models.network.interference import Interference, product
from wattwait.models.network.network import Network
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.support.arrays import Array, frozen
from wattwait.models.support.compiled import jitable

Value = TypeVar("Value")

THETA_TOLERANCE = 1e-8
"""θ is met when the SINR is within this share of its target."""


class Coefficients(NamedTuple):
    alpha: Array
    phi: Array
    beta: Interference
    noise: Array
    p_max: Array
    p_circuit: Array
    arrival: Array
    price: Array
    """ρ / R, so that a link's delay costs price / (S − λ) in J/bit."""
    rate: Array
    inefficiency: Array
    least_sinr: Array
    """S⁻¹(θ), or 0 without θ."""
    curve: Any
    parameter: Array

    @property
    def interpreted(self) -> bool:
        return not isinstance(self.curve, int)


def once_per_network(compute: Callable[[Network], Value]) -> Callable[[Network], Value]:
    """Keep a function's result with the network. Never use it for work that a solver should be timed on."""

    @wraps(compute)
    def remembered(network: Network) -> Value:
        if compute.__name__ not in network._derived:
            network._derived[compute.__name__] = compute(network)
        return cast(Value, network._derived[compute.__name__])

    return remembered


@once_per_network
def coefficients_of(network: Network) -> Coefficients:
    success = network.success
    zeros = frozen(np.zeros(network.links))
    return Coefficients(
        alpha=network.alpha,
        phi=network.phi,
        beta=network.interference,
        noise=network.noise,
        p_max=network.p_max,
        p_circuit=network.p_circuit,
        arrival=network.arrival,
        price=frozen(network.rho / network.rate),
        rate=network.rate,
        inefficiency=network.inefficiency,
        least_sinr=zeros if network.theta is None else frozen(np.array(success.inverse(network.theta), dtype=float)),
        curve=success.code if isinstance(success, BuiltInSuccess) else success,
        parameter=success.parameter if isinstance(success, BuiltInSuccess) else zeros,
    )


@jitable
def disturbance(coeffs: Coefficients, power: Array) -> Array:
    """ω = σ² + β p, as in (10)."""
    omega = product(coeffs.beta, power)
    for k in range(len(power)):
        omega[k] += coeffs.noise[k]
    return omega


@jitable
def power_for_sinr(alpha: float, phi: float, omega: float, sinr: float) -> float:
    """The least power that reaches this SINR, by (18); +∞ if self-interference forbids it."""
    headroom = alpha - phi * sinr
    return sinr * omega / headroom if headroom > 0.0 else np.inf


@jitable
def consumption(coeffs: Coefficients, power: Array) -> float:
    """N = Σ (μ p + Pc), in W."""
    total = 0.0
    for k in range(len(power)):
        total += coeffs.inefficiency[k] * power[k] + coeffs.p_circuit[k]
    return total
