"""The expressions that users read and constrain, as functions of the powers alone.

A formulation's own variables, such as g ≤ log γ, are only tight at the optimum of the objective that it was made for.
So the objective's `formulate` is run once more here, on the SINR (1) itself.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import MinExpression

from wattwait.models.algebraic.formulation import Formulation, Rule
from wattwait.models.network.coupling.rows import gains_in_row
from wattwait.models.network.curves import LN2
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array

_ALMOST_ZERO = math.ulp(0.0)
"""Dividing by it gives infinity, where dividing by 0 would raise."""


class Readout(Formulation):
    """It adds `sinr` and `rate` to a finished model, and `publish` adds the rest."""

    def __init__(self, model: Any, network: Network, has_queues: bool, rate_unit: float) -> None:
        point = OperatingPoint(network, np.array([pyo.value(model.power[k]) for k in model.links]))
        super().__init__(point, has_queues, rate_unit, np.zeros(network.links))
        self.model = model
        # Without their names, since nested named expressions can corrupt the AMPL solver library's memory.
        self.power = [each.expr if each.is_named_expression_type() else each for each in model.power.values()]
        self.sinr = model.sinr = _sinr_by_station(network, self.power)
        self.rate = model.rate = [pyo.log(1 + sinr) / LN2 for sinr in self.sinr]
        if has_queues:
            self.success = [network.success.expression(self.sinr[k], k, pyo) for k in self.links]

    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """The finished model has all the variables."""

    def lifted(self, margin: Rule) -> Any:
        return [_positive_part(margin(k)) for k in self.links]

    def variable_below(self, limit: Rule, links: Sequence[int] | None = None) -> Any:
        """The least limit itself. No .nl file can hold it, so `model.solve` finds it by its name and replaces it."""
        model = self.model
        model._limits = [limit(k) for k in links or self.links]
        model._least = pyo.Expression(expr=_positive_part(MinExpression(tuple(model._limits))))
        return model._least

    def publish(self, value: Any, most_is_best: bool) -> None:
        """The last step. `value` is what the objective's `formulate` returned."""
        model = self.model
        model.value = pyo.Expression(expr=value / self.rate_unit)
        model.cost = pyo.Expression(expr=1 / value if most_is_best else value / self.rate_unit)
        if self.has_queues:
            model.success = pyo.Expression(model.links, initialize=dict(enumerate(self.success)))
        if self._logarithm is not None:
            model.value_per_objective.expr = value


def _positive_part(margin: Any) -> Any:
    """A queue with S ≤ λ then has an infinite delay, and not a negative one."""
    return (margin + abs(margin)) / 2 + _ALMOST_ZERO


def _sinr_by_station(network: Network, power: list[Any]) -> list[Any]:
    """(1), with each row divided by its noise. A cell's links share one sum, so a large β is never written in full."""
    beta = network.interference
    own = beta.own.tolist()
    sinr: list[Any] = [None] * network.links
    for station in np.unique(beta.serving).tolist():
        columns, gains = gains_in_row(beta.outer, station)
        from_outside = pyo.quicksum(a * power[j] for j, a in zip(columns.tolist(), gains.tolist(), strict=True) if a)
        cell = np.flatnonzero(beta.serving == station).tolist()
        for k in cell:
            noise = float(network.noise[k])
            from_inside = [own[j] / noise * power[j] for j in cell if j != k and own[j]]
            omega = pyo.quicksum([1, from_outside / noise, *from_inside])
            sinr[k] = sinr_at(float(network.alpha[k]) / noise, float(network.phi[k]) / noise, omega, power[k])
    return sinr
