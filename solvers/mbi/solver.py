"""Maximum block improvement, as the paper gives it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wattwait.models.network.coefficients import coefficients_of
from wattwait.models.problem import Problem, operate, prices_delay
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, STOPS, BuiltInSolver, DetailedSolution, stop_message
from wattwait.solvers.kernels.progress import OUT_OF_TIME, Recorder, new_recorder
from wattwait.solvers.mbi.block import EPIGRAPH, MEAN
from wattwait.solvers.mbi.block_improvement import BlockCost, improve


class Descent(NamedTuple):
    stop: int
    iterations: int
    block_solves: int


@dataclass(frozen=True)
class Mbi(BuiltInSolver):
    """Algorithm 2 on mean, and the epigraph MBI (34)-(45) on max, where it stalls."""

    tol: float = option(1e-6, "stop when an iteration lowers the objective by less than this share", ge=0)
    max_iterations: int = option(1_000_000, "most iterations; each applies the best of all blocks", ge=1, le=1e15)
    skip: bool = option(True, "leave out blocks that provably cannot win; the iterates are the same")
    start: str = option("game", f"{START_HELP}; max-min if that is infeasible")

    family = "mbi"

    def unsupported(self, problem: Problem) -> str | None:
        return None if prices_delay(problem.network) else "MBI needs rho > 0. For rho = 0 use the solver global."

    def solve(self, problem: Problem) -> DetailedSolution:
        links = problem.network.links
        power, recorder = np.array(problem.start), new_recorder(links)
        stage = self.descend(problem, power, recorder)
        status = STOPS[stage.stop]
        return DetailedSolution(
            power,
            status=status,
            message=stop_message(status, self.max_iterations),
            iterations=stage.iterations,
            trace=recorder.trace(),
            details={"block_solves": stage.block_solves},
        )

    def descend(self, problem: Problem, power: Array, recorder: Recorder) -> Descent:
        return run_stage(problem, block_cost(problem, power), power, self.tol, self.max_iterations, self.skip, recorder)


def block_cost(problem: Problem, power: Array) -> BlockCost:
    network = problem.network
    if problem.name == "mean":
        return BlockCost(MEAN, np.zeros(1), np.zeros(network.links))
    worst = (network.rho * operate(network, power).link_delay).max()
    return BlockCost(EPIGRAPH, np.array([worst]), np.zeros(network.links))


def run_stage(
    problem: Problem, objective: BlockCost, power: Array, tol: float, most: int, skip: bool, recorder: Recorder
) -> Descent:
    """MBI on one objective, until it settles or runs out of iterations or time. Updates `power`."""
    iterations = block_solves = 0
    while True:
        coeffs = coefficients_of(problem.network)
        stop, done, _, solves = improve(
            coeffs, objective, power, float(tol), most - iterations, float(problem.deadline), skip, recorder
        )
        iterations, block_solves = iterations + done, block_solves + solves
        if stop != OUT_OF_TIME or problem.seconds_left() <= 0:
            return Descent(stop, iterations, block_solves)
