"""The weighted sum rate."""

from typing import Any

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import (
    CostForm,
    rate_form,
)
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.objectives.base import Criterion, Ratio, one_watt
from wattwait.models.objectives.description import Description


class SumRate(Criterion):
    description = Description("sum-rate", "the weighted sum of the links' rates", "bit/s/Hz", most_is_best=True)

    def formulate(self, form: Formulation) -> Any:
        """maximise  Σ w_k r_k"""
        K, r, (w,) = form.links, form.rate, form.parameters("weight")
        return sum(w[k] * r[k] for k in K)

    def ratio(self, point: OperatingPoint) -> Ratio:
        return Ratio(*one_watt(point.network.links), point.rate.times(point.network.weight))

    def cost_form(self, network: Network) -> CostForm:
        return rate_form(network)
