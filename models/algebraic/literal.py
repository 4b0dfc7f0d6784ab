"""The formulation `literal`: the paper's variables, as it prints them.

The powers are in watts, the gains are not scaled, t is in bit/s and the cost is in J/bit. IPOPT often stops short of
the optimum on it, and it is here to measure that.
"""

import numpy as np
import pyomo.environ as pyo

from wattwait.models.algebraic.formulation import Formulation, bound_and_initialize
from wattwait.models.algebraic.sinr import sinr_by_link
from wattwait.models.support.arrays import Array

_ROUNDING = 1e-9
"""An SINR target that exceeds the one of S ≥ least_success by less than this share is the same target."""


class LiteralFormulation(Formulation):
    """The variables are the powers themselves."""

    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """Add 0 ≤ p ≤ p_max and S ≥ least_success, and γ ≥ least_sinr on the links where that asks for more."""
        model = self.model
        zeros = np.zeros(len(p_max))
        # Nothing is scaled here, so bit rates stay in bit/s.
        self.rate_unit = 1.0

        model.power = pyo.Var(self.links)
        bound_and_initialize(model.power, lower=zeros, upper=p_max, initial=self.start.power)
        self.power = model.power
        self.sinr = sinr_by_link(self.network, self.power, per_noise=False)
        self._add_success_or_rate()

        implied_sinr = zeros
        if least_success is not None:
            model.quality = pyo.Constraint(self.links, rule=lambda _, k: self.success[k] >= least_success[k])
            implied_sinr = self.network.success.inverse(least_success)

        needing_more = np.flatnonzero(least_sinr > implied_sinr * (1 + _ROUNDING)).tolist()
        if needing_more:
            model.target = pyo.Constraint(needing_more, rule=lambda _, k: self.sinr[k] >= float(least_sinr[k]))
