"""IPOPT without Pyomo."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from wattwait.models.problem import Problem
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution
from wattwait.solvers.external import ipopt_backend
from wattwait.solvers.external.log_form import LogForm
from wattwait.solvers.kernels.progress import new_recorder, record


@dataclass(frozen=True)
class IpoptDirect(BuiltInSolver):
    """IPOPT through cyipopt, in log powers with exact NumPy gradients and Hessians."""

    tol: float = option(1e-10, "IPOPT's tol", gt=0)
    max_iterations: int = option(3000, "IPOPT's max_iter", ge=1, le=1e9)
    start: str = option("balanced", START_HELP)

    libraries = ("cyipopt",)
    in_log_powers = True

    def require_backend(self) -> None:
        ipopt_backend.require_cyipopt()

    def solve(self, problem: Problem) -> DetailedSolution:
        import cyipopt

        form, recorder = LogForm(problem), new_recorder(problem.network.links)
        size, count = len(form.initial), len(form.constraints(form.initial))
        triangle = np.tril_indices(size)

        def after_iteration(*_progress: Any) -> bool:
            record(recorder, form.cost.point.power)
            return problem.seconds_left() > 0

        callbacks = SimpleNamespace(
            objective=form.objective,
            gradient=form.gradient,
            constraints=form.constraints,
            jacobian=lambda variables: form.jacobian(variables).ravel() if count else np.empty(0),
            hessianstructure=lambda: triangle,
            hessian=lambda *arguments: form.hessian(*arguments)[triangle],
            intermediate=after_iteration,
        )
        ipopt = cyipopt.Problem(size, count, callbacks, form.lower, form.upper, np.zeros(count), np.full(count, np.inf))
        try:
            for name, value in ipopt_backend.settings(problem, self.tol, self.max_iterations).items():
                ipopt.add_option(name, value)
            variables, info = ipopt.solve(form.initial)
        finally:
            ipopt.close()
        status, message = ipopt_backend.outcome(info)
        iterations = max(int(recorder.counters[1]) - 1, 0)
        return DetailedSolution(
            form.powers(variables), status=status, message=message, iterations=iterations, trace=recorder.trace()
        )
