"""The Pyomo model, given to any NLP solver that Pyomo can find."""

import logging
import os
import sys
from dataclasses import MISSING, dataclass, field
from pathlib import Path
from typing import Any, Literal

from wattwait.models.errors import MissingBackendError
from wattwait.models.options import option
from wattwait.models.problem import Problem
from wattwait.solvers import ipopt_backend
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, Stop

_STOPS: dict[str, Stop] = {
    "optimal": "solved",
    "locallyOptimal": "solved",
    "globallyOptimal": "solved",
    "feasible": "inaccurate",
    "minStepLength": "inaccurate",
    "maxIterations": "iteration_limit",
    "maxEvaluations": "iteration_limit",
    "maxTimeLimit": "time_limit",
}


@dataclass(frozen=True)
class Pyomo(BuiltInSolver):
    """The Pyomo model, given to another installed solver, such as knitro, conopt or bonmin."""

    solver: str = option(MISSING, "its name for Pyomo's SolverFactory")
    options: dict[str, Any] = field(
        default_factory=dict, metadata={"meaning": "its own options, as in {max_iter=100}", "assumed": False}
    )
    start: str = option("max-min", f"{START_HELP}; max-min if that is infeasible")
    formulation: Literal["log", "epigraph", "literal"] = option("log", "log, epigraph or literal, as for ipopt")

    libraries = ("pyomo",)

    def require_backend(self) -> None:
        if self.solver == "cyipopt":
            ipopt_backend.require_cyipopt()
            ipopt_backend.load_bridge()
        # An environment's own programs are not on the PATH unless it was activated.
        programs = str(Path(sys.executable).parent)
        if programs not in os.get_exec_path():
            os.environ["PATH"] = os.pathsep.join([*os.get_exec_path(), programs])
        logging.disable(logging.WARNING)  # Pyomo logs a traceback to stdout for a solver that it cannot find
        try:
            available = self._backend().available(exception_flag=False)
        except Exception:
            available = False
        finally:
            logging.disable(logging.NOTSET)
        if not available:
            raise MissingBackendError(
                f"Pyomo finds no solver {self.solver!r}. Install it, and put its program on the PATH."
            )

    def unsupported(self, problem: Problem) -> str | None:
        from wattwait.models.pyomo_models import why_no_model

        return why_no_model(problem.network)

    def build(self, problem: Problem) -> Any:
        from wattwait.models.pyomo_models import build_model

        return build_model(problem, self.formulation)

    def solve(self, model: Any) -> DetailedSolution:
        # IPOPT's defaults let it step outside the bounds, where a queue is unstable and θ is missed.
        safe = {"bound_relax_factor": 0.0, "constr_viol_tol": 1e-9, "tol": 1e-10} if "ipopt" in self.solver else {}
        report = self._backend().solve(model, options=safe | self.options, load_solutions=False)
        ended = str(report.solver.termination_condition)
        status = _STOPS.get(ended, "failed")
        if status != "failed":
            report.solver.status = "ok"  # or Pyomo would log a warning to stdout
            model.solutions.load_from(report)
        message = "" if status == "solved" else f"{self.solver} ended with {ended}."
        return DetailedSolution([model.power[k]() for k in model.links], status=status, message=message)

    def _backend(self) -> Any:
        import pyomo.environ as pyo

        return pyo.SolverFactory(self.solver)
