"""The Pyomo model, given to any NLP solver that Pyomo can find."""

import os
import sys
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from wattwait.models.problem import Problem, own_criterion, why_no_model
from wattwait.models.status import Status
from wattwait.models.support.errors import MissingBackendError
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution
from wattwait.solvers.external import ipopt_backend
from wattwait.solvers.external.pyomo.interface import Interface, captured_output
from wattwait.solvers.external.pyomo.ipopt import AppsiIpopt, Cyipopt, IpoptInterface, IpoptProgram, IpoptV2
from wattwait.solvers.external.pyomo.other import OtherSolver
from wattwait.solvers.external.pyomo.spelling import flat_options
from wattwait.solvers.traits import Traits

_IPOPT_INTERFACES: dict[str, Callable[[str], Interface]] = {
    "ipopt": IpoptProgram,
    "ipopt_v2": IpoptV2,
    "appsi_ipopt": AppsiIpopt,
}


class PyomoModel(NamedTuple):
    problem: Problem
    model: Any
    settings: dict[str, Any]
    """For IPOPT, under the user's options."""


@dataclass(frozen=True)
class Pyomo(BuiltInSolver):
    """The Pyomo model, given to another installed solver, such as knitro, conopt or bonmin."""

    solver: str = option(MISSING, "its name for Pyomo's SolverFactory")
    options: dict[str, Any] = field(
        default_factory=dict, metadata={"meaning": "its own options, as in {max_iter=100}", "assumed": False}
    )
    start: str = option("max-min", f"{START_HELP}; max-min if that is infeasible")
    formulation: Literal["log", "epigraph", "literal"] = option(
        "log", "log, epigraph, literal or file.py:name, as for ipopt"
    )

    traits = Traits(libraries=("pyomo",), takes_own_objective=True, builds_model=True)

    @property
    def in_log_powers(self) -> bool:
        return self.formulation != "literal"

    @property
    def runs_ipopt(self) -> bool:
        return isinstance(_interface(self.solver), IpoptInterface)

    def require_backend(self) -> None:
        # An environment's own programs are not on the PATH unless it was activated.
        programs = str(Path(sys.executable).parent)
        if programs not in os.get_exec_path():
            os.environ["PATH"] = os.pathsep.join([*os.get_exec_path(), programs])
        _interface(self.solver).check(flat_options(self.options))

    def anchored(self, folder: Path) -> "Pyomo":
        files = self.data_files()
        return replace(self, options=self.options | {"option_file_name": str(folder / files[0])}) if files else self

    def data_files(self) -> list[Path]:
        named = self.options.get("option_file_name")
        return [Path(str(named)).expanduser()] if named else []

    def unsupported(self, problem: Problem) -> str | None:
        return why_no_model(problem, in_full=not self.in_log_powers)

    def build(self, problem: Problem) -> PyomoModel:
        from wattwait.models.pyomo_model import build_model

        model, settings = build_model(problem, self.formulation), ipopt_backend.barrier_settings(problem)
        if settings and not own_criterion(problem):
            settings |= {"obj_scaling_factor": 1 / model.objective()}
        return self.given(problem, model, settings)

    def given(self, problem: Problem, model: Any, settings: dict[str, Any]) -> PyomoModel:
        """What `solve` takes, for any model that has `power[k]`."""
        return PyomoModel(problem, model, settings)

    def solve(self, built: PyomoModel) -> DetailedSolution:
        problem, model, settings = built
        interface, options = _interface(self.solver), flat_options(self.options)
        if isinstance(interface, IpoptInterface) and "option_file_name" not in options:
            options = settings | options
        (status, cause), _ = interface.attempt(model, options, problem.seconds_left)
        if status == Status.FAILED:
            return DetailedSolution(None, status=status, message=f"{self.solver} failed: {cause}")
        message = "" if status == Status.SOLVED else f"{self.solver} stopped short: {cause}"
        power = [model.power[k](exception=False) for k in range(problem.network.links)]
        return DetailedSolution(np.array(power, dtype=float), status=status, message=message)


@cache
def _interface(name: str) -> Interface:
    import pyomo.environ as pyo
    from pyomo.common import Executable
    from pyomo.opt import ResultsFormat
    from pyomo.opt.solver import SystemCallSolver

    if name == "cyipopt":
        ipopt_backend.require_cyipopt()
        ipopt_backend.load_bridge()
        return Cyipopt()
    with captured_output():  # Pyomo logs a traceback for a solver that it cannot find
        try:
            backend = pyo.SolverFactory(name)
            available = backend.available(exception_flag=False)
        except Exception:
            available = False
    if not available:
        raise MissingBackendError(f"Pyomo finds no solver {name!r}. Install it, and put its program on the PATH.")
    if name in _IPOPT_INTERFACES:
        return _IPOPT_INTERFACES[name](Executable("ipopt").path())
    # SCIP writes a .sol file too, but takes its options from a file of its own.
    if name == "scip" or not (isinstance(backend, SystemCallSolver) and backend.results_format() == ResultsFormat.sol):
        return OtherSolver(name, None)
    program = str(Path(backend.executable()).absolute())
    return IpoptProgram(program) if "ipopt" in Path(program).name.lower() else OtherSolver(name, program)
