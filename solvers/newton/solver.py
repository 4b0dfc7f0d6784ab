"""Our own second-order method."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.admission import without_faint_links
from wattwait.models.network.cost_form import SUMMED
from wattwait.models.problem import Problem, coefficients_of, links_may_be_off, why_no_kernels
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, stopped
from wattwait.solvers.bounds.certificate import certify, no_certificate
from wattwait.solvers.kernels.local import local_optimum
from wattwait.solvers.kernels.optimum import LocalOptimum
from wattwait.solvers.kernels.progress import OUT_OF_TIME, Limits, Recorder, new_recorder
from wattwait.solvers.kernels.structure import Structure, structure_of
from wattwait.solvers.newton.exact import least_powers_optimum, max_min_optimum
from wattwait.solvers.newton.linear_powers import MOST_LINKS, optimum_in_linear_powers

_MOST_ROUNDING = 1e-7
_TOL_HELP = (
    "stop when the first-order conditions hold within this share of the cost; 1e-11, "
    "or 1e-13 per link, or the cost's rounding error up to 1e-7, whichever is most"
)
_EXACT = {Structure.LEAST_POWERS: least_powers_optimum, Structure.MAX_MIN: max_min_optimum}
_OUT_OF_TIME = no_certificate("The time limit left no time for a proof.")


@dataclass(frozen=True)
class Newton(BuiltInSolver):
    """Newton's method, or an exact one where there is one. It proves its gap where the problem is convex, or nearly."""

    tol: float | None = option(None, _TOL_HELP, gt=0)
    max_iterations: int = option(300, "most Newton steps", ge=1, le=1e9)
    start: str = option("balanced", START_HELP)

    in_log_powers = True

    @property
    def includes_local_solve(self) -> bool:
        return self == Newton()

    def unsupported(self, problem: Problem) -> str | None:
        if reason := why_no_kernels(problem):
            return reason
        if problem.network.links > MOST_LINKS and _needs_linear_powers(problem):
            return f"On this problem it holds K×K arrays, so it takes at most {MOST_LINKS:,} links."
        return None

    def uses_start(self, problem: Problem) -> bool:
        return structure_of(problem) not in _EXACT

    def solve(self, problem: Problem) -> DetailedSolution:
        recorder = new_recorder(problem.network.links)
        power, multipliers, stop, steps = self._optimum(problem, recorder)
        proof = _OUT_OF_TIME if stop == OUT_OF_TIME else certify(problem, power, multipliers)
        power = without_faint_links(problem, power) if links_may_be_off(problem) else power
        return stopped(power, stop, steps, recorder, proof=proof, multipliers=multipliers)

    def _optimum(self, problem: Problem, recorder: Recorder) -> LocalOptimum:
        if exact := _EXACT.get(structure_of(problem)):
            return exact(problem)
        tol, start = self.tol or _usual_tolerance(problem.network.links), np.array(problem.start)
        limits = Limits(float(tol), self.max_iterations, float(problem.deadline))
        if _needs_linear_powers(problem):
            return optimum_in_linear_powers(problem, start, limits, recorder)
        return local_optimum(coefficients_of(problem), start, limits, float(self.tol or _MOST_ROUNDING), recorder)


def _needs_linear_powers(problem: Problem) -> bool:
    """In log powers a barrier would push a weak link to where no slope brings it back."""
    is_constrained = problem.allowed.has_targets or problem.allowed.has_budgets
    is_plain = coefficients_of(problem).cost.pooling == SUMMED and not is_constrained
    return structure_of(problem) is Structure.POWER_BOXES and not is_plain


def _usual_tolerance(links: int) -> float:
    """The error is a sum over links, and rounding sets a floor under each term."""
    return 1e-13 * max(100, links)
