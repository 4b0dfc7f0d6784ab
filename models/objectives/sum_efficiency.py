"""The weighted sum of the links' own energy efficiencies.

Link k has the weight w_k and the rate r_k. It draws μ_k watts for each watt of its power p_k, and Pc_k for its circuit.
"""

from typing import Any

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import PER_WATT, CostForm, rate_form
from wattwait.models.network.network import Network, circuit_power
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.network.values import require
from wattwait.models.objectives.base import Criterion, Ratio
from wattwait.models.objectives.description import Description


class SumEfficiency(Criterion):
    """The cost is one over that sum."""

    description = Description(
        "sum-efficiency", "the weighted sum of each link's rate per watt drawn", "bit/J/Hz", most_is_best=True
    )
    needs = ("p_circuit",)
    # Each link's circuit power counts in its own ratio, and not through a sum over all links.
    pools_circuit_power = False

    def formulate(self, form: Formulation) -> Any:
        """Return the value of

        maximise  Σ w_k r_k / (μ_k p_k + Pc_k)
        """
        K = form.links
        p = form.power
        r = form.rate
        w, mu, Pc = form.parameters("weight", "inefficiency", "p_circuit")
        return sum(w[k] * r[k] / (mu[k] * p[k] + Pc[k]) for k in K)

    def check(self, network: Network) -> None:
        super().check(network)
        circuit = circuit_power(network)
        remedy = "Without it a link's efficiency only grows as its power falls."
        require("p_circuit", circuit, circuit > 0, f"positive for {self.name}", remedy)

    def ratio(self, point: OperatingPoint) -> Ratio:
        """Return each link's parts. `PER_WATT` pools them as 1 / Σ goodput_k / (per_watt_k p_k + fixed_k)."""
        network = point.network
        return Ratio(
            per_watt=network.inefficiency,
            fixed=circuit_power(network),
            goodput=point.rate.times(network.weight),
            pooling=PER_WATT,
        )

    def cost_form(self, network: Network) -> CostForm:
        return rate_form(network)._replace(
            per_watt=network.inefficiency, fixed=circuit_power(network), pooling=PER_WATT
        )
