"""What a user's model may hold that IPOPT cannot take. Each is refused by name, before any native code sees it.

A *row* is a constraint or an objective.
"""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity
from pyomo.util.vars_from_expressions import get_vars_from_components

from wattwait.models.support.errors import InputError

_ADVICE_FOR_DISCRETE = (
    "Fix the choice and solve once for each, or give the model to a solver of mixed-integer problems, such as SCIP."
)
_DISCRETE_KINDS = (pyo.SOSConstraint, pyo.LogicalConstraint, Disjunction, Disjunct, Complementarity)
_ROUNDING = 1e-9
"""A constraint without a free variable may miss its bound by this share."""


def free_variables(model: Any) -> list[Any]:
    """Return the variables of the active objective and constraints that are not fixed."""
    return list(get_vars_from_components(model, (pyo.Objective, pyo.Constraint), include_fixed=False, active=True))


def require_continuous(model: Any) -> None:
    """Refuse any discrete choice, which IPOPT would relax or ignore."""
    for kind in _DISCRETE_KINDS:
        component = next(model.component_data_objects(kind, active=True), None)
        if component is not None:
            raise InputError(f"IPOPT cannot keep the {kind.__name__} {component.name}. {_ADVICE_FOR_DISCRETE}")
    # Only a discrete variable that the rows use is at fault. Finding those takes long, so first see if there is any.
    if all(variable.is_continuous() for variable in model.component_data_objects(pyo.Var)):
        return
    for variable in free_variables(model):
        if not variable.is_continuous():
            raise InputError(
                f"The variable {variable.name} is discrete, and IPOPT would relax it. {_ADVICE_FOR_DISCRETE}"
            )


def initialize_unset(variables: list[Any]) -> None:
    """Give each variable that has no value the one nearest to 0 within its bounds."""
    for variable in variables:
        if variable.value is None:
            lower, upper = _bounds(variable)
            variable.set_value(min(max(0.0, lower), upper), skip_validation=True)


def require_finite_start(variables: list[Any], rows: list[Any]) -> None:
    """Refuse a start at which a variable, or one of these rows, is not a finite number."""
    for variable in variables:
        if not _is_finite(variable):
            raise InputError(f"The variable {variable.name} starts at {variable.value}. Give it a finite value.")
    for row in rows:
        if not _is_finite(body_of(row)):
            raise InputError(
                f"{row.name} has no finite value at the model's present point. Check that its data are numbers, and "
                "start its variables where it is defined, as with pyo.Var(initialize=1)."
            )


def drop_constant_constraints(model: Any) -> None:
    """Deactivate each constraint that has no free variable, or refuse it if it is broken. IPOPT cannot move it."""
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        if not pyo.is_fixed(constraint.body):
            continue
        lower, upper = _bounds(constraint)
        body = pyo.value(constraint.body)
        is_met = lower - _ROUNDING * abs(lower) <= body <= upper + _ROUNDING * abs(upper)
        if not is_met:
            raise InputError(f"{constraint.name} is broken, and has no free variable. Unfix one, or deactivate it.")
        constraint.deactivate()


def body_of(row: Any) -> Any:
    """Return the expression of a constraint or an objective."""
    return row.body if row.ctype is pyo.Constraint else row.expr


def variables_in(expressions: Iterable[Any]) -> Any:
    """Return the variables of these expressions that are not fixed, as a ComponentSet."""
    variables = ComponentSet()
    for expression in expressions:
        variables.update(identify_variables(expression, include_fixed=False))
    return variables


def _bounds(component: Any) -> tuple[float, float]:
    """Return the bounds of a variable or a constraint. One that it lacks is infinite."""
    lower = component.lb if component.has_lb() else -math.inf
    upper = component.ub if component.has_ub() else math.inf
    return lower, upper


def _is_finite(expression: Any) -> bool:
    try:
        return math.isfinite(pyo.value(expression))
    except (ArithmeticError, ValueError, TypeError):
        # These come from 1/0, from log(0), and from a complex root.
        return False
