"""The least weighted rate: max-min fairness."""

import math
from typing import Any

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import (
    CostForm,
    margin_form,
)
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Criterion
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.energy_delay import delay_term


class MinRate(Criterion):
    description = Description("min-rate", "the least weighted rate", "bit/s/Hz", most_is_best=True, of_worst_link=True)
    takes_zero_weights = False

    def formulate(self, form: Formulation) -> Any:
        """maximise  t  subject to  t ≤ w_k r_k for all k with w_k > 0"""
        r, (w,) = form.rate, form.parameters("weight")
        return form.variable_below(lambda k: w[k] * r[k], [k for k in form.links if w[k] > 0])

    def terms(self, point: OperatingPoint, ceiling: float = math.inf) -> Terms:
        """1 / (w r): the time that a bit takes, like a delay with no queue. It is 0 for a link that does not count."""
        rate, slope, curvature = point.rate
        weight = point.network.weight
        if np.count_nonzero(weight) < len(weight):
            rate = np.where(weight > 0, rate, np.inf)
            weight = np.where(weight > 0, weight, 1.0)
        return Terms(*delay_term(1 / weight, 1 / rate, slope, curvature))

    def needs_every_link(self, network: Network) -> bool:
        return True

    def cost_form(self, network: Network) -> CostForm:
        """Return the worst of 1 / S, where the curve's parameter scales the rate to S = w r."""
        return margin_form(network, has_queues=False)._replace(parameter=network.weight)
