"""Maximum block improvement, as the paper gives it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wattwait.models.problem import Problem, coefficients_of, cost_of, why_not_the_papers
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, stopped
from wattwait.solvers.kernels.progress import OUT_OF_TIME, Limits, Recorder, new_recorder
from wattwait.solvers.mbi.block import EPIGRAPH, MEAN
from wattwait.solvers.mbi.block_improvement import BlockCost, improve
from wattwait.solvers.traits import Traits


class Descent(NamedTuple):
    stop: int
    iterations: int
    block_solves: int


@dataclass(frozen=True)
class Mbi(BuiltInSolver):
    """Algorithm 2 on mean, and the epigraph MBI (34)-(45) on max, where it stalls."""

    tol: float = option(1e-6, "stop when all blocks together promise less than this share of the objective", ge=0)
    max_iterations: int = option(10_000_000, "most iterations; each applies the best of all blocks", ge=1, le=1e15)
    skip: bool = option(True, "leave out blocks that provably cannot win; the iterates are the same")
    start: str = option("game", f"{START_HELP}; max-min if that is infeasible")

    traits = Traits(family="mbi")

    def unsupported(self, problem: Problem) -> str | None:
        if reason := why_not_the_papers(problem):
            return reason
        return None if problem.allowed.needs_stable_queues else "MBI needs rho > 0. For rho = 0 use the solver global."

    def solve(self, problem: Problem) -> DetailedSolution:
        power, recorder = np.array(problem.start), new_recorder(problem.network.links)
        limits = Limits(float(self.tol), self.max_iterations, float(problem.deadline))
        stop, iterations, block_solves = self.descend(problem, power, limits, recorder)
        return stopped(power, stop, iterations, recorder, block_solves=block_solves)

    def descend(self, problem: Problem, power: Array, limits: Limits, recorder: Recorder) -> Descent:
        return run_stage(problem, block_cost(problem, power), power, limits, self.skip, recorder)


def block_cost(problem: Problem, power: Array) -> BlockCost:
    cost, offsets = cost_of(problem, power), np.zeros(len(power))
    return BlockCost(EPIGRAPH if cost.has_epigraph else MEAN, np.array([cost.terms.value.max()]), offsets)


def run_stage(
    problem: Problem, cost: BlockCost, power: Array, limits: Limits, skip: bool, recorder: Recorder
) -> Descent:
    """MBI on one objective, until it settles or runs out of iterations or time. Updates `power`."""
    coeffs, iterations, block_solves = coefficients_of(problem), 0, 0
    while True:
        left = limits._replace(iterations=limits.iterations - iterations)
        stop, done, _, solves = improve(coeffs, cost, power, left, skip, recorder)
        iterations, block_solves = iterations + done, block_solves + solves
        if stop != OUT_OF_TIME or problem.seconds_left() <= 0:
            return Descent(stop, iterations, block_solves)
