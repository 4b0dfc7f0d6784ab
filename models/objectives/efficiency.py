"""The global energy efficiency."""

from typing import Any

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import (
    CostForm,
    rate_form,
)
from wattwait.models.network.network import Network, circuit_power
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.objectives.base import Criterion, Ratio
from wattwait.models.objectives.description import Description
from wattwait.models.support.errors import InputError


class Efficiency(Criterion):
    description = Description("efficiency", "the weighted sum rate per watt drawn", "bit/J/Hz", most_is_best=True)
    needs = ("p_circuit",)

    def formulate(self, form: Formulation) -> Any:
        """maximise  Σ w_k r_k / Σ (μ_k p_k + Pc_k)"""
        K, p, r = form.links, form.power, form.rate
        w, mu, Pc = form.parameters("weight", "inefficiency", "p_circuit")
        return 1 / form.ratio(sum(mu[k] * p[k] + Pc[k] for k in K), sum(w[k] * r[k] for k in K))

    def check(self, network: Network) -> None:
        super().check(network)
        if not circuit_power(network).any():
            raise InputError("With p_circuit = 0 the efficiency only grows as all powers fall. Make it positive.")

    def ratio(self, point: OperatingPoint) -> Ratio:
        network = point.network
        return Ratio(network.inefficiency, circuit_power(network), point.rate.times(network.weight))

    def cost_form(self, network: Network) -> CostForm:
        return rate_form(network)._replace(per_watt=network.inefficiency, fixed=circuit_power(network))
