"""What a network does at some powers, in arrays."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.curves import SHANNON, formula
from wattwait.models.network.network import Network, circuit_power, omega_at
from wattwait.models.network.sinr import sinr_at
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.support.arrays import Array


class Terms(NamedTuple):
    """A function of each link's own SINR, and its first two derivatives."""

    value: Array
    slope: Array
    curvature: Array

    def times(self, factor: Array) -> "Terms":
        return Terms(factor * self.value, factor * self.slope, factor * self.curvature)


class OperatingPoint:
    def __init__(self, network: Network, power: Any, slopes: bool = True) -> None:
        """Without `slopes` only values mean anything, which is quicker."""
        self.network, self.has_slopes = network, slopes
        self.power: Array = np.asarray(power, dtype=np.float64)
        self.omega = omega_at(network, self.power)
        self.sinr: Array = sinr_at(network.alpha, network.phi, self.omega, self.power)

    @cached_property
    def success(self) -> Terms:
        if isinstance(curve := self.network.success, BuiltInSuccess):
            return Terms(*curve.terms(self.sinr))
        with np.errstate(all="ignore"):
            found: Any = (
                (curve.derivative(self.sinr), curve.second_derivative(self.sinr)) if self.has_slopes else (0, 0)
            )
        return Terms(curve.value(self.sinr), *found)

    @property
    def rate(self) -> Terms:
        """r = log2(1 + γ), in bit/s/Hz."""
        return Terms(*formula(SHANNON, 1.0, self.sinr))

    @property
    def total(self) -> Array:
        """The SINR's denominator."""
        return self.omega + self.network.phi * self.power

    @property
    def audible_power(self) -> Array:
        """The power at which each link's signal would match its noise and interference, or Pmax if that is less."""
        return np.minimum(self.omega / self.network.alpha, self.network.p_max)

    @np.errstate(all="ignore")
    def delay_and_energy(self) -> tuple[Array, Array, float]:
        """Each link's delay (2) in s/bit, +∞ if its queue is unstable; its energy (3), and the network's, in J/bit."""
        network, success = self.network, self.success.value
        drawn, goodput = network.inefficiency * self.power + circuit_power(network), network.rate * success
        delay = 1 / (network.rate * np.maximum(success - network.arrival, 0.0))
        return delay, drawn / goodput, float(drawn.sum() / goodput.sum())

    def through_sinr(self, slope: Array) -> Array:
        """The gradient in p of a function whose gradient in γ is `slope`."""
        scaled = slope / (total := self.total)
        caused = self.network.interference.transposed_product(scaled * self.sinr)
        return scaled * self.network.alpha * self.omega / total - caused

    def log_jacobian(self, beta: Array, stride: Array | None = None) -> Array:
        """The Jacobian of g = log γ in x = log p, given β as a matrix. With `stride`, it is in p / stride instead."""
        own = self.omega if stride is None else self.omega * stride / np.where(self.power > 0, self.power, np.inf)
        jacobian: Array = (np.diag(own) - beta * (self.power if stride is None else stride)) / self.total[:, None]
        return jacobian
