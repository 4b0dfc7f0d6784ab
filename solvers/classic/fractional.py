"""Direct fractional programming, from Shen and Yu (2018), Part I.

The *quadratic transform* replaces each ratio A / B by 2 y √A − y² B, which equals it at y = √A / B and is below it
elsewhere. Each iteration sets every y at the present powers. That leaves a concave problem in the powers, which
`concave_step` solves.
"""

from dataclasses import dataclass, replace

import numpy as np

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.problem import Problem, coefficients_of
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import kernel
from wattwait.models.support.native import clock
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution
from wattwait.solvers.classic.amplitudes import LinearConstraints, linear_constraints
from wattwait.solvers.classic.ascent import TOL_HELP, adds_up_rates, advance, evaluate, solution_of_ascent
from wattwait.solvers.classic.concave_step import Transform, concave_step
from wattwait.solvers.kernels.progress import OUT_OF_TIME, RUNNING, SOLVED, STALLED, Limits, Recorder, new_recorder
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
        allowed = problem.allowed
        coeffs = coefficients_of(problem)
        recorder = new_recorder(problem.network.links)
        # A start may miss a target within the tolerance, and so be better than any point that meets it.
        power = np.array(allowed.restored(np.array(problem.start)))
        limits = Limits(float(self.tol), self.max_iterations, float(problem.deadline))
        coupling = coeffs.beta.dense() + np.diag(coeffs.phi)
        stop = _alternate(coeffs, linear_constraints(allowed), coupling, power, limits, recorder)
        return solution_of_ascent(problem, power, stop, recorder)


@kernel
def _alternate(
    coeffs: Coefficients,
    constraints: LinearConstraints,
    coupling: Array,
    power: Array,
    limits: Limits,
    recorder: Recorder,
) -> int:
    """Improve `power` in place, by setting every y and maximising over the powers in turn. Return a stop code."""
    links = len(power)
    omega = np.empty(links)
    sinr = np.empty(links)
    denominator = np.empty(links)
    # Each iteration's multipliers are the first guess of the next.
    multipliers = np.zeros(len(constraints.bounds))

    value = evaluate(coeffs, power, omega, sinr)
    stop = RUNNING
    while stop == RUNNING:
        for k in range(links):
            denominator[k] = omega[k] + coeffs.phi[k] * power[k]
        transform = Transform(power, denominator, sinr, coupling)
        proposed, error = concave_step(coeffs, constraints, transform, multipliers, limits.deadline)
        if clock() >= limits.deadline:
            return OUT_OF_TIME
        value, stop = advance(coeffs, power, proposed, omega, sinr, value, limits, recorder)
        if stop == SOLVED and not error <= _MOST_ERROR:
            return STALLED
    return stop
