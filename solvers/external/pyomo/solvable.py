"""The model that users get: a ConcreteModel that can also solve itself, and price the constraints that they add."""

import logging
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.contrib.pynumero.interfaces.cyipopt_interface import CyIpoptNLP
from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP

from wattwait.models.problem import Problem
from wattwait.models.pyomo_model import add_public_expressions
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError, warn
from wattwait.models.support.text import one_line
from wattwait.solvers.external.child import in_child_process
from wattwait.solvers.external.ipopt_backend import (
    IN_PROCESS,
    WRITTEN_OUT,
    barrier_settings,
    load_bridge,
    require_cyipopt,
    stop_tests,
)
from wattwait.solvers.external.pyomo import screening
from wattwait.solvers.external.pyomo.worst_link import epigraph_for_least

_SOLVED, _ACCEPTABLE = 0, 1
_BINDING = 1e-5
"""A constraint whose scaled slack is larger is free. What the barrier leaves in its multiplier is noise."""
_LEAST_SLACK = 1e-5
"""As a share of the value. A bound on the value that is further from it was not driven to it."""


class _Original(NamedTuple):
    """The model's own parts, as they were before the user could change them."""

    constraints: list[Any]
    objective: Any
    expression: Any
    sense: Any
    value: Any


class _Optimum(NamedTuple):
    values: list[float]
    """Of the free variables."""
    slopes: list[float]
    """Of the objective, in the bound of each added constraint."""
    is_accurate: bool


class SolvableModel(pyo.ConcreteModel):  # type: ignore[misc]
    def solve(self, **options: Any) -> Array:
        """Run IPOPT, with any of its options, from the model's present point. Returns the powers in W.

        `sensitivity[constraint]` is then the derivative of `value` in the bound of each constraint that was added.
        """
        require_cyipopt()
        load_bridge()
        self.sensitivity = pyo.ComponentMap()
        if len(goals := list(self.component_data_objects(pyo.Objective, active=True))) != 1:
            raise InputError(f"The model has {len(goals)} active objectives. Keep one: call deactivate() on any other.")
        screening.require_continuous(self)
        goal = goals[0]
        variables = screening.free_variables(self)
        own = ComponentSet(self._original.constraints)
        added = [each for each in self.component_data_objects(pyo.Constraint, active=True) if each not in own]
        answer = in_child_process(partial(_optimum, self, goal, variables, added, options))
        if not answer.is_accurate:
            warn("IPOPT reached only its acceptable tolerance of 1e-6, so the answer has fewer digits.")
        for variable, value in zip(variables, answer.values, strict=True):
            variable.set_value(value, skip_validation=True)
        unit = pyo.value(self.value_per_objective) if _is_original(self, goal) else 1.0
        for constraint, slope in zip(added, answer.slopes, strict=True):
            self.sensitivity[constraint] = unit * slope
        return np.array([pyo.value(self.power[k]) for k in self.links])


def solvable(model: Any, problem: Problem) -> SolvableModel:
    """Takes over the model's components."""
    made = SolvableModel(name=model.name)
    made.transfer_attributes_from(model)
    add_public_expressions(made, problem)
    made._settings = IN_PROCESS | barrier_settings(problem)
    constraints = list(made.component_data_objects(pyo.Constraint))
    made._original = _Original(constraints, made.objective, made.objective.expr, made.objective.sense, made.value)
    return made


def _is_original(model: SolvableModel, goal: Any) -> bool:
    original = model._original
    return goal is original.objective and goal.expr is original.expression and goal.sense == original.sense


