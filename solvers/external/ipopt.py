"""The Pyomo model, solved by IPOPT through cyipopt."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from wattwait.models.network.properties import why_no_expression
from wattwait.models.problem import Problem
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution
from wattwait.solvers.external import ipopt_backend
from wattwait.solvers.kernels.progress import new_recorder, record


class IpoptModel(NamedTuple):
    problem: Problem
    nlp: Any
    power_columns: list[int]
    objective_scale: float


@dataclass(frozen=True)
class Ipopt(BuiltInSolver):
    """The Pyomo model, solved by IPOPT through cyipopt."""

    tol: float = option(1e-10, "IPOPT's tol", gt=0)
    max_iterations: int = option(3000, "IPOPT's max_iter", ge=1, le=1e9)
    start: str = option("max-min", f"{START_HELP}; max-min if that is infeasible")
    formulation: Literal["log", "epigraph", "literal"] = option(
        "log", "log (log powers), epigraph (also one t per link on mean) or literal (the paper's variables)"
    )

    libraries = ("pyomo", "cyipopt")

    @property
    def in_log_powers(self) -> bool:
        return self.formulation != "literal"

    def require_backend(self) -> None:
        ipopt_backend.require_cyipopt()
        ipopt_backend.load_bridge()

    def unsupported(self, problem: Problem) -> str | None:
        return why_no_expression(problem.network.success)

    def build(self, problem: Problem) -> IpoptModel:
        from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP

        from wattwait.models.pyomo_model import build_model

        model = build_model(problem, self.formulation)
        nlp = PyomoNLP(model)
        if self.formulation == "literal":
            return IpoptModel(problem, nlp, nlp.get_primal_indices([model.power]), 1.0)
        return IpoptModel(problem, nlp, nlp.get_primal_indices([model.log_power]), 1 / model.objective())

    def solve(self, built: IpoptModel) -> DetailedSolution:
        from pyomo.contrib.pynumero.interfaces.cyipopt_interface import CyIpoptNLP

        problem, recorder = built.problem, new_recorder(built.problem.network.links)

        def powers(variables: Array) -> Array:
            chosen = variables[built.power_columns]
            return chosen if self.formulation == "literal" else np.exp(chosen)

        def after_iteration(*_progress: Any) -> bool:
            record(recorder, powers(built.nlp.get_primals()))
            return problem.seconds_left() > 0

        ipopt = CyIpoptNLP(built.nlp, intermediate_callback=after_iteration)
        try:
            for name, value in ipopt_backend.settings(problem, self.tol, self.max_iterations).items():
                ipopt.add_option(name, value)
            ipopt.add_option("obj_scaling_factor", float(built.objective_scale))
            variables, info = ipopt.solve(ipopt.x_init())
        finally:
            ipopt.close()
        status, message = ipopt_backend.outcome(info)
        iterations = max(int(recorder.counters[1]) - 1, 0)
        return DetailedSolution(
            powers(variables), status=status, message=message, iterations=iterations, trace=recorder.trace()
        )
