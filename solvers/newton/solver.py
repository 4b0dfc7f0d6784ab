"""Our own second-order method."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.problem import Problem, coefficients_of, why_no_kernels
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, stopped
from wattwait.solvers.bounds.certificate import Proof, certify
from wattwait.solvers.kernels.local import local_optimum
from wattwait.solvers.kernels.progress import OUT_OF_TIME, Limits, new_recorder

_MOST_ROUNDING = 1e-7
_TOL_HELP = (
    "stop when the first-order conditions hold within this share of the cost; 1e-11, "
    "or 1e-13 per link, or the cost's rounding error up to 1e-7, whichever is most"
)
_OUT_OF_TIME = Proof(None, reason="The time limit left no time for a proof.")


@dataclass(frozen=True)
class Newton(BuiltInSolver):
    """Newton's method in log powers, with the certificate: projected on mean, interior-point on max or with θ."""

    tol: float | None = option(None, _TOL_HELP, gt=0)
    max_iterations: int = option(300, "most Newton steps", ge=1, le=1e9)
    start: str = option("balanced", START_HELP)

    in_log_powers = True

    def unsupported(self, problem: Problem) -> str | None:
        return why_no_kernels(problem)

    def solve(self, problem: Problem) -> DetailedSolution:
        links = problem.network.links
        coeffs, recorder = coefficients_of(problem), new_recorder(links)
        limits = Limits(float(self.tol or _usual_tolerance(links)), self.max_iterations, float(problem.deadline))
        rounding = float(self.tol or _MOST_ROUNDING)
        power, multipliers, stop, steps = local_optimum(coeffs, np.array(problem.start), limits, rounding, recorder)
        proof = _OUT_OF_TIME if stop == OUT_OF_TIME else certify(problem, power, multipliers)
        if problem.allowed.links_may_be_off:
            power = _switch_off_faint_links(problem, power)
        return stopped(power, stop, steps, recorder, proof=proof)


def _usual_tolerance(links: int) -> float:
    """The error is a sum over links, and rounding sets a floor under each term."""
    return 1e-13 * max(100, links)


def _switch_off_faint_links(problem: Problem, power: Array) -> Array:
    """Log powers only approach 0."""
    sinr = problem.network.sinr(power)
    trial = np.where(sinr < 1e-7 * sinr.max(), 0.0, power)
    return trial if problem.cost(trial) <= problem.cost(power) * (1 + 1e-15) else power
