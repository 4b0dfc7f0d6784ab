"""IPOPT through cyipopt: on the Pyomo model, and without Pyomo."""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np

from wattwait.models.problem import Problem, own_criterion, why_no_model, why_not_in_full
from wattwait.models.support.interrupts import HeldInterrupt
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, DetailedSolution
from wattwait.solvers.external.ipopt_backend import (
    WRITTEN_OUT,
    InProcessIpopt,
    Nlp,
    barrier_settings,
    load_bridge,
    require_cyipopt,
)
from wattwait.solvers.external.log_form import LogForm
from wattwait.solvers.traits import Traits


@dataclass(frozen=True)
class Ipopt(InProcessIpopt):
    """The Pyomo model, solved by IPOPT through cyipopt."""

    start: str = option("max-min", f"{START_HELP}; max-min if that is infeasible")
    formulation: Literal["log", "epigraph", "literal"] = option(
        "log",
        "log (log powers), epigraph (also one t per link on mean), literal (the paper's variables) or file.py:name",
    )

    traits = Traits(libraries=("pyomo", "cyipopt"), takes_own_objective=True, builds_model=True)

    @property
    def in_log_powers(self) -> bool:
        return self.formulation != "literal"

    def require_backend(self) -> None:
        require_cyipopt()
        load_bridge()

    def unsupported(self, problem: Problem) -> str | None:
        return why_no_model(problem, in_full=not self.in_log_powers)

    def build(self, problem: Problem) -> tuple[Problem, Nlp]:
        from wattwait.models.pyomo_model import build_model

        model = build_model(problem, self.formulation)
        if own_criterion(problem):
            return self.given(problem, model, barrier_settings(problem))
        return self._loaded(problem, model)

    def _loaded(self, problem: Problem, model: Any) -> tuple[Problem, Nlp]:
        from pyomo.contrib.pynumero.interfaces.cyipopt_interface import CyIpoptNLP
        from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP

        in_logs = self.in_log_powers
        with HeldInterrupt():
            nlp = PyomoNLP(model)
            columns = nlp.get_primal_indices([model.log_power if in_logs else model.power])
            scaling = {"obj_scaling_factor": 1 / abs(float(nlp.evaluate_objective())) if in_logs else 1.0}

        def powers(variables: Any) -> Any:
            return np.exp(variables[columns]) if in_logs else variables[columns]

        return problem, Nlp(partial(CyIpoptNLP, nlp), nlp.get_primals, powers, barrier_settings(problem) | scaling)

    def given(self, problem: Problem, model: Any, settings: dict[str, Any]) -> tuple[Problem, Nlp]:
        """What `solve` takes, for any model that has `power[k]`."""
        from pyomo.contrib.pynumero.interfaces.cyipopt_interface import CyIpoptNLP
        from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP
        from pyomo.core.expr import identify_variables

        with HeldInterrupt():
            nlp = PyomoNLP(model, nl_file_options=WRITTEN_OUT)
        power = [model.power[k] for k in range(problem.network.links)]
        needed = {id(variable) for each in power for variable in identify_variables(each)}
        columns = [(column, each) for column, each in enumerate(nlp.get_pyomo_variables()) if id(each) in needed]

        def powers(variables: Any) -> Any:
            values = variables.tolist()
            for column, variable in columns:
                variable.set_value(values[column], skip_validation=True)
            return np.array([each(exception=False) for each in power], dtype=float)

        return problem, Nlp(partial(CyIpoptNLP, nlp), nlp.get_primals, powers, settings)

    def solve(self, built: tuple[Problem, Nlp]) -> DetailedSolution:
        return self.run(*built)


@dataclass(frozen=True)
class IpoptDirect(InProcessIpopt):
    """IPOPT through cyipopt, in log powers with exact NumPy gradients and Hessians."""

    start: str = option("balanced", START_HELP)

    traits = Traits(libraries=("cyipopt",))
    in_log_powers = True

    def require_backend(self) -> None:
        require_cyipopt()

    def unsupported(self, problem: Problem) -> str | None:
        return why_not_in_full(problem)

    def solve(self, problem: Problem) -> DetailedSolution:
        import cyipopt

        form = LogForm(problem)
        size, count = len(form.initial), len(form.constraints(form.initial))
        triangle, bounds = np.tril_indices(size), (form.lower, form.upper, np.zeros(count), np.full(count, np.inf))
        callbacks = {name: getattr(form, name) for name in ("objective", "gradient", "constraints")}
        callbacks["jacobian"] = lambda variables: form.jacobian(variables).ravel() if count else np.empty(0)
        callbacks |= {"hessianstructure": lambda: triangle, "hessian": lambda *at: form.hessian(*at)[triangle]}

        def opened(after_iteration: Any) -> Any:
            return cyipopt.Problem(size, count, SimpleNamespace(intermediate=after_iteration, **callbacks), *bounds)

        return self.run(problem, Nlp(opened, lambda: form.latest, form.powers, barrier_settings(problem)))
