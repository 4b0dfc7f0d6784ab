"""What an objective and its constraints are written in."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.support.arrays import Array

Rule = Callable[[int], Any]


class Formulation(ABC):
    """A Pyomo model in the making. An objective states its cost as it is printed, and the scaling stays in here."""

    power: Any
    sinr: Any
    success: Any
    """Each is an expression per link."""

    def __init__(self, start: OperatingPoint, rate_unit: float, sinr_floor: Array) -> None:
        """Below `sinr_floor` the cost is absurdly high."""
        import pyomo.environ as pyo

        self.functions = pyo
        """Has `exp` and `log`."""
        self.network, self.start, self.rate_unit, self.sinr_floor = start.network, start, rate_unit, sinr_floor
        self.model = pyo.ConcreteModel()
        self.links = self.model.links = pyo.RangeSet(0, self.network.links - 1)

    @abstractmethod
    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """Make `power`, `sinr` and `success`. The last two limits say the same."""

    def parameters(self, *keys: str) -> list[Any]:
        """The network's values, per link. The rate is in `rate_unit`, which keeps every part of the model near 1."""
        return [(getattr(self.network, key) / (self.rate_unit if key == "rate" else 1)).tolist() for key in keys]

    def ratio(self, consumption: Any, goodput: Any) -> Any:
        """Their quotient. A model has at most one."""
        return consumption / goodput

    def lifted(self, margin: Rule) -> Any:
        """Positive expressions, one per link, that the cost falls with. A formulation may give each a variable."""
        return [margin(k) for k in self.links]

    def variable_below(self, limit: Rule) -> Any:
        """A t > 0 with t ≤ limit(k) on every link."""
        pyo, model, limits = self.functions, self.model, [limit(k) for k in self.links]
        model.t = pyo.Var(bounds=(0, None), initialize=min(map(pyo.value, limits)))
        model.margin = pyo.Constraint(self.links, rule=lambda _, k: model.t <= limits[k])
        return model.t

    def minimize(self, cost: Any) -> None:
        """The last step."""
        self.model.objective = self.functions.Objective(expr=cost)
        self.model.cost = self.functions.Expression(expr=cost / self.rate_unit)
        for k in self.links:
            self.success[k] = self.network.success.expression(self.sinr[k], k, self.functions)

    def _add_success(self) -> None:
        # Until the last step it holds the start's values, since its expression can round a tiny S to 0.
        values = dict(enumerate(self.start.success.value.tolist()))
        self.success = self.model.success = self.functions.Expression(self.links, initialize=values)

    def _variables(self, least: Array, most: Array, initial: Array) -> Any:
        bounds, values = dict(enumerate(zip(least.tolist(), most.tolist(), strict=True))), initial.tolist()
        return self.functions.Var(self.links, bounds=bounds, initialize=dict(enumerate(values)))
