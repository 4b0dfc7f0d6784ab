"""Direct fractional programming, from Shen and Yu (2018), Part I."""

from dataclasses import dataclass, replace

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.problem import Problem, coefficients_of
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import kernel
from wattwait.models.support.native import clock
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution
from wattwait.solvers.classic.amplitudes import LinearLimits, linear_limits
from wattwait.solvers.classic.ascent import TOL_HELP, adds_up_rates, advance, ascended, measure
from wattwait.solvers.classic.concave_step import Transform, concave_step
from wattwait.solvers.kernels.progress import OUT_OF_TIME, SOLVED, STALLED, Limits, Recorder, new_recorder
from wattwait.solvers.traits import Traits

_MOST_LINKS = 1000
"""Each iteration factorises several K×K matrices."""
_MOST_ERROR = 1e-6
"""After a concave step that is solved worse than this, a small gain proves nothing."""


@dataclass(frozen=True)
class Fractional(BuiltInSolver):
    """The quadratic transform (Shen and Yu, 2018), for the sum rate and both efficiencies."""

    tol: float = option(1e-8, TOL_HELP, ge=0)
    max_iterations: int = option(10_000, "most concave problems", ge=1, le=1e9)
    start: str = option("full-power", START_HELP)

    traits = Traits(family="baseline")

    def unsupported(self, problem: Problem) -> str | None:
        if not adds_up_rates(problem):
            return "This method is for sum-rate, efficiency and sum-efficiency. Use one of them, or another solver."
        if problem.network.links > _MOST_LINKS:
            return f"It holds K×K arrays, so it takes at most {_MOST_LINKS:,} links."
        return None

    def quick_version(self) -> "Fractional":
        return replace(self, max_iterations=2)

    def solve(self, problem: Problem) -> DetailedSolution:
        allowed, coeffs, recorder = problem.allowed, coefficients_of(problem), new_recorder(problem.network.links)
        # A start may miss a target within the tolerance, and so be better than any point that meets it.
        power = np.array(allowed.restored(np.array(problem.start)))
        limits = Limits(float(self.tol), self.max_iterations, float(problem.deadline))
        coupling = coeffs.beta.dense() + np.diag(coeffs.phi)
        stop = _alternate(coeffs, linear_limits(allowed), coupling, power, limits, recorder)
        return ascended(problem, power, stop, recorder)


@kernel
def _alternate(
    coeffs: Coefficients, constraints: LinearLimits, coupling: Array, power: Array, limits: Limits, recorder: Recorder
) -> int:
    """Improve `power` in place, and return a stop code. Each iteration sets every y, and then maximises over p."""
    links, multipliers = len(power), np.zeros(len(constraints.bounds))
    omega, sinr, total = np.empty(links), np.empty(links), np.empty(links)
    value, stop = measure(coeffs, power, omega, sinr), -1
    while stop < 0:
        for k in range(links):
            total[k] = omega[k] + coeffs.phi[k] * power[k]
        at = Transform(power, total, sinr, coupling)
        proposed, error = concave_step(coeffs, constraints, at, multipliers, limits.deadline)
        if clock() >= limits.deadline:
            return OUT_OF_TIME
        value, stop = advance(coeffs, power, proposed, omega, sinr, value, limits, recorder)
        if stop == SOLVED and not error <= _MOST_ERROR:
            return STALLED
    return stop
