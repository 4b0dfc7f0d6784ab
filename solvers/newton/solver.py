"""Our own second-order method."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.problem import Problem, coefficients_of, why_no_kernels
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, STOPS, BuiltInSolver, DetailedSolution, stop_message
from wattwait.solvers.bounds.certificate import Proof, certify
from wattwait.solvers.kernels.local import local_optimum
from wattwait.solvers.kernels.optimum import Limits
from wattwait.solvers.kernels.progress import new_recorder

_MOST_ROUNDING = 1e-7
_OUT_OF_TIME = Proof(None, reason="The time limit left no time for a proof.")


@dataclass(frozen=True)
class Newton(BuiltInSolver):
    """Newton's method in log powers, with the certificate: projected on mean, interior-point on max or with θ."""

    tol: float | None = option(
        None,
        (
            "stop when the first-order conditions hold within this share of the cost; 1e-11, "
            "or 1e-13 per link, or the cost's rounding error up to 1e-7, whichever is most"
        ),
        gt=0,
    )
    max_iterations: int = option(300, "most Newton steps", ge=1, le=1e9)
    start: str = option("balanced", START_HELP)

    in_log_powers = True

    def unsupported(self, problem: Problem) -> str | None:
        return why_no_kernels(problem)

    def solve(self, problem: Problem) -> DetailedSolution:
        links = problem.network.links
        coeffs, recorder = coefficients_of(problem), new_recorder(links)
        limits = Limits(float(self.tol or _usual_tolerance(links)), self.max_iterations, float(problem.deadline))
        most_rounding = float(self.tol or _MOST_ROUNDING)
        found = local_optimum(coeffs, np.array(problem.start), limits, most_rounding, recorder)
        status = STOPS[found.stop]
        proof = _OUT_OF_TIME if status == Status.TIME_LIMIT else certify(problem, found.power, found.multipliers)
        return DetailedSolution(
            _switch_off_faint_links(problem, found.power) if problem.allowed.links_may_be_off else found.power,
            status=status,
            message=stop_message(status, self.max_iterations),
            iterations=found.iterations,
            trace=recorder.trace(),
            details={"proof": proof},
        )


def _usual_tolerance(links: int) -> float:
    """The error is a sum over links, and rounding sets a floor under each term."""
    return 1e-13 * max(100, links)


def _switch_off_faint_links(problem: Problem, power: Array) -> Array:
    """Log powers only approach 0."""
    sinr = problem.network.sinr(power)
    trial = np.where(sinr < 1e-7 * sinr.max(), 0.0, power)
    return trial if problem.cost(trial) <= problem.cost(power) * (1 + 1e-15) else power
