"""What the paper's objectives share: each link's term is its priced delay ρ D, and the ratio is the energy (23)."""

import math
from typing import Any

import numpy as np

from wattwait.models.network.cost_form import (
    AVERAGE,
    SUMMED,
    CostForm,
    combined,
    success_curve,
)
from wattwait.models.network.network import Network, circuit_power
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Criterion, Ratio
from wattwait.models.support.arrays import frozen
from wattwait.models.support.compiled import jitable
from wattwait.models.support.text import name_links


@jitable
def delay_term(price: Any, wait: Any, slope: Any, curvature: Any) -> tuple[Any, Any, Any]:
    """price · wait, where wait = 1 / (S − λ), and its two derivatives from those of S. For floats or arrays."""
    delay, growth = price * wait, wait * slope  # in this order, since wait² can overflow
    return delay, -delay * growth, delay * (2.0 * growth * growth - wait * curvature)


def weighs_delay(network: Network) -> bool:
    """False when ρ = 0: then queues need not be stable, and links may be off."""
    return bool(network.rho[0] > 0)


class EnergyDelay(Criterion):
    needs = ("p_circuit",)

    def terms(self, point: OperatingPoint, ceiling: float = math.inf) -> Terms | None:
        network, (success, slope, curvature) = point.network, point.success
        if not weighs_delay(network):
            return None
        price, margin = network.rho / network.rate, success - network.arrival
        wait = 1 / np.maximum(margin, least := price / ceiling)
        if not point.has_slopes:
            return Terms(price * wait, slope, curvature)
        delay = Terms(*delay_term(price, wait, slope, curvature))
        if ceiling == math.inf or not (short := np.maximum(least - margin, 0.0) * wait).any():
            return delay
        # It goes on as a parabola in the margin.
        excess = 2 * short * delay.value * wait * curvature
        return Terms(delay.value * (1 + short + short**2), delay.slope * (1 + 2 * short), delay.curvature - excess)

    def ratio(self, point: OperatingPoint) -> Ratio:
        network = point.network
        return Ratio(network.inefficiency, circuit_power(network), point.success.times(network.rate))

    def rate_unit(self, network: Network) -> float:
        return float(network.rate.max())

    def needs_stable_queues(self, network: Network) -> bool:
        return weighs_delay(network)

    def why_infinite(self, point: OperatingPoint) -> str:
        if not weighs_delay(point.network):
            return "No link delivers anything."
        return f"The queue is unstable on {name_links(np.flatnonzero(~np.isfinite(point.delay_and_energy()[0])))}."

    def floor(self, network: Network) -> float:
        """The delay cost at S = 1. It is 0 where S has no such limit."""
        if np.isfinite(network.success.inverse(np.full(network.links, 1 + 1e-9))).any():
            return 0.0
        return combined(self.combine, network.rho / (network.rate * (1 - network.arrival)))

    def cost_form(self, network: Network) -> CostForm:
        curve, parameter = success_curve(network)
        return CostForm(
            curve=curve,
            parameter=parameter,
            term_weight=frozen(network.rho / network.rate),
            offset=network.arrival,
            goodput_weight=network.rate,
            per_watt=network.inefficiency,
            fixed=circuit_power(network),
            combine=self.combine if weighs_delay(network) else AVERAGE,
            pooling=SUMMED,
        )
