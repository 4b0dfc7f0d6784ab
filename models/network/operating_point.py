"""What a network does at some powers, in arrays with a value for each link.

p is the power, γ the SINR, and ω the noise plus the interference. So γ = α p / (ω + φ p).
"""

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
        """Return the function multiplied by a factor that does not depend on the SINR."""
        return Terms(factor * self.value, factor * self.slope, factor * self.curvature)


class DelayAndEnergy(NamedTuple):
    """The paper's measures of one operating point."""

    link_delay: Array
    """Each link's delay (2), in s/bit. It is +∞ if the link's queue is unstable."""
    link_energy: Array
    """Each link's energy (3), in J/bit."""
    energy: float
    """The whole network's energy, in J/bit."""


def rate_at(network: Network, sinr: Array) -> Terms:
    """Return each link's rate r = log2(1 + min(γ, cap) / gap) at these SINRs, in bit/s/Hz."""
    gap = network.sinr_gap
    cap = network.sinr_cap
    if cap is None:
        counted_sinr = sinr
        scale = 1 / gap
    else:
        counted_sinr = np.minimum(sinr, cap)
        scale = (sinr < cap) / gap
    rate, slope, curvature = formula(SHANNON, 1.0, counted_sinr / gap)
    return Terms(rate, scale * slope, scale * scale * curvature)


def delay_at(network: Network, success: Array) -> Array:
    """Return each link's delay (2) at this success, 1 / (R (S − λ)) in s/bit. It is +∞ for an unstable queue."""
    margin = np.maximum(success - network.arrival, 0.0)
    return 1 / (network.rate * margin)


class OperatingPoint:
    """A network at some powers, in W.

    Without `slopes`, only the values of its `Terms` mean anything. That is quicker.
    """

    def __init__(self, network: Network, power: Any, slopes: bool = True) -> None:
        self.network = network
        self.has_slopes = slopes
        self.power: Array = np.asarray(power, dtype=np.float64)
        self.omega = omega_at(network, self.power)
        self.sinr: Array = sinr_at(network.alpha, network.phi, self.omega, self.power)

    @cached_property
    def success(self) -> Terms:
        """Each link's success S(γ)."""
        function = self.network.success
        if isinstance(function, BuiltInSuccess):
            return Terms(*function.terms(self.sinr))
        slope: Any = 0
        curvature: Any = 0
        if self.has_slopes:
            with np.errstate(all="ignore"):
                slope = function.derivative(self.sinr)
                curvature = function.second_derivative(self.sinr)
        return Terms(function.value(self.sinr), slope, curvature)

    @cached_property
    def rate(self) -> Terms:
        """Each link's rate, in bit/s/Hz."""
        return rate_at(self.network, self.sinr)

    @property
    def denominator(self) -> Array:
        """The SINR's denominator, ω + φ p."""
        return self.omega + self.network.phi * self.power

    @property
    def audible_power(self) -> Array:
        """The power at which each link's signal would match its noise and interference, or Pmax if that is less."""
        return np.minimum(self.omega / self.network.alpha, self.network.p_max)

    @np.errstate(all="ignore")
    def delay_and_energy(self) -> DelayAndEnergy:
        """Return the delay 1 / (R (S − λ)) and the energy (μ p + Pc) / (R S) of each link, and the network's energy."""
        network = self.network
        success = self.success.value
        drawn = network.inefficiency * self.power + circuit_power(network)
        goodput = network.rate * success
        return DelayAndEnergy(
            link_delay=delay_at(network, success),
            link_energy=drawn / goodput,
            energy=float(drawn.sum() / goodput.sum()),
        )

    def through_sinr(self, slope: Array) -> Array:
        """Return the gradient in p of a function whose gradient in γ is `slope`.

        This is the chain rule. With D the `denominator`, ∂γ_k/∂p_k = α_k ω_k / D_k² and ∂γ_k/∂p_j = −γ_k β_kj / D_k.
        """
        denominator = self.denominator
        slope_per_denominator = slope / denominator
        through_own_sinr = slope_per_denominator * self.network.alpha * self.omega / denominator
        through_other_sinrs = self.network.interference.transposed_product(slope_per_denominator * self.sinr)
        return through_own_sinr - through_other_sinrs

    def log_jacobian(self, beta: Array, stride: Array | None = None) -> Array:
        """Return the Jacobian of g = log γ in x = log p, given β as a matrix. A `stride` makes it one in p / stride.

        Column j is stride_j ∂g/∂p_j. With D the `denominator`, ∂g_k/∂p_k = ω_k / (p_k D_k) and
        ∂g_k/∂p_j = −β_kj / D_k. In log p, the stride is p itself.
        """
        if stride is None:
            diagonal = self.omega
            stride = self.power
        else:
            # A link that is off has no log γ, and gets a 0 here.
            diagonal = self.omega * stride / np.where(self.power > 0, self.power, np.inf)
        jacobian: Array = (np.diag(diagonal) - beta * stride) / self.denominator[:, None]
        return jacobian


class MeasuredPoint(OperatingPoint):
    """Powers with the SINRs that they had on other gains than the network's. It has values, and no derivatives."""

    def __init__(self, network: Network, power: Array, sinr: Array) -> None:
        self.network = network
        self.has_slopes = False
        self.power = power
        self.sinr = sinr
