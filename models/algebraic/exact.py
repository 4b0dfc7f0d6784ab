"""The formulation for a user's objective, in which the SINR is (1) itself and links can be off.

`log` only bounds the SINR from above. That would be wrong for a cost that rises with an SINR, or for a constraint that
caps one. The variables here are

    x = log(1 + p / knee)

which is like log p well above the power `knee`, and exactly 0 for a link that is off.
"""

import numpy as np
import pyomo.environ as pyo

from wattwait.models.algebraic.formulation import Formulation, bound_and_initialize
from wattwait.models.algebraic.sinr import sinr_by_link
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.support.arrays import Array


class ExactFormulation(Formulation):
    """The variables x, which the model calls `level`, are the only ones. Each link has its own knee, in W."""

    def __init__(self, start: OperatingPoint, knee: Array) -> None:
        super().__init__(start)
        self._knee = knee

    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """Add x, and the constraint log(γ / least_sinr) ≥ 0 on each link that has a target."""
        model = self.model
        model.level = pyo.Var(self.links)
        bound_and_initialize(
            model.level,
            lower=np.zeros(len(p_max)),
            upper=np.log1p(p_max / self._knee),
            initial=np.log1p(self.start.power / self._knee),
        )

        # The rest of the model uses these unnamed expressions and not `model.power`, since nested named expressions
        # can corrupt the memory of the AMPL solver library.
        knee = self._knee.tolist()
        self.power = [knee[k] * (pyo.exp(model.level[k]) - 1) for k in self.links]
        model.power = pyo.Expression(self.links, rule=lambda _, k: self.power[k])
        self.sinr = sinr_by_link(self.network, self.power)

        targeted = np.flatnonzero(least_sinr).tolist()
        if targeted:
            model.target = pyo.Constraint(targeted, rule=lambda _, k: pyo.log(self.sinr[k] / float(least_sinr[k])) >= 0)
