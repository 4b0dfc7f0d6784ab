"""The expressions that users read and constrain, as functions of the powers alone.

A formulation's own variables, such as g ≤ log γ, are only tight at the optimum of the objective that it was made for.
So the objective's `formulate` is run once more here, on the SINR (1) itself. What it returns is true at any powers.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import MinExpression

from wattwait.models.algebraic.formulation import Formulation, Rule
from wattwait.models.algebraic.sinr import sinr_by_station
from wattwait.models.network.curves import LN2
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.support.arrays import Array

_ALMOST_ZERO = math.ulp(0.0)
"""The least positive float. Dividing by it gives infinity, where dividing by 0 would raise."""


class Readout(Formulation):
    """A formulation with no variables of its own. It writes expressions in the powers of a finished model."""

    def __init__(self, model: Any, network: Network, *, has_queues: bool = False, rate_unit: float = 1.0) -> None:
        present_power = np.array([pyo.value(model.power[k]) for k in model.links])
        super().__init__(OperatingPoint(network, present_power), has_queues=has_queues, rate_unit=rate_unit)
        self.model = model
        self.power = [_unnamed(model.power[k]) for k in self.links]
        self.sinr = sinr_by_station(network, self.power)
        self.rate = [pyo.log(1 + sinr) / LN2 for sinr in self.sinr]
        if has_queues:
            self.success = [network.success.expression(self.sinr[k], k, pyo) for k in self.links]

    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """Do nothing, since the finished model has all the variables."""

    def lifted(self, margin: Rule) -> Any:
        """Return the margins themselves, kept positive."""
        return [_positive_part(margin(k)) for k in self.links]

    def variable_below(self, limit: Rule, links: Sequence[int] | None = None) -> Any:
        """Return the least of the limits itself, kept positive.

        No .nl file can hold a minimum, so `model.solve` has to replace it. It finds the minimum and its arguments in
        the model, by the names `_least` and `_limits`.
        """
        model = self.model
        model._limits = [limit(k) for k in links or self.links]
        least = MinExpression(tuple(model._limits))
        model._least = pyo.Expression(expr=_positive_part(least))
        return model._least

    def publish_sinr_and_rate(self) -> None:
        """Add `sinr` and `rate` to the model."""
        self.model.sinr = self.sinr
        self.model.rate = self.rate

    def publish_value(self, value: Any, most_is_best: bool) -> None:
        """Add `value`, `cost` and any `success` to the model, given what the objective's `formulate` returned."""
        model = self.model
        model.value = pyo.Expression(expr=value / self.rate_unit)
        model.cost = pyo.Expression(expr=1 / value if most_is_best else value / self.rate_unit)
        if self.has_queues:
            model.success = pyo.Expression(model.links, rule=lambda _, k: self.success[k])
        if self._log_value is not None:
            # The derivative of a value in its logarithm is that value, which should be the true one.
            model.value_per_objective.expr = value


def _unnamed(expression: Any) -> Any:
    """Return what a named expression holds. Nested named ones can corrupt the memory of the AMPL solver library."""
    return expression.expr if expression.is_named_expression_type() else expression


def _positive_part(margin: Any) -> Any:
    """Return max(margin, almost 0), so that a queue with S ≤ λ has an infinite delay and not a negative one."""
    return (margin + abs(margin)) / 2 + _ALMOST_ZERO
