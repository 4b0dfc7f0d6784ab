"""MBI on a soft maximum, which does not stall."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.problem import Problem, cost_of
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.kernels.progress import SOLVED, Limits, Recorder
from wattwait.solvers.mbi.block import SMOOTH
from wattwait.solvers.mbi.block_improvement import BlockCost
from wattwait.solvers.mbi.solver import Descent, Mbi, run_stage

_COOLING = 3.0


@dataclass(frozen=True)
class MbiSmooth(Mbi):
    """On max, MBI on a soft maximum of the delays that is sharpened in stages. On mean it is mbi."""

    sharpness: float = option(3e-4, "the last stage's temperature, as a share of the cost", gt=0, le=1)

    def descend(self, problem: Problem, power: Array, limits: Limits, recorder: Recorder) -> Descent:
        cost = cost_of(problem, power)
        if not cost.has_epigraph:
            return super().descend(problem, power, limits, recorder)
        best, least, iterations, block_solves = power.copy(), cost.value, 0, 0
        offsets, share = np.full(len(power), -np.log(len(power))), max(0.1, self.sharpness)
        while True:
            temperature = share * cost.value
            # A stage at a lower temperature takes shorter steps, so its stop test shrinks with it.
            left = Limits(limits.tol * share, limits.iterations - iterations, limits.deadline)
            soft_maximum = BlockCost(SMOOTH, np.array([temperature]), offsets)
            stage = run_stage(problem, soft_maximum, power, left, self.skip, recorder)
            iterations, block_solves = iterations + stage.iterations, block_solves + stage.block_solves
            cost = cost_of(problem, power)
            if cost.value < least:
                best, least = power.copy(), cost.value
            if stage.stop != SOLVED or share <= self.sharpness:
                power[:] = best
                return Descent(stage.stop, iterations, block_solves)
            # Each link's share of this maximum becomes its weight in the next: the exponential method of multipliers.
            exponents = offsets + cost.terms.value / temperature
            offsets = np.maximum(exponents - np.logaddexp.reduce(exponents), -12.0)
            share = max(share / _COOLING, self.sharpness)
