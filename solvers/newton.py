"""Our own second-order method."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.arrays import Array
from wattwait.models.links import links_of
from wattwait.models.options import option
from wattwait.models.problem import Problem
from wattwait.solvers.base import START_HELP, STOPS, BuiltInSolver, DetailedSolution, stop_message
from wattwait.solvers.bounds.certificate import certify, links_may_be_off
from wattwait.solvers.kernels.local import local_optimum
from wattwait.solvers.kernels.outcome import Limits
from wattwait.solvers.kernels.progress import recorder


@dataclass(frozen=True)
class Newton(BuiltInSolver):
    """Newton's method in log powers, with the certificate: projected on mean, interior-point on max or with θ."""

    tol: float | None = option(
        None,
        (
            "stop when the first-order conditions hold within this share of the cost; 1e-11, "
            "or 1e-13 per link if that is more"
        ),
        gt=0,
    )
    max_iterations: int = option(300, "most Newton steps", ge=1, le=1e9)
    start: str = option("balanced", START_HELP)

    def solve(self, problem: Problem) -> DetailedSolution:
        network = problem.network
        net, log = links_of(network), recorder(network.links)
        limits = Limits(
            float(self.tol or _usual_tolerance(network.links)), self.max_iterations, float(problem.deadline)
        )
        found = local_optimum(net, problem.name == "max", np.array(problem.start), limits, log)
        status = STOPS[found.stop]
        return DetailedSolution(
            _switch_off_faint_links(problem, found.power) if links_may_be_off(network) else found.power,
            status=status,
            message=stop_message(status, self.max_iterations),
            iterations=found.iterations,
            trace=log.trace(),
            details={"proof": certify(problem, found.power, found.multipliers)},
        )


def _usual_tolerance(links: int) -> float:
    """The error is a sum over links, and rounding sets a floor under each term."""
    return 1e-13 * max(100, links)


def _switch_off_faint_links(problem: Problem, power: Array) -> Array:
    """Log powers only approach 0."""
    sinr = problem.network.sinr(power)
    trial = np.where(sinr < 1e-7 * sinr.max(), 0.0, power)
    return trial if problem.cost(trial) <= problem.cost(power) * (1 + 1e-15) else power
