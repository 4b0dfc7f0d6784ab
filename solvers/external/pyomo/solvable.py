"""The model that users get: a ConcreteModel that can also solve itself, and price the constraints that they add."""

from contextlib import closing
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wattwait.models.algebraic.formulation import exact_sinr
from wattwait.models.network.curves import LN2
from wattwait.models.problem import Problem
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError, warn
from wattwait.solvers.external.ipopt_backend import (
    IN_PROCESS,
    WRITTEN_OUT,
    barrier_settings,
    load_bridge,
    require_cyipopt,
)

_SOLVED, _ACCEPTABLE = 0, 1
_BINDING = 1e-5
"""A constraint whose scaled slack is larger is free. What the barrier leaves in its multiplier is noise."""


class SolvableModel(pyo.ConcreteModel):  # type: ignore[misc]
    @cached_property
    def sinr(self) -> list[Any]:
        """(1) in `power`. It is made on first use, since it has K² terms."""
        return exact_sinr(self._network, self.power)

    @cached_property
    def rate(self) -> list[Any]:
        """In bit/s/Hz."""
        return [pyo.log(1 + sinr) / LN2 for sinr in self.sinr]

    def solve(self, **options: Any) -> Array:
        """Run IPOPT, with any of its options, from the model's present point. Returns the powers in W.

        `sensitivity[constraint]` is then the derivative of `value` in the bound of each constraint that was added.
        """
        from pyomo.contrib.pynumero.interfaces.cyipopt_interface import CyIpoptNLP
        from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP

        require_cyipopt()
        load_bridge()
        self.sensitivity = pyo.ComponentMap()
        if len(goals := list(self.component_data_objects(pyo.Objective, active=True))) != 1:
            raise InputError(f"The model has {len(goals)} active objectives. Keep one: call deactivate() on any other.")
        nlp = PyomoNLP(self, nl_file_options=WRITTEN_OUT)
        constraints = nlp.get_pyomo_constraints()
        added = np.array(
            [each.parent_component().name not in self._own_constraints for each in constraints], dtype=bool
        )
        # A user's units may be anything, such as an interference of 1e-13 W, so only scaled errors are tested.
        scales = np.where(added, 1 / _sizes(nlp), 1.0)
        settings = self._settings | {"nlp_scaling_method": "user-scaling", "constr_viol_tol": 1e20} | options
        with closing(CyIpoptNLP(nlp)) as ipopt:
            ipopt.set_problem_scaling(1 / (abs(nlp.evaluate_objective()) or 1.0), np.ones(nlp.n_primals()), scales)
            _configure(ipopt, settings)
            point, info = ipopt.solve(nlp.init_primals())
        _require_an_optimum(info)
        for variable, value in zip(nlp.get_pyomo_variables(), point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        nlp.set_primals(point)
        slacks = np.minimum(info["g"] - nlp.constraints_lb(), nlp.constraints_ub() - info["g"]) / _sizes(nlp)
        factor = -goals[0].sense * (pyo.value(self.value_per_objective) if goals[0] is self._own_objectives[0] else 1.0)
        for row in np.flatnonzero(added):
            self.sensitivity[constraints[row]] = float(factor * info["mult_g"][row]) if slacks[row] <= _BINDING else 0.0
        return np.array([pyo.value(self.power[k]) for k in self.links])


def solvable(model: Any, problem: Problem) -> SolvableModel:
    """Takes over the model's components."""
    made = SolvableModel(name=model.name)
    made.transfer_attributes_from(model)
    own = {each.name for each in made.component_objects(pyo.Constraint)}
    made._network, made._settings, made._own_constraints = problem.network, IN_PROCESS | barrier_settings(problem), own
    # In a list, or Pyomo would take it for a second component.
    made._own_objectives = [made.objective]
    return made


def _sizes(nlp: Any) -> Array:
    """How far a unit step can move each constraint."""
    jacobian, sizes = nlp.evaluate_jacobian(), np.zeros(nlp.n_constraints())
    np.add.at(sizes, jacobian.row, np.abs(jacobian.data))
    return np.where(sizes > 0, sizes, 1.0)


def _configure(ipopt: Any, settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        try:
            ipopt.add_option(name, value)
        except TypeError:
            raise InputError(f"IPOPT refuses {name}={value!r}. Check its name, and whether it takes a float.") from None


def _require_an_optimum(info: dict[str, Any]) -> None:
    said = info["status_msg"].decode()
    if info["status"] == _ACCEPTABLE:
        warn("IPOPT reached only its acceptable tolerance of 1e-6, so the answer has fewer digits.")
    elif info["status"] != _SOLVED:
        raise InputError(f"IPOPT found no optimum: {said} Check that the added constraints can be met together.")
