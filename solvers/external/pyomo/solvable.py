"""The model that users get: a ConcreteModel that can solve itself, and say what each constraint that they add costs.

`solve` works out here what the user has changed. IPOPT then runs in a child process, so that neither a crash nor a
failure changes the model.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from wattwait.models.problem import Problem
from wattwait.models.pyomo_model import add_public_expressions
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError, warn
from wattwait.solvers.external.child import in_child_process
from wattwait.solvers.external.ipopt_backend import load_bridge, require_cyipopt
from wattwait.solvers.external.ipopt_settings import IN_PROCESS, barrier_settings
from wattwait.solvers.external.pyomo import screening
from wattwait.solvers.external.pyomo.optimum import Request, find_optimum
from wattwait.solvers.external.pyomo.values import set_values


class _Original(NamedTuple):
    """The model's own parts, as they were before the user could change them."""

    constraints: list[Any]
    objective: Any
    objective_expression: Any
    objective_sense: Any
    value: Any

    def has_objective(self, objective: Any) -> bool:
        """Tell whether this objective is the model's own, with its expression and its sense unchanged."""
        if objective is not self.objective:
            return False
        return objective.expr is self.objective_expression and objective.sense == self.objective_sense


class SolvableModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A problem as a ConcreteModel, which you can extend and then `solve`."""

    def solve(self, **options: Any) -> Array:
        """Run IPOPT, with any of its options, from the model's present point. Returns the powers in W.

        `sensitivity[constraint]` is then the derivative of `value` in the bound of each constraint that was added.
        """
        require_cyipopt()
        load_bridge()
        self.sensitivity = pyo.ComponentMap()
        request = _request(self, options)
        optimum = in_child_process(partial(find_optimum, self, request))
        if not optimum.is_accurate:
            warn("IPOPT reached only its acceptable tolerance of 1e-6, so the answer has fewer digits.")

        set_values(request.variables, optimum.values)
        # Our own objective is scaled, so its slopes are converted to those of the value. A user's is in their units.
        unit = 1.0 if request.is_users_objective else pyo.value(self.value_per_objective)
        for constraint, slope in zip(request.added_constraints, optimum.slopes, strict=True):
            self.sensitivity[constraint] = unit * slope
        return np.array([pyo.value(self.power[k]) for k in self.links])


def solvable(built: Any, problem: Problem) -> SolvableModel:
    """Return the model that a user gets. It takes over the components of the problem's model, which was `built`."""
    model = SolvableModel(name=built.name)
    model.transfer_attributes_from(built)
    add_public_expressions(model, problem)
    model._settings = IN_PROCESS | barrier_settings(problem)
    model._original = _Original(
        constraints=list(model.component_data_objects(pyo.Constraint)),
        objective=model.objective,
        objective_expression=model.objective.expr,
        objective_sense=model.objective.sense,
        value=model.value,
    )
    return model


def _request(model: SolvableModel, options: dict[str, Any]) -> Request:
    """Return what is to be solved. Raise InputError unless the model has one objective and no discrete choice."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"The model has {len(objectives)} active objectives. Keep one: call deactivate() on any other."
        )
    screening.require_continuous(model)

    original = model._original
    original_constraints = ComponentSet(original.constraints)
    active_constraints = model.component_data_objects(pyo.Constraint, active=True)
    return Request(
        objective=objectives[0],
        is_users_objective=not original.has_objective(objectives[0]),
        variables=screening.free_variables(model),
        added_constraints=[constraint for constraint in active_constraints if constraint not in original_constraints],
        true_value=original.value,
        settings=model._settings,
        options=options,
    )
