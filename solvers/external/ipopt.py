"""IPOPT in this process, through cyipopt: `ipopt` on the Pyomo model, and `ipopt-direct` on NumPy functions.

Each turns a problem into an `Nlp`, a nonlinear program, and the two run that in the same way.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple

import numpy as np

from wattwait.models.problem import Problem, own_criterion, why_no_model, why_not_in_full
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.interrupts import HeldInterrupt
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution
from wattwait.solvers.external.ipopt_backend import load_bridge, require_cyipopt
from wattwait.solvers.external.ipopt_settings import (
    DEFAULTS,
    IN_PROCESS,
    WRITTEN_OUT,
    ReturnCode,
    barrier_settings,
    stop_tests,
)
from wattwait.solvers.external.log_form import LogForm
from wattwait.solvers.external.pyomo.values import powers_in
from wattwait.solvers.kernels.progress import new_recorder, record
from wattwait.solvers.traits import Traits

IterationCallback = Callable[..., bool]
"""IPOPT calls it at the start and after each iteration, and stops if it returns False."""

_STATUSES: dict[int, Status] = {
    ReturnCode.ACCEPTABLE_LEVEL: Status.INACCURATE,
    ReturnCode.TINY_STEP: Status.INACCURATE,
    ReturnCode.ITERATION_LIMIT: Status.ITERATION_LIMIT,
}


class Nlp(NamedTuple):
    """A problem that is ready for IPOPT."""

    problem: Problem
    open: Callable[[IterationCallback], Any]
    """Makes cyipopt's problem, which must be closed after use."""
    latest: Callable[[], Array]
    """Returns the variables that were last evaluated. At first they are the start."""
    powers: Callable[[Array], Array]
    """Turns the variables into powers, in W."""
    settings: dict[str, Any]
    """IPOPT's options for this problem, which override the usual ones."""


@dataclass(frozen=True)
class InProcessIpopt(BuiltInSolver):
    """The options and the run that both solvers share."""

    tol: float = option(DEFAULTS["tol"], "IPOPT's tol; its other stop tests loosen with it", gt=0)
    max_iterations: int = option(3000, "IPOPT's max_iter", ge=1, le=1e9)

    def run(self, nlp: Nlp) -> DetailedSolution:
        """Run IPOPT from the program's start, until it stops or the time is up."""
        problem = nlp.problem
        recorder = new_recorder(problem.network.links)
        interrupt = HeldInterrupt()

        def after_iteration(*_progress: Any) -> bool:
            record(recorder, nlp.powers(nlp.latest()))
            return problem.seconds_left() > 0 and not interrupt.has_come

        limits = {"tol": float(self.tol), "max_iter": self.max_iterations}
        settings = IN_PROCESS | stop_tests(self.tol) | limits | nlp.settings
        with interrupt, closing(nlp.open(after_iteration)) as ipopt:
            for name, value in settings.items():
                ipopt.add_option(name, value)
            variables, info = ipopt.solve(nlp.latest())

        status, message = _status_and_message(problem, info)
        # The callback's first call is at the start, which is no iteration.
        iterations = max(recorder.iterations - 1, 0)
        power = nlp.powers(variables)
        return DetailedSolution(power, status=status, message=message, iterations=iterations, trace=recorder.trace())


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

    def build(self, problem: Problem) -> Nlp:
        """Build the Pyomo model, have Pyomo write it as an .nl file, and load that."""
        from wattwait.models.pyomo_model import build_model

        model = build_model(problem, self.formulation)
        if own_criterion(problem):
            return self.build_from(problem, model)
        return self._build_from_built_in(problem, model)

    def build_from(self, problem: Problem, model: Any) -> Nlp:
        """Load any model that has `power[k]`, whatever its variables are. Its objective is not scaled."""
        from pyomo.contrib.pynumero.interfaces.cyipopt_interface import CyIpoptNLP
        from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP
        from pyomo.core.expr import identify_variables

        with HeldInterrupt():
            loaded = PyomoNLP(model, nl_file_options=WRITTEN_OUT)

        # The powers are read after every iteration, so only the variables that they depend on are copied back.
        links = problem.network.links
        needed_ids = {id(variable) for k in range(links) for variable in identify_variables(model.power[k])}
        by_column = enumerate(loaded.get_pyomo_variables())
        needed = {column: variable for column, variable in by_column if id(variable) in needed_ids}

        def powers(variables: Array) -> Array:
            values = variables.tolist()
            for column, variable in needed.items():
                variable.set_value(values[column], skip_validation=True)
            return powers_in(model, links)

        return Nlp(problem, partial(CyIpoptNLP, loaded), loaded.get_primals, powers, barrier_settings(problem))

    def _build_from_built_in(self, problem: Problem, model: Any) -> Nlp:
        """Load a built-in problem's model, in which the powers or their logarithms are variables."""
        from pyomo.contrib.pynumero.interfaces.cyipopt_interface import CyIpoptNLP
        from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP

        with HeldInterrupt():
            loaded = PyomoNLP(model)
            # IPOPT sees an objective of size 1 at the start, except in `literal`, which scales nothing.
            scaling = 1 / abs(float(loaded.evaluate_objective())) if self.in_log_powers else 1.0
        columns = loaded.get_primal_indices([model.log_power if self.in_log_powers else model.power])

        def powers(variables: Array) -> Array:
            by_link: Array = variables[columns]
            return np.exp(by_link) if self.in_log_powers else by_link

        settings = barrier_settings(problem) | {"obj_scaling_factor": scaling}
        return Nlp(problem, partial(CyIpoptNLP, loaded), loaded.get_primals, powers, settings)

    def solve(self, built: Nlp) -> DetailedSolution:
        return self.run(built)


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
        form = LogForm(problem)
        nlp = Nlp(problem, partial(_open_form, form), lambda: form.latest, form.powers, barrier_settings(problem))
        return self.run(nlp)


