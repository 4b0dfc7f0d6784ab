"""The solver `mbi`: maximum block improvement, as the paper gives it."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.problem import Problem, coefficients_of, cost_of, why_not_the_papers
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, stopped
from wattwait.solvers.kernels.progress import OUT_OF_TIME, Limits, Recorder, new_recorder
from wattwait.solvers.mbi.block import EPIGRAPH, MEAN
from wattwait.solvers.mbi.block_improvement import BlockCost, Descent, improve
from wattwait.solvers.traits import Traits


@dataclass(frozen=True)
class Mbi(BuiltInSolver):
    """Algorithm 2 on mean, and the epigraph MBI (34)-(45) on max, where it stalls."""

    tol: float = option(1e-6, "stop when all blocks together promise less than this share of the objective", ge=0)
    max_iterations: int = option(10_000_000, "most iterations; each applies the best of all blocks", ge=1, le=1e15)
    skip: bool = option(True, "leave out blocks that provably cannot win; the iterates are the same")
    start: str = option("game", f"{START_HELP}; max-min if that is infeasible")

    traits = Traits(family="mbi")

    def unsupported(self, problem: Problem) -> str | None:
        reason = why_not_the_papers(problem)
        if reason:
            return reason
        if not problem.allowed.needs_stable_queues:
            return "MBI needs rho > 0. For rho = 0 use the solver global."
        return None

    def solve(self, problem: Problem) -> DetailedSolution:
        power = np.array(problem.start)
        recorder = new_recorder(problem.network.links)
        limits = Limits(float(self.tol), self.max_iterations, float(problem.deadline))
        descent = self.descend(problem, power, limits, recorder)
        return stopped(power, descent.stop, descent.iterations, recorder, block_solves=descent.block_solves)

    def descend(self, problem: Problem, power: Array, limits: Limits, recorder: Recorder) -> Descent:
        """Improve `power` in place. The paper's method does it in one stage."""
        return run_stage(problem, block_cost(problem, power), power, limits, self.skip, recorder)


def block_cost(problem: Problem, power: Array) -> BlockCost:
    """Return the paper's objective: (26) on mean, and on max (34), with the best t for these powers."""
    cost = cost_of(problem, power)
    return BlockCost(
        mode=EPIGRAPH if cost.has_epigraph else MEAN,
        level=np.array([cost.terms.value.max()]),
        log_weights=np.zeros(len(power)),
    )


def run_stage(
    problem: Problem, cost: BlockCost, power: Array, limits: Limits, skip: bool, recorder: Recorder
) -> Descent:
    """Run MBI on one objective, until it settles or runs out of iterations or time. It updates `power` in place."""
    coeffs = coefficients_of(problem)
    iterations = 0
    block_solves = 0
    while True:
        remaining = limits._replace(iterations=limits.iterations - iterations)
        descent, _ = improve(coeffs, cost, power, remaining, skip, recorder)
        iterations += descent.iterations
        block_solves += descent.block_solves
        # The kernel also says OUT_OF_TIME when it only pauses, so that Ctrl-C is seen.
        if descent.stop != OUT_OF_TIME or problem.seconds_left() <= 0:
            return Descent(descent.stop, iterations, block_solves)
