"""The least weighted power that meets the targets."""

from typing import Any

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import (
    UNCOUNTED,
    CostForm,
    per_link,
    rate_form,
)
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Criterion, Ratio, one_watt
from wattwait.models.objectives.description import Description


class TotalPower(Criterion):
    description = Description("total-power", "the weighted sum of the powers", "W")
    needs_targets = True

    def formulate(self, form: Formulation) -> Any:
        """minimise  Σ w_k p_k. `form` already holds the targets."""
        K, p, (w,) = form.links, form.power, form.parameters("weight")
        return form.from_logarithm(form.functions.log(sum(w[k] * p[k] for k in K)))

    def ratio(self, point: OperatingPoint) -> Ratio:
        zeros, shares = one_watt(point.network.links)
        return Ratio(point.network.weight, zeros, Terms(shares, zeros, zeros))

    def cost_form(self, network: Network) -> CostForm:
        return rate_form(network)._replace(per_watt=network.weight, fixed=per_link(network, 0.0), pooling=UNCOUNTED)
