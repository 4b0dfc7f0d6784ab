"""What a user's model may hold that IPOPT cannot take. Each is refused by name, before any native code sees it."""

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

_FOR_DISCRETE = (
    "Fix the choice and solve once for each, or give the model to a solver of mixed-integer problems, such as SCIP."
)
_DISCRETE_KINDS = (pyo.SOSConstraint, pyo.LogicalConstraint, Disjunction, Disjunct, Complementarity)
_ROUNDING = 1e-9


def free_variables(model: Any) -> list[Any]:
    """Those of the active objective and constraints that are not fixed."""
    return list(get_vars_from_components(model, (pyo.Objective, pyo.Constraint), include_fixed=False, active=True))


def require_continuous(model: Any) -> None:
    """Refuse any discrete choice, which IPOPT would relax or ignore."""
    for kind in _DISCRETE_KINDS:
        for component in model.component_data_objects(kind, active=True):
            raise InputError(f"IPOPT cannot keep the {kind.__name__} {component.name}. {_FOR_DISCRETE}")
    # Walking the expressions takes long, and only a discrete variable that they use is at fault.
    if all(variable.is_continuous() for variable in model.component_data_objects(pyo.Var)):
        return
    for variable in free_variables(model):
        if not variable.is_continuous():
            raise InputError(f"The variable {variable.name} is discrete, and IPOPT would relax it. {_FOR_DISCRETE}")


def start_unset(variables: list[Any]) -> None:
    """Give each variable that has no value the nearest to 0 within its bounds."""
    for variable in variables:
        if variable.value is None:
            lower, upper = _bounds(variable)
            variable.set_value(min(max(0.0, lower), upper), skip_validation=True)


def require_numbers(variables: list[Any], rows: list[Any]) -> None:
    """Refuse a start at which a variable, or one of these constraints or objectives, is not a finite number."""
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
        if not lower - _ROUNDING * abs(lower) <= body <= upper + _ROUNDING * abs(upper):
            raise InputError(f"{constraint.name} is broken, and has no free variable. Unfix one, or deactivate it.")
        constraint.deactivate()


def body_of(row: Any) -> Any:
    """The expression of a constraint or an objective."""
    return row.body if row.ctype is pyo.Constraint else row.expr


def variables_in(expressions: Iterable[Any]) -> Any:
    """Those that are not fixed, as a ComponentSet."""
    return ComponentSet(variable for each in expressions for variable in identify_variables(each, include_fixed=False))


def _bounds(component: Any) -> tuple[float, float]:
    lower = component.lb if component.has_lb() else -math.inf
    upper = component.ub if component.has_ub() else math.inf
    return lower, upper


def _is_finite(expression: Any) -> bool:
    try:
        return math.isfinite(pyo.value(expression))
    except (ArithmeticError, ValueError, TypeError):  # as from 1/0, log(0), or a complex root
        return False
