"""The paper's variables as printed: watts, raw gains, t in bit/s and the cost in J/bit. It solves badly."""

import numpy as np

from wattwait.models.algebraic.formulation import Formulation, exact_sinr
from wattwait.models.support.arrays import Array


class LiteralFormulation(Formulation):
    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        model, pyo, self.rate_unit = self.model, self.functions, 1.0
        self.power = model.power = self._variables(np.zeros(len(p_max)), p_max, self.start.power)
        self.sinr = exact_sinr(self.network, self.power, per_noise=False)
        self._add_goodput()
        implied = np.zeros(len(p_max))
        if least_success is not None:
            model.quality = pyo.Constraint(self.links, rule=lambda _, k: self.success[k] >= least_success[k])
            implied = self.network.success.inverse(least_success)
        if stricter := np.flatnonzero(least_sinr > implied * (1 + 1e-9)).tolist():
            model.target = pyo.Constraint(stricter, rule=lambda _, k: self.sinr[k] >= float(least_sinr[k]))