def _optimum(
    model: SolvableModel, goal: Any, variables: list[Any], added: list[Any], options: dict[str, Any]
) -> _Optimum:
    """It runs in the child process, so it is free to change the model."""
    logging.disable()  # Pyomo logs each error before it raises it
    users_rows = added if _is_original(model, goal) else [goal, *added]
    try:
        screening.start_unset(variables)
        screening.require_numbers(variables, users_rows)
        screening.drop_constant_constraints(model)
        with epigraph_for_least(model, users_rows):
            slopes, is_accurate = _run_ipopt(model, goal, added, options)
        _require_a_tight_objective(model, users_rows, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = one_line(f"{type(error).__name__}: {error}").rstrip(".")
        raise InputError(
            f"IPOPT cannot take this model. {cause}. It needs a variable that is not fixed, finite data, and smooth "
            "expressions that have derivatives at the start."
        ) from None
    return _Optimum([variable.value for variable in variables], slopes, is_accurate)


def _run_ipopt(model: SolvableModel, goal: Any, added: list[Any], options: dict[str, Any]) -> tuple[list[float], bool]:
    """Leave the optimum in the model. Returns the slopes of `_Optimum`, and whether IPOPT met its tolerance."""
    nlp = PyomoNLP(model, nl_file_options=WRITTEN_OUT)
    row_of = pyo.ComponentMap((each, row) for row, each in enumerate(nlp.get_pyomo_constraints()))
    added_rows = [row_of[each] for each in added if each in row_of]
    # A user's units may be anything, such as an interference of 1e-13 W, so only scaled errors are tested.
    scales = np.ones(nlp.n_constraints())
    scales[added_rows] = 1 / _sizes(nlp)[added_rows]
    scaling = {"nlp_scaling_method": "user-scaling", "constr_viol_tol": 1e20}
    with closing(CyIpoptNLP(nlp)) as ipopt:
        ipopt.set_problem_scaling(1 / (abs(nlp.evaluate_objective()) or 1.0), np.ones(nlp.n_primals()), scales)
        _configure(ipopt, model._settings | stop_tests(options.get("tol")) | scaling | options)
        point, info = ipopt.solve(nlp.init_primals())
    if info["status"] not in (_SOLVED, _ACCEPTABLE):
        said = info["status_msg"].decode()
        remedy = "Check that the added constraints can be met together" if added else "Check the objective"
        raise InputError(f"IPOPT found no optimum: {said} {remedy}, and any options that you gave.")
    for variable, value in zip(nlp.get_pyomo_variables(), point.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    nlp.set_primals(point)
    slacks = np.minimum(info["g"] - nlp.constraints_lb(), nlp.constraints_ub() - info["g"]) / _sizes(nlp)
    by_row = np.where(slacks <= _BINDING, -goal.sense * info["mult_g"], 0.0).tolist()
    return [by_row[row_of[each]] if each in row_of else 0.0 for each in added], info["status"] == _SOLVED


def _require_a_tight_objective(model: SolvableModel, users_rows: list[Any], options: dict[str, Any]) -> None:
    """`objective` only bounds the value. Pushed the other way it comes loose, and says nothing of the powers."""
    modelled = model.component("modelled_value")
    if modelled is None:
        return
    helpers = screening.variables_in([modelled]) - screening.variables_in(model.power.values())
    if helpers.isdisjoint(screening.variables_in(users_rows)):
        return
    slack = abs(pyo.value(modelled) / pyo.value(model._original.value) - 1)
    if slack > max(_LEAST_SLACK, 100 * options.get("tol", 0.0)):
        raise InputError(
            "`objective` is true only where it is optimised in its own sense. "
            "State your objective and constraints in `value`, `cost`, `power`, `sinr`, `rate` or `success`."
        )


def _sizes(nlp: Any) -> Array:
    """Return how far a unit step can move each constraint, or its own size if that is more.

    The slope alone would be 0 for a constraint on `cost` in a model that has just been solved.
    """
    jacobian = nlp.evaluate_jacobian()
    slopes = np.zeros(nlp.n_constraints())
    np.add.at(slopes, jacobian.row, np.abs(jacobian.data))
    sizes = np.maximum(slopes, np.abs(nlp.evaluate_constraints()))
    return np.where(sizes > 0, sizes, 1.0)


def _configure(ipopt: Any, settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        try:
            ipopt.add_option(name, value)
        except (TypeError, OverflowError):
            raise InputError(f"IPOPT refuses {name}={value!r}. Check its name, and whether it takes a float.") from None
