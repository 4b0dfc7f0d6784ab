"""What an objective and its constraints are written in.

A formulation chooses a model's variables and its scaling, so that an objective can state its value as the paper prints
it. A model is made in three steps:

1. `add_variables` and `add_budgets` state which powers are allowed.
2. The objective's `formulate` writes its value in `power`, `success` or `rate`, and in `parameters`. Where the choice
   of variables matters, it goes through `ratio`, `lifted`, `variable_below` or `from_logarithm`.
3. `optimize` scales that value and makes it the model's objective. For a user's objective, `minimize_own` does.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from wattwait.models.network.budgets import Budgets
from wattwait.models.network.curves import LN2
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.support.arrays import Array

Rule = Callable[[int], Any]
"""A function from a link's number to an expression."""


class Formulation(ABC):
    """A Pyomo model in the making. Each subclass is one choice of variables."""

    # `add_variables` sets these. Each holds one expression for each link.
    power: Any
    """The power p, in W."""
    sinr: Any
    """The SINR γ, linear."""
    success: Any
    """The probability of success S(γ). Only a problem with queues has it."""
    rate: Any
    """The rate log2(1 + γ), in bit/s/Hz. Only a problem without queues has it."""

    def __init__(
        self,
        start: OperatingPoint,
        *,
        has_queues: bool = False,
        rate_unit: float = 1.0,
        sinr_floor: Array | float = 0.0,
    ) -> None:
        """Begin an empty model, whose variables will be initialised at `start`.

        Bit rates are counted in `rate_unit`, in bit/s, which keeps every part of the model near 1. Below `sinr_floor`
        the cost is absurdly high, so a formulation may leave those SINRs out.
        """
        # Every objective imports this module, and Pyomo is slow to import.
        import pyomo.environ as pyo

        self.functions = pyo
        """The module from which an objective takes `exp` and `log`."""
        self.network = start.network
        self.start = start
        self.has_queues = has_queues
        self.rate_unit = rate_unit
        self.sinr_floor = sinr_floor
        self.model = pyo.ConcreteModel()
        self.model.links = pyo.RangeSet(0, self.network.links - 1)
        self.links = self.model.links
        self._log_value = None
        """The logarithm of the value, if the objective stated it through `from_logarithm`."""

    # Step 1: the allowed powers.

    @abstractmethod
    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """Add variables for 0 ≤ p ≤ p_max and γ ≥ least_sinr, and set the expressions for each link.

        The paper asks for S ≥ least_success instead. `least_sinr` implies that, so a formulation may ignore it.
        """

    def add_budgets(self, budgets: Budgets) -> None:
        """Add the constraint Σ a_k p_k ≤ limit for each budget, divided by its limit."""
        if len(budgets.limits) == 0:
            return
        share_used = {}
        for row, limit in enumerate(budgets.limits):
            weights = (budgets.weights[row] / limit).tolist()
            share_used[budgets.name(row)] = sum(weight * self.power[k] for k, weight in enumerate(weights) if weight)
        pyo = self.functions
        self.model.budgets = pyo.Constraint(list(share_used), rule=lambda _, name: self._at_most_one(share_used[name]))

    def _at_most_one(self, share: Any) -> Any:
        """Return the inequality share ≤ 1, in the form that suits these variables."""
        return share <= 1

    def _add_success_or_rate(self) -> None:
        """Set `success` if the problem has queues, and otherwise `rate`."""
        pyo = self.functions
        if not self.has_queues:
            self.rate = [pyo.log(1 + self.sinr[k]) / LN2 for k in self.links]
            return
        # The formula of S can round a tiny S to 0, which would spoil the first values of variables that come later.
        # So these expressions hold the start's values until `optimize` puts the formula in.
        at_start = dict(enumerate(self.start.success.value.tolist()))
        self.model.modelled_success = pyo.Expression(self.links, initialize=at_start)
        self.success = self.model.modelled_success

    # Step 2: what an objective uses.

    def parameters(self, *keys: str) -> list[Any]:
        """Return a list of values by link for each of these keys of the network. The key rate is in `rate_unit`."""
        values = []
        for key in keys:
            unit = self.rate_unit if key == "rate" else 1
            values.append((getattr(self.network, key) / unit).tolist())
        return values

    def ratio(self, consumption: Any, goodput: Any) -> Any:
        """Return consumption / goodput. A model has at most one such ratio."""
        return consumption / goodput

    def lifted(self, margin: Rule) -> Any:
        """Return margin(k) for each link. Each must be positive, and the cost must fall as it grows.

        A formulation may then *lift* it: put a variable t_k ≤ margin(k) in its place.
        """
        return [margin(k) for k in self.links]

    def variable_below(self, limit: Rule, links: Sequence[int] | None = None) -> Any:
        """Return a variable t > 0 with t ≤ limit(k) on these links, which by default are all."""
        pyo = self.functions
        model = self.model
        limits = {k: limit(k) for k in links or self.links}
        least_at_start = min(pyo.value(expression) for expression in limits.values())
        model.t = pyo.Var(bounds=(0, None), initialize=least_at_start)
        model.margin = pyo.Constraint(list(limits), rule=lambda _, k: model.t <= limits[k])
        return model.t

    def from_logarithm(self, logarithm: Any) -> Any:
        """Return the value that has this logarithm. The solver will be given the logarithm in its place."""
        self._log_value = logarithm
        return self.functions.exp(logarithm)

    # Step 3: the objective.

    def optimize(self, value: Any, most_is_best: bool) -> None:
        """Finish the model of a built-in problem, given the value that its `formulate` returned.

        `objective` is the value or its logarithm, scaled to be near 1. `value_per_objective` turns a change in it into
        a change in the value. `modelled_value` is the value in the solver's variables. Like `modelled_success`, it may
        be true only at the optimum.
        """
        pyo = self.functions
        model = self.model
        if self.has_queues:
            for k in self.links:
                self.success[k] = self.network.success.expression(self.sinr[k], k, pyo)
            # Counting rates in `rate_unit` has already scaled this value.
            objective = value
            value_per_objective = 1 / self.rate_unit
        elif self._log_value is None:
            value_at_start = pyo.value(value)
            objective = value / value_at_start
            value_per_objective = value_at_start
        else:
            objective = 1 + self._log_value - pyo.value(self._log_value)
            value_per_objective = value

        model.objective = pyo.Objective(expr=objective, sense=pyo.maximize if most_is_best else pyo.minimize)
        model.modelled_value = pyo.Expression(expr=value / self.rate_unit)
        model.value_per_objective = pyo.Expression(expr=value_per_objective)

    def minimize_own(self, cost: Any, constraints: list[Any], *, unit: float, shift: float) -> None:
        """Finish the model of a user's objective: minimise cost / unit + shift, with each constraint at most 0.

        The cost may have any sign.
        """
        pyo = self.functions
        model = self.model
        # A constraint without a variable holds or not whatever the solver does. The judge still tests it.
        varying = {row: body for row, body in enumerate(constraints) if not isinstance(body, int | float)}
        model.own_constraints = pyo.Constraint(list(varying), rule=lambda _, row: varying[row] <= 0)

        # This never binds, but it keeps in the model the powers that nothing else mentions.
        p_max = self.network.p_max.tolist()
        total_share = sum(self.power[k] / p_max[k] for k in self.links)
        model.every_link = pyo.Constraint(expr=total_share <= 2 * len(p_max))

        model.value = pyo.Expression(expr=cost)
        model.objective = pyo.Objective(expr=cost / unit + shift)
        model.cost = pyo.Expression(expr=cost)
        model.value_per_objective = pyo.Expression(expr=unit)


def bound_and_initialize(variable: Any, *, lower: Array, upper: Array, initial: Array) -> None:
    """Give each link's entry of a variable its bounds and its first value."""
    for k in variable:
        variable[k].bounds = (float(lower[k]), float(upper[k]))
        # A start may lie outside its bounds by rounding, and validation would print a warning.
        variable[k].set_value(float(initial[k]), skip_validation=True)
