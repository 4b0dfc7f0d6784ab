"""The least weighted power that meets the targets."""

from typing import Any

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.coefficients import UNCOUNTED, Coefficients
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Criterion, Ratio, one_watt
from wattwait.models.objectives.description import Description
from wattwait.models.support.arrays import frozen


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

    def coefficients(self, of_network: Coefficients) -> Coefficients:
        zeros = frozen(np.zeros(len(of_network.alpha)))
        return of_network._replace(inefficiency=of_network.rate, p_circuit=zeros, pooling=UNCOUNTED)
