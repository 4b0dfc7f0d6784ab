"""A user's own Pyomo formulation, solved by `ipopt` or `pyomo`."""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from wattwait.models.own_objective.blame import cause_and_line, where_defined
from wattwait.models.problem import Problem
from wattwait.models.simple_points import usable_start
from wattwait.models.support.errors import InputError
from wattwait.solvers.base import KnownSolver
from wattwait.solvers.external.ipopt import Ipopt
from wattwait.solvers.external.ipopt_backend import barrier_settings
from wattwait.solvers.external.pyomo.interface import captured_output
from wattwait.solvers.external.pyomo.solver import Pyomo


@dataclass(frozen=True)
class OwnModel(KnownSolver):
    """The model is solved once, as it stands, with the same settings of IPOPT as ours but no scaling or restart."""

    backend: Ipopt | Pyomo
    function: Callable[[Problem], Any]
    name: str

    @property
    def start(self) -> str:
        return self.backend.start

    def data_files(self) -> Iterable[str | PathLike[str]]:
        files = getattr(self.function, "data_files", ())
        return [files] if isinstance(files, str | PathLike) else files

    def prepare(self) -> None:
        self.backend.prepare()

    def build(self, problem: Problem) -> Any:
        return self.backend.given(problem, self._model(problem), barrier_settings(problem))

    def solve(self, built: Any) -> Any:
        return self.backend.solve(built)

    def check(self, problem: Problem) -> None:
        """Raise InputError unless it gives a model that can be solved. It is untimed."""
        from pyomo.core.expr import identify_variables
        from pyomo.repn.plugins.nl_writer import NLWriter

        model = self._model(replace(problem, start=usable_start(problem, problem.allowed.max_min_point())))
        try:
            with captured_output():
                written = NLWriter().write(model, io.StringIO(), linear_presolve=False, scale_model=False).variables
        except Exception as error:
            raise self._fault(f"gave a model that Pyomo cannot write. {cause_and_line(error)}.") from None
        if not written:
            raise self._fault("gave a model whose objective and constraints hold no variable. State them in `power`.")
        discrete = [each for each in written if not each.is_continuous()]
        if discrete and (isinstance(self.backend, Ipopt) or self.backend.runs_ipopt):
            raise self._fault(
                f"has the integer variable {discrete[0].name}, which IPOPT would relax. "
                "Name a solver of mixed-integer problems, as in pyomo[solver=bonmin]."
            )
        solved = set(map(id, written))
        for k in range(problem.network.links):
            if any(id(each) not in solved and each.value is None for each in identify_variables(model.power[k])):
                raise self._fault(f"leaves power[{k}] without a value. Use it in the objective or a constraint.")

    def _model(self, problem: Problem) -> Any:
        import pyomo.environ as pyo

        try:
            model = self.function(problem)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = cause_and_line(error)
            raise InputError(
                f"The formulation {self.name} raised {cause} on {problem.name}. Correct that line."
            ) from None
        if not isinstance(model, pyo.Model) or not model.is_constructed():
            raise self._fault(f"returned {type(model).__name__}. Return a pyomo.environ.ConcreteModel.")
        power, links = getattr(model, "power", None), problem.network.links
        if not isinstance(power, pyo.Var | pyo.Expression) or set(power.keys()) != set(range(links)):
            raise self._fault(
                f"gave a model without power[0] to power[{links - 1}]. "
                "Add `power`: a Var or Expression in watts, with one entry per link, counted from 0."
            )
        if (count := len(list(model.component_data_objects(pyo.Objective, active=True)))) != 1:
            raise self._fault(f"gave a model with {count} active objectives. Give it exactly one.")
        return model

    def _fault(self, what: str) -> InputError:
        return InputError(f"The formulation {self.name}{where_defined(self.function)} {what}")
