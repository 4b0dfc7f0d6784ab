"""What the paper's two objectives share. Each link's term is its weighted delay, and the ratio is the energy (23):

    term_k = ρ_k / (R_k (S_k − λ_k))        N / T = Σ (μ_k p_k + Pc_k) / Σ R_k S_k

ρ is the weight of delay, R the bit rate, S the success at the link's SINR, and λ the arrival probability. A queue is
stable while its *margin* S − λ is positive. A link draws μ watts for each watt of its power p, and Pc for its circuit.
"""

import math
from typing import Any

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import AVERAGE, SUMMED, CostForm, combined, success_curve
from wattwait.models.network.network import Network, circuit_power
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.network.success import can_pass_one
from wattwait.models.objectives.base import Criterion, Ratio
from wattwait.models.support.arrays import frozen
from wattwait.models.support.compiled import jitable
from wattwait.models.support.text import name_links


@jitable
def delay_term(weight: Any, wait: Any, slope: Any, curvature: Any) -> tuple[Any, Any, Any]:
    """Return weight · wait and its first two derivatives, where wait = 1 / (S − λ).

    `slope` and `curvature` are the derivatives of S. The arguments may be floats or arrays.
    """
    # The products are grouped like this because wait² can overflow.
    term = weight * wait
    relative_slope = wait * slope
    term_slope = -term * relative_slope
    term_curvature = term * (2.0 * relative_slope * relative_slope - wait * curvature)
    return term, term_slope, term_curvature


def weighs_delay(network: Network) -> bool:
    """Tell whether ρ is positive. With ρ = 0 the queues need not be stable, and links may be off."""
    return bool(network.rho[0] > 0)


def energy_per_bit(form: Formulation) -> Any:
    """Return the energy (23) as a Pyomo expression: Σ (μ p_k + Pc_k) / Σ R S_k."""
    K = form.links
    p = form.power
    S = form.success
    R, mu, Pc = form.parameters("rate", "inefficiency", "p_circuit")

    consumption = sum(mu[k] * p[k] + Pc[k] for k in K)
    goodput = sum(R[k] * S[k] for k in K)
    return form.ratio(consumption, goodput)


class EnergyDelay(Criterion):
    """The energy per bit plus the weighted delays. A subclass says whether their mean or their largest counts."""

    needs = ("p_circuit",)

    def terms(self, point: OperatingPoint, ceiling: float = math.inf) -> Terms | None:
        network = point.network
        success = point.success
        if not weighs_delay(network):
            return None

        weight = network.rho / network.rate
        margin = success.value - network.arrival
        # A term reaches the ceiling at this margin. With no ceiling it is 0, so an unstable queue waits for ever.
        least_margin = weight / ceiling
        wait = 1 / np.maximum(margin, least_margin)
        if not point.has_slopes:
            # The derivatives mean nothing at such a point, so those of S just fill their places.
            return Terms(weight * wait, success.slope, success.curvature)

        delay = Terms(*delay_term(weight, wait, success.slope, success.curvature))
        if ceiling == math.inf:
            return delay
        shortfall = np.maximum(least_margin - margin, 0.0) * wait
        if not shortfall.any():
            return delay

        # Short of the least margin by the share s, a term would be ceiling / (1 − s). It goes on as the parabola
        # ceiling · (1 + s + s²) instead, which is finite for every margin.
        return Terms(
            value=delay.value * (1 + shortfall + shortfall**2),
            slope=delay.slope * (1 + 2 * shortfall),
            curvature=delay.curvature - 2 * shortfall * delay.value * wait * success.curvature,
        )

    def ratio(self, point: OperatingPoint) -> Ratio:
        network = point.network
        delivered = point.success.times(network.rate)
        return Ratio(per_watt=network.inefficiency, fixed=circuit_power(network), goodput=delivered)

    def rate_unit(self, network: Network) -> float:
        return float(network.rate.max())

    def needs_stable_queues(self, network: Network) -> bool:
        return weighs_delay(network)

    def why_infinite(self, point: OperatingPoint) -> str:
        if not weighs_delay(point.network):
            return "No link delivers anything."
        link_delay, _, _ = point.delay_and_energy()
        unstable = np.flatnonzero(~np.isfinite(link_delay))
        return f"The queue is unstable on {name_links(unstable)}."

    def floor(self, network: Network) -> float:
        """Return the cost of the delays at S = 1, or 0 if S can pass 1."""
        if can_pass_one(network.success, network.links):
            return 0.0
        least_terms = network.rho / (network.rate * (1 - network.arrival))
        return combined(self.combine, least_terms)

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
