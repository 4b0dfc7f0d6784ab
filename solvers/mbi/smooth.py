"""MBI on a soft maximum, which does not stall on the problem max as the paper's MBI does.

The worst of the links' terms is replaced by τ log Σ_k weight_k exp(term_k / τ), which is smooth. Each *stage* runs MBI
on that. The next stage has a lower temperature τ, and puts more weight on the links whose terms were largest.
"""

from dataclasses import dataclass

import numpy as np

from wattwait.models.problem import Problem, cost_of
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.kernels.progress import SOLVED, Limits, Recorder
from wattwait.solvers.mbi.block import SMOOTH
from wattwait.solvers.mbi.block_improvement import BlockCost, Descent
from wattwait.solvers.mbi.solver import Mbi, run_stage

_FIRST_SHARE = 0.1
"""The first stage's temperature is this share of the cost."""
_COOLING = 3.0
"""Each stage divides that share by this."""
_LEAST_LOG_WEIGHT = -12.0
"""The log of a link's weight is kept at or above this."""


@dataclass(frozen=True)
class MbiSmooth(Mbi):
    """On max, MBI on a soft maximum of the delays that is sharpened in stages. On mean it is mbi."""

    sharpness: float = option(3e-4, "the last stage's temperature, as a share of the cost", gt=0, le=1)

    def descend(self, problem: Problem, power: Array, limits: Limits, recorder: Recorder) -> Descent:
        """Run the stages, and leave in `power` the cheapest point that any of them ended at, or the start."""
        cost = cost_of(problem, power)
        if not cost.has_epigraph:
            return super().descend(problem, power, limits, recorder)

        best_power = power.copy()
        best_cost = cost.value
        iterations = 0
        block_solves = 0
        links = len(power)
        log_weights = np.full(links, -np.log(links))
        share = max(_FIRST_SHARE, self.sharpness)
        while True:
            temperature = share * cost.value
            soft_maximum = BlockCost(SMOOTH, np.array([temperature]), log_weights)
            # A stage at a lower temperature takes shorter steps, so its stop test shrinks with it.
            stage_limits = limits._replace(tol=limits.tol * share, iterations=limits.iterations - iterations)
            stage = run_stage(problem, soft_maximum, power, stage_limits, self.skip, recorder)
            iterations += stage.iterations
            block_solves += stage.block_solves

            cost = cost_of(problem, power)
            if cost.value < best_cost:
                best_power = power.copy()
                best_cost = cost.value
            if stage.stop != SOLVED or share <= self.sharpness:
                power[:] = best_power
                return Descent(stage.stop, iterations, block_solves)

            log_weights = _next_log_weights(log_weights, cost.terms.value, temperature)
            share = max(share / _COOLING, self.sharpness)


def _next_log_weights(log_weights: Array, terms: Array, temperature: float) -> Array:
    """Return the log of each link's share of this soft maximum, which is its weight in the next.

    This is the exponential method of multipliers.
    """
    exponents = log_weights + terms / temperature
    log_shares = exponents - np.logaddexp.reduce(exponents)
    floored: Array = np.maximum(log_shares, _LEAST_LOG_WEIGHT)
    return floored
