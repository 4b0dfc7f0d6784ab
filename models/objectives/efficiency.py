"""The global energy efficiency: what the whole network delivers for each watt that it draws.

Link k has the weight w_k and the rate r_k. It draws μ_k watts for each watt of its power p_k, and Pc_k for its circuit.
"""

from typing import Any

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import CostForm, rate_form
from wattwait.models.network.network import Network, circuit_power
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.objectives.base import Criterion, Ratio
from wattwait.models.objectives.description import Description
from wattwait.models.support.errors import InputError


class Efficiency(Criterion):
    """The cost is the power drawn over the weighted sum rate."""

    description = Description("efficiency", "the weighted sum rate per watt drawn", "bit/J/Hz", most_is_best=True)
    needs = ("p_circuit",)

    def formulate(self, form: Formulation) -> Any:
        """Return the value of

        maximise  Σ w_k r_k / Σ (μ_k p_k + Pc_k)
        """
        K = form.links
        p = form.power
        r = form.rate
        w, mu, Pc = form.parameters("weight", "inefficiency", "p_circuit")

        consumption = sum(mu[k] * p[k] + Pc[k] for k in K)
        goodput = sum(w[k] * r[k] for k in K)
        return 1 / form.ratio(consumption, goodput)

    def check(self, network: Network) -> None:
        super().check(network)
        if not circuit_power(network).any():
            raise InputError("With p_circuit = 0 the efficiency only grows as all powers fall. Make it positive.")

    def ratio(self, point: OperatingPoint) -> Ratio:
        network = point.network
        weighted_rates = point.rate.times(network.weight)
        return Ratio(per_watt=network.inefficiency, fixed=circuit_power(network), goodput=weighted_rates)

    def cost_form(self, network: Network) -> CostForm:
        return rate_form(network)._replace(per_watt=network.inefficiency, fixed=circuit_power(network))
