"""Objectives of a user's own, on networks where the optimum has a closed form."""

from dataclasses import dataclass

import numpy as np

import wattwait as ww

APART = ww.Network(gain=[[8e-13, 0], [0, 4e-13]], noise=1e-13, p_max=1.0)
"""With no interference, so that γ = (8 p₀, 4 p₁)."""
COUPLED = ww.Network(gain=[[8e-13, 1e-13], [2e-13, 4e-13]], noise=1e-13, p_max=1.0)
FILLED = np.array([0.2625, 0.1375])
"""Water-filling of 0.4 W on APART."""
FILLED_COST = 0.2 - np.log(3.1 * 1.55)


class Priced(ww.Objective):
    unit = "utility"

    def cost(self, network, power, sinr, functions):
        return 0.5 * sum(power) - sum(functions.log(1 + g) for g in sinr)

    def constraints(self, network, power, sinr, functions):
        return [power[0] + power[1] - 0.4]


@dataclass
class Stated(ww.Objective):
    """From two functions of (power, sinr, functions)."""

    of_cost: object
    of_constraints: object = lambda p, g, f: []

    def cost(self, network, power, sinr, functions):
        return self.of_cost(power, sinr, functions)

    def constraints(self, network, power, sinr, functions):
        return self.of_constraints(power, sinr, functions)
