"""The solver `newton`: it chooses a method by the problem's structure, runs it, and proves a bound at its answer."""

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
"""Unless `tol` is given, a run is not solved if rounding can move its cost by more than this share."""
_TOL_PER_LINK = 1e-13
_FEWEST_COUNTED_LINKS = 100
_TOL_HELP = (
    "stop when the first-order conditions hold within this share of the cost; 1e-11, "
    "or 1e-13 per link, or the cost's rounding error up to 1e-7, whichever is most"
)
_EXACT_METHODS = {Structure.LEAST_POWERS: least_powers_optimum, Structure.MAX_MIN: max_min_optimum}
_NO_TIME_FOR_PROOF = no_certificate("The time limit left no time for a proof.")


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
        reason = why_no_kernels(problem)
        if reason:
            return reason
        if problem.network.links > MOST_LINKS and _needs_linear_powers(problem):
            return f"On this problem it holds K×K arrays, so it takes at most {MOST_LINKS:,} links."
        return None

    def uses_start(self, problem: Problem) -> bool:
        return structure_of(problem) not in _EXACT_METHODS

    def solve(self, problem: Problem) -> DetailedSolution:
        recorder = new_recorder(problem.network.links)
        power, multipliers, stop, steps = self._optimum(problem, recorder)
        proof = _NO_TIME_FOR_PROOF if stop == OUT_OF_TIME else certify(problem, power, multipliers)
        if links_may_be_off(problem):
            power = without_faint_links(problem, power)
        return stopped(power, stop, steps, recorder, proof=proof, multipliers=multipliers)

    def _optimum(self, problem: Problem, recorder: Recorder) -> LocalOptimum:
        """Run the method that suits the problem."""
        exact_method = _EXACT_METHODS.get(structure_of(problem))
        if exact_method:
            return exact_method(problem)

        start = np.array(problem.start)
        tol = self.tol or _usual_tolerance(problem.network.links)
        limits = Limits(float(tol), self.max_iterations, float(problem.deadline))
        if _needs_linear_powers(problem):
            return optimum_in_linear_powers(problem, start, limits, recorder)
        most_rounding = float(self.tol or _MOST_ROUNDING)
        return local_optimum(coefficients_of(problem), start, limits, most_rounding, recorder)


def _needs_linear_powers(problem: Problem) -> bool:
    """Tell whether the problem must be solved in the powers themselves, and not in their logarithms.

    In log powers, a barrier would push a link that may be off to where no slope brings it back. Nor do the kernels have
    the derivatives of a sum of ratios.
    """
    if structure_of(problem) is not Structure.POWER_BOXES:
        return False
    needs_barrier = problem.allowed.has_targets or problem.allowed.has_budgets
    return needs_barrier or coefficients_of(problem).cost.pooling != SUMMED


def _usual_tolerance(links: int) -> float:
    """Return the default `tol`. It grows with the links, since the error has a term for each, with its own rounding."""
    return _TOL_PER_LINK * max(_FEWEST_COUNTED_LINKS, links)
