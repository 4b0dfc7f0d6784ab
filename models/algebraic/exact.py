"""For a user's objective, which may rise with an SINR or cap it: the SINR is (1) itself, and links can be off."""

import numpy as np
import pyomo.environ as pyo

from wattwait.models.algebraic.formulation import Formulation, exact_sinr
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.support.arrays import Array


class ExactFormulation(Formulation):
    def __init__(self, start: OperatingPoint, knee: Array) -> None:
        super().__init__(start, False, 1.0, np.zeros(len(knee)))
        self.knee = knee

    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """x = log(1 + p / knee)."""
        model, knee = self.model, self.knee.tolist()
        x = model.level = self._variables(*np.log1p([0 * p_max, p_max, self.start.power] / self.knee))
        # The model is built on unnamed expressions: nested named ones can corrupt the AMPL solver library's memory.
        self.power = [knee[k] * (pyo.exp(x[k]) - 1) for k in self.links]
        model.power = pyo.Expression(self.links, initialize=dict(enumerate(self.power)))
        self.sinr = exact_sinr(self.network, self.power)
        if targeted := np.flatnonzero(least_sinr).tolist():
            model.target = pyo.Constraint(targeted, rule=lambda _, k: pyo.log(self.sinr[k] / float(least_sinr[k])) >= 0)
