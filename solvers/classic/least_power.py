"""The least powers that meet the targets: the solution of (14)-(16)."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.problem import Problem
from wattwait.models.support.text import name_links
from wattwait.solvers.base import BuiltInSolver, DetailedSolution
from wattwait.solvers.traits import Traits

_MARGINS = np.geomspace(1e-6, 1e-15, 10)
"""The margins S − λ to try for a queue that no target keeps stable. The first whose powers fit is taken."""


@dataclass(frozen=True)
class LeastPower(BuiltInSolver):
    """The least powers that meet the targets. A link without one is off, or keeps its queue only just stable."""

    traits = Traits(family="baseline")

    def unsupported(self, problem: Problem) -> str | None:
        if not problem.allowed.has_targets:
            return "There are no targets to meet. Add min_sinr, min_rate or theta, as in --set 'min_sinr=5 dB'."
        # As another solver's start, it would otherwise be run on an infeasible problem.
        if not problem.allowed.feasible:
            return why_infeasible(problem.allowed)
        return None

    def solve(self, problem: Problem) -> DetailedSolution:
        allowed = problem.allowed
        return _with_barely_stable_queues(problem) or DetailedSolution(allowed.least_powers(allowed.required_sinr))


def _with_barely_stable_queues(problem: Problem) -> DetailedSolution | None:
    """Return the least powers that also give a small margin to each queue that no target keeps stable.

    Such a link has no least power, since S > λ is strict. Return None if there is no such link, or no margin fits.
    """
    allowed = problem.allowed
    network = problem.network
    needs_margin = allowed.target_sinr <= allowed.stable_sinr
    if not (allowed.needs_stable_queues and needs_margin.any()):
        return None
    for margin in _MARGINS:
        success = np.where(needs_margin, network.arrival + margin, network.arrival)
        sinr = np.maximum(allowed.required_sinr, network.success.inverse(success))
        power = allowed.least_powers(sinr)
        if allowed.fits(power):
            message = (
                f"No target keeps the queue stable on {name_links(np.flatnonzero(needs_margin))}, so S − λ is set to "
                f"{margin:.0e} there. That choice decides the delay and the cost."
            )
            return DetailedSolution(power, message=message)
    return None
