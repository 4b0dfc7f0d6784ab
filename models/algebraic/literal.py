"""The paper's variables as printed: watts, raw gains, t in bit/s and the cost in J/bit. It solves badly."""

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array


class LiteralFormulation(Formulation):
    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        model, (alpha, phi, noise, beta) = self.model, self.parameters("alpha", "phi", "noise", "beta")
        self.rate_unit = 1.0
        p = self.power = model.power = self._variables(np.zeros(len(p_max)), p_max, self.start.power)
        omega = [noise[k] + sum(gain * p[j] for j, gain in enumerate(beta[k]) if gain) for k in self.links]
        self.sinr = [sinr_at(alpha[k], phi[k], omega[k], p[k]) for k in self.links]
        self._add_success()
        if least_success is not None:
            model.quality = self.functions.Constraint(self.links, rule=lambda _, k: self.success[k] >= least_success[k])
