"""Proportional fairness, as a rate: the weighted geometric mean."""

from typing import Any

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import (
    GEOMETRIC,
    CostForm,
    rate_form,
)
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Criterion, Ratio, one_watt
from wattwait.models.objectives.description import Description
from wattwait.models.support.arrays import frozen


class ProportionalFair(Criterion):
    description = Description(
        "proportional-fair", "the weighted geometric mean of the links' rates", "bit/s/Hz", most_is_best=True
    )

    def formulate(self, form: Formulation) -> Any:
        """maximise  exp(Σ w_k log r_k / Σ w_k)"""
        K, r, (w,), functions = form.links, form.rate, form.parameters("weight"), form.functions
        return form.from_logarithm(sum(w[k] * functions.log(r[k]) for k in K if w[k] > 0) / sum(w))

    def ratio(self, point: OperatingPoint) -> Ratio:
        rate, slope, curvature = point.rate
        weight = point.network.weight
        if np.count_nonzero(weight) < len(weight):
            # A link that does not count may be off, and 0 · log 0 is not a number.
            rate = np.where(weight > 0, rate, 1.0)
        logs = Terms(np.log(rate), slope / rate, curvature / rate - (slope / rate) ** 2)
        return Ratio(*one_watt(len(weight)), logs.times(weight / weight.sum()), GEOMETRIC)

    def needs_every_link(self, network: Network) -> bool:
        return True

    def cost_form(self, network: Network) -> CostForm:
        shares = frozen(network.weight / network.weight.sum())
        return rate_form(network)._replace(goodput_weight=shares, pooling=GEOMETRIC)
