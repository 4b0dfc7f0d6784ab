"""What an objective and its constraints are written in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wattwait.models.network.budgets import Budgets
from wattwait.models.network.curves import LN2
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array

Rule = Callable[[int], Any]


def exact_sinr(network: Network, power: Any, *, per_noise: bool = True) -> list[Any]:
    """(1) in these expressions, by default with each row divided by its noise."""
    unit = network.noise if per_noise else np.ones(network.links)
    alpha, phi, noise = ((each / unit).tolist() for each in (network.alpha, network.phi, network.noise))
    rows = (network.beta / unit[:, None]).tolist()
    omega = [noise[k] + sum(gain * power[j] for j, gain in enumerate(row) if gain) for k, row in enumerate(rows)]
    return [sinr_at(alpha[k], phi[k], omega[k], power[k]) for k in range(network.links)]


class Formulation(ABC):
    """A Pyomo model in the making. An objective states its value as it is printed, and the scaling stays in here."""

    power: Any
    sinr: Any
    success: Any
    rate: Any
    """Each is an expression per link. A problem with queues has `success`, and any other has `rate`."""

    def __init__(self, start: OperatingPoint, has_queues: bool, rate_unit: float, sinr_floor: Array) -> None:
        """Below `sinr_floor` the cost is absurdly high."""
        import pyomo.environ as pyo

        self.functions = pyo
        """Has `exp` and `log`."""
        self.network, self.start, self.rate_unit, self.sinr_floor = start.network, start, rate_unit, sinr_floor
        self.has_queues, self._logarithm = has_queues, None
        self.model = pyo.ConcreteModel()
        self.links = self.model.links = pyo.RangeSet(0, self.network.links - 1)

    @abstractmethod
    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """Make the expressions per link. `least_sinr` implies `least_success`, which is how the paper puts it."""

    def add_budgets(self, budgets: Budgets) -> None:
        """Σ a_k p_k ≤ limit."""
        if len(budgets.limits):
            shares = {
                budgets.name(row): (budgets.weights[row] / limit).tolist() for row, limit in enumerate(budgets.limits)
            }
            used = {name: sum(a * self.power[k] for k, a in enumerate(row) if a) for name, row in shares.items()}
            self.model.budgets = self.functions.Constraint(list(used), rule=lambda _, name: self._within(used[name]))

    def parameters(self, *keys: str) -> list[Any]:
        """The network's values, per link. The rate is in `rate_unit`, which keeps every part of the model near 1."""
        return [(getattr(self.network, key) / (self.rate_unit if key == "rate" else 1)).tolist() for key in keys]

    def ratio(self, consumption: Any, goodput: Any) -> Any:
        """Their quotient. A model has at most one."""
        return consumption / goodput

    def lifted(self, margin: Rule) -> Any:
        """Positive expressions, one per link, that the cost falls with. A formulation may give each a variable."""
        return [margin(k) for k in self.links]

    def variable_below(self, limit: Rule, links: Sequence[int] | None = None) -> Any:
        """Return a t > 0 with t ≤ limit(k) on these links, which by default are all."""
        pyo, model = self.functions, self.model
        limits = {k: limit(k) for k in links or self.links}
        model.t = pyo.Var(bounds=(0, None), initialize=min(map(pyo.value, limits.values())))
        model.margin = pyo.Constraint(list(limits), rule=lambda _, k: model.t <= limits[k])
        return model.t

    def from_logarithm(self, logarithm: Any) -> Any:
        """The value that has this logarithm, which the solver is given in its place."""
        self._logarithm = logarithm
        return self.functions.exp(logarithm)

    def optimize(self, value: Any, most_is_best: bool) -> None:
        """The last step. `value_per_objective` turns a change in the scaled objective into one in the value.

        Like `modelled_success`, `modelled_value` is in the solver's variables, and may be true only at the optimum.
        """
        pyo, model = self.functions, self.model
        if self.has_queues:
            objective, slope = value, 1 / self.rate_unit
            for k in self.links:
                self.success[k] = self.network.success.expression(self.sinr[k], k, pyo)
        elif self._logarithm is None:
            objective = value / (slope := pyo.value(value))
        else:
            objective, slope = 1 + self._logarithm - pyo.value(self._logarithm), value
        model.objective = pyo.Objective(expr=objective, sense=pyo.maximize if most_is_best else pyo.minimize)
        model.modelled_value = pyo.Expression(expr=value / self.rate_unit)
        model.value_per_objective = pyo.Expression(expr=slope)

    def minimize_own(self, cost: Any, constraints: list[Any], unit: float, shift: float) -> None:
        """The last step for a user's objective, of any sign. The solver is given cost / unit + shift."""
        pyo, model, p_max = self.functions, self.model, self.network.p_max.tolist()
        # A constraint without a variable holds or not whatever the solver does. The judge still tests it.
        varying = {row: each for row, each in enumerate(constraints) if not isinstance(each, int | float)}
        model.own_constraints = pyo.Constraint(list(varying), rule=lambda _, row: varying[row] <= 0)
        # It never binds, but keeps in the model the powers that nothing else mentions.
        model.every_link = pyo.Constraint(expr=sum(self.power[k] / p_max[k] for k in self.links) <= 2 * len(p_max))
        model.value = pyo.Expression(expr=cost)
        model.objective = pyo.Objective(expr=cost / unit + shift)
        model.cost = pyo.Expression(expr=cost)
        model.value_per_objective = pyo.Expression(expr=unit)

    def _within(self, share: Any) -> Any:
        return share <= 1

    def _add_goodput(self) -> None:
        pyo = self.functions
        if not self.has_queues:
            self.rate = [pyo.log(1 + self.sinr[k]) / LN2 for k in self.links]
            return
        # Until the last step it holds the start's values, since its expression can round a tiny S to 0.
        values = dict(enumerate(self.start.success.value.tolist()))
        self.success = self.model.modelled_success = pyo.Expression(self.links, initialize=values)

    def _variables(self, least: Array, most: Array, initial: Array) -> Any:
        """Return one variable for each link, with these bounds and first values."""
        bounds = dict(enumerate(zip(least.tolist(), most.tolist(), strict=True)))
        variables = self.functions.Var(self.links, bounds=bounds)
        variables.construct()
        # A start may lie outside its bounds by rounding, of which `initialize` would warn.
        variables.set_values(dict(enumerate(initial.tolist())), skip_validation=True)
        return variables
