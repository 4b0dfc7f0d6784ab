"""The solver `scipy`: SciPy's general methods, on a problem's `LogForm` or a user's `ExactForm`.

L-BFGS-B takes a problem whose only limits are bounds on its variables, and SLSQP takes one with constraints.
"""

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

Form = LogForm | ExactForm

_SCALE_PER_LINK = 100.0
"""The start's cost for each link, as SciPy sees it.

Both methods start from a unit Hessian, which suits a cost whose variable part per link is near 1.
"""
_OUT_OF_ITERATIONS = {"SLSQP": 9, "L-BFGS-B": 1}
"""The code with which each method says that it reached its limit of iterations."""
_EVALUATIONS_PER_ITERATION = 20
"""L-BFGS-B may evaluate the cost this many times as often as it may iterate."""
_REMEMBERED_STEPS = 20
"""L-BFGS-B estimates the Hessian from this many steps."""

_TRIAL_LENGTHS = (0.3, 0.01)
"""The steps down the gradient that test L-BFGS-B's answer, as the largest change in any variable."""
_MOST_GAIN_PER_TOL = 1e7
"""If such a step gains more than this many times `tol`, the answer is inaccurate."""
_LEAST_SLOPE = 1e-300
"""It keeps a gradient of 0 from being divided by 0."""


@dataclass(frozen=True)
class Scipy(BuiltInSolver):
    """SciPy in log powers with exact gradients: L-BFGS-B, or SLSQP for a worst link, targets or budgets."""

    tol: float = option(1e-11, "stop when a step lowers the cost by less than this share", gt=0)
    max_iterations: int = option(10_000, "most iterations", ge=1, le=1e8)
    start: str = option("balanced", START_HELP)

    in_log_powers = True
    traits = Traits(takes_own_objective=True)

    def unsupported(self, problem: Problem) -> str | None:
        """Return why SLSQP cannot hold the problem's β in full, if the problem needs that method."""
        reason = why_not_in_full(problem, "SLSQP")
        if reason is None:
            return None
        allowed = problem.allowed
        needs_slsqp = allowed.has_targets or allowed.has_budgets or cost_of(problem, allowed.p_max).has_epigraph
        return reason if needs_slsqp else None

    def solve(self, problem: Problem) -> DetailedSolution:
        from scipy.optimize import Bounds, minimize

        scale = _SCALE_PER_LINK * problem.network.links
        form = ExactForm(problem, scale) if own_criterion(problem) else LogForm(problem, scale)
        recorder = new_recorder(problem.network.links)
        latest = form.initial

        def objective_and_gradient(variables: Array) -> tuple[float, Array]:
            return form.objective(variables), form.gradient(variables)

        def after_iteration(variables: Array) -> None:
            nonlocal latest
            latest = variables
            record(recorder, form.powers(variables))
            if problem.seconds_left() <= 0:
                raise TimeoutError

        arguments = self._slsqp_arguments(form, scale) if form.constrained else self._lbfgsb_arguments()
        bounds = Bounds(form.lower, form.upper)
        try:
            found = minimize(
                objective_and_gradient, form.initial, jac=True, bounds=bounds, callback=after_iteration, **arguments
            )
        except TimeoutError:
            return stopped(form.powers(latest), OUT_OF_TIME, recorder.iterations, recorder)

        status, message = self._status_and_message(form, arguments["method"], found)
        return DetailedSolution(
            form.powers(found.x), status=status, message=message, iterations=recorder.iterations, trace=recorder.trace()
        )

    def _slsqp_arguments(self, form: Form, scale: float) -> dict[str, Any]:
        return {
            "method": "SLSQP",
            "constraints": {"type": "ineq", "fun": form.constraints, "jac": form.jacobian},
            # Its ftol is absolute, where that of L-BFGS-B is relative.
            "options": {"maxiter": self.max_iterations, "ftol": self.tol * scale},
        }

    def _lbfgsb_arguments(self) -> dict[str, Any]:
        options = {
            "maxiter": self.max_iterations,
            "ftol": self.tol,
            "gtol": 0,
            "maxfun": _EVALUATIONS_PER_ITERATION * self.max_iterations,
            "maxcor": _REMEMBERED_STEPS,
        }
        return {"method": "L-BFGS-B", "options": options}

    def _status_and_message(self, form: Form, method: str, found: Any) -> tuple[Status, str]:
        """Return how a run ended, from the result that SciPy returned."""
        if not found.success:
            status = Status.ITERATION_LIMIT if found.status == _OUT_OF_ITERATIONS[method] else Status.INACCURATE
            return status, f"{method}: {found.message}"
        # L-BFGS-B also reports success when its line search only bounces off the edge of stability.
        if method == "L-BFGS-B" and _gain_downhill(form, found.x) > _MOST_GAIN_PER_TOL * self.tol:
            return Status.INACCURATE, "L-BFGS-B stopped where a step down the gradient still lowers the cost."
        return Status.SOLVED, ""


def _gain_downhill(form: Form, variables: Array) -> float:
    """Return the share of the cost that a plain step down the gradient would save."""
    cost = form.objective(variables)
    gradient = form.gradient(variables)
    uphill = gradient / max(np.abs(gradient).max(), _LEAST_SLOPE)
    trials = [np.clip(variables - length * uphill, form.lower, form.upper) for length in _TRIAL_LENGTHS]
    best_cost = min(form.objective(trial) for trial in trials)
    return (cost - best_cost) / abs(cost)
