"""SciPy's general solvers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.problem import Problem, cost_of, own_criterion, why_not_in_full
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, stopped
from wattwait.solvers.external.exact_form import ExactForm
from wattwait.solvers.external.log_form import LogForm
from wattwait.solvers.kernels.progress import OUT_OF_TIME, new_recorder, record
from wattwait.solvers.traits import Traits

# Both methods start from a unit Hessian, which suits a cost whose variable part per link is near 1.
_SCALE_PER_LINK = 100.0
_SLSQP_OUT_OF_ITERATIONS, _LBFGSB_OUT_OF_ITERATIONS = 9, 1
_MISSED = 1e7
_STOPPED_EARLY = "L-BFGS-B stopped where a step down the gradient still lowers the cost."


@dataclass(frozen=True)
class Scipy(BuiltInSolver):
    """SciPy in log powers with exact gradients: L-BFGS-B, or SLSQP for a worst link, targets or budgets."""

    tol: float = option(1e-11, "stop when a step lowers the cost by less than this share", gt=0)
    max_iterations: int = option(10_000, "most iterations", ge=1, le=1e8)
    start: str = option("balanced", START_HELP)

    in_log_powers = True
    traits = Traits(takes_own_objective=True)

    def unsupported(self, problem: Problem) -> str | None:
        if (reason := why_not_in_full(problem, "SLSQP")) is None:
            return None
        allowed = problem.allowed
        is_constrained = allowed.has_targets or allowed.has_budgets or cost_of(problem, allowed.p_max).has_epigraph
        return reason if is_constrained else None

    def solve(self, problem: Problem) -> DetailedSolution:
        from scipy.optimize import Bounds, minimize

        scale = _SCALE_PER_LINK * problem.network.links
        form = ExactForm(problem, scale) if own_criterion(problem) else LogForm(problem, scale)
        recorder = new_recorder(problem.network.links)
        latest = [form.initial]

        def after_iteration(variables: Array) -> None:
            latest[0] = variables
            record(recorder, form.powers(variables))
            if problem.seconds_left() <= 0:
                raise TimeoutError

        settings: dict[str, Any] = {"bounds": Bounds(form.lower, form.upper), "jac": True, "callback": after_iteration}
        options: dict[str, float] = {"maxiter": self.max_iterations}
        if form.constrained:
            settings["constraints"] = {"type": "ineq", "fun": form.constraints, "jac": form.jacobian}
            settings["method"], options["ftol"] = "SLSQP", self.tol * scale
        else:
            settings["method"] = "L-BFGS-B"
            options |= {"ftol": self.tol, "gtol": 0, "maxfun": 20 * self.max_iterations, "maxcor": 20}
        try:
            found = minimize(lambda v: (form.objective(v), form.gradient(v)), form.initial, options=options, **settings)
        except TimeoutError:
            return stopped(form.powers(latest[0]), OUT_OF_TIME, recorder.iterations, recorder)
        status, message = Status.SOLVED, ""
        if not found.success:
            exhausted = found.status == (_SLSQP_OUT_OF_ITERATIONS if form.constrained else _LBFGSB_OUT_OF_ITERATIONS)
            status = Status.ITERATION_LIMIT if exhausted else Status.INACCURATE
            message = f"{settings['method']}: {found.message}"
        elif not form.constrained and _gain_downhill(form, found.x) > _MISSED * self.tol:
            status, message = Status.INACCURATE, _STOPPED_EARLY
        power, steps = form.powers(found.x), recorder.iterations
        return DetailedSolution(power, status=status, message=message, iterations=steps, trace=recorder.trace())


def _gain_downhill(form: LogForm | ExactForm, variables: Array) -> float:
    """As a share of the cost. L-BFGS-B also stops when its line search only bounces off the edge of stability."""
    cost, gradient = form.objective(variables), form.gradient(variables)
    direction = gradient / max(np.abs(gradient).max(), 1e-300)
    trials = (np.clip(variables - length * direction, form.lower, form.upper) for length in (0.3, 0.01))
    return (cost - min(map(form.objective, trials))) / abs(cost)