def _open_form(form: LogForm, after_iteration: IterationCallback) -> Any:
    """Return cyipopt's problem for a `LogForm`. It takes a full Jacobian by rows, and a Hessian's lower triangle."""
    import cyipopt

    variable_count = len(form.initial)
    constraint_count = len(form.constraints(form.initial))
    lower_triangle = np.tril_indices(variable_count)

    def jacobian(variables: Array) -> Array:
        return form.jacobian(variables).ravel() if constraint_count else np.empty(0)

    def hessian(variables: Array, multipliers: Array, objective_weight: float) -> Array:
        return form.hessian(variables, multipliers, objective_weight)[lower_triangle]

    callbacks = SimpleNamespace(
        objective=form.objective,
        gradient=form.gradient,
        constraints=form.constraints,
        jacobian=jacobian,
        hessian=hessian,
        hessianstructure=lambda: lower_triangle,
        intermediate=after_iteration,
    )
    return cyipopt.Problem(
        n=variable_count,
        m=constraint_count,
        problem_obj=callbacks,
        lb=form.lower,
        ub=form.upper,
        cl=np.zeros(constraint_count),
        cu=np.full(constraint_count, np.inf),
    )


def _status_and_message(problem: Problem, info: dict[str, Any]) -> tuple[Status, str]:
    """Return how a run ended, from what cyipopt says of it."""
    code = info["status"]
    if code == ReturnCode.SOLVED:
        return Status.SOLVED, ""
    if code == ReturnCode.STOPPED_BY_CALLBACK:
        return Status.TIME_LIMIT, "IPOPT reached the time limit."
    message = f"IPOPT: {info['status_msg'].decode()}"
    if code == ReturnCode.LOCALLY_INFEASIBLE and own_criterion(problem):
        # A user's constraints may leave no feasible point. The judge says which of them is missed.
        return Status.INACCURATE, message
    return _STATUSES.get(code, Status.FAILED), message
