"""The least powers that meet the targets: the solution of (14)-(16)."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.problem import Problem
from wattwait.models.support.text import name_links
from wattwait.solvers.base import BuiltInSolver, DetailedSolution
from wattwait.solvers.traits import Traits

_MARGINS = np.geomspace(1e-6, 1e-15, 10)
"""Of S over λ. The first that fits is taken."""


@dataclass(frozen=True)
class LeastPower(BuiltInSolver):
    """The least powers that meet the targets. A link without one is off, or keeps its queue only just stable."""

    traits = Traits(family="baseline")

    def unsupported(self, problem: Problem) -> str | None:
        if not problem.allowed.has_targets:
            return "There are no targets to meet. Add min_sinr, min_rate or theta, as in --set 'min_sinr=5 dB'."
        # As another solver's start it is not told that the problem is infeasible.
        return None if problem.allowed.feasible else why_infeasible(problem.allowed)

    def solve(self, problem: Problem) -> DetailedSolution:
        allowed, network = problem.allowed, problem.network
        # Stability is strict, so a link that only it holds up has no least power.
        unheld = allowed.needs_stable_queues & (allowed.target_sinr <= allowed.stable_sinr)
        for margin in _MARGINS if unheld.any() else ():
            stable = network.success.inverse(network.arrival + margin * unheld)
            if allowed.fits(power := allowed.least_powers(np.maximum(allowed.required_sinr, stable))):
                message = (
                    f"No target keeps the queue stable on {name_links(np.flatnonzero(unheld))}, so S − λ is set to "
                    f"{margin:.0e} there. That choice decides the delay and the cost."
                )
                return DetailedSolution(power, message=message)
        return DetailedSolution(allowed.least_powers(allowed.required_sinr))
