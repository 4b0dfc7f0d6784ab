"""Pricing a distributed run after each of its rounds. Only a few numbers per round are kept, never the powers."""

from array import array
from dataclasses import dataclass, replace

import numpy as np

from wattwait.harness.judging.judge import cost_and_validity
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem
from wattwait.models.silent_links import without_silent_links
from wattwait.models.support.arrays import Array
from wattwait.solvers.base import Solver
from wattwait.solvers.distributed.agent_solver import AgentSolver
from wattwait.solvers.distributed.game import Game
from wattwait.solvers.distributed.rounds import DistributedSolution
from wattwait.solvers.distributed.simulator import Simulation
from wattwait.solvers.driver import TimedRun, leaves_out_silent_links

_NUMBERS_PER_ROUND = 4
"""The cost, whether the point is valid, the messages so far, and the largest change of a power."""


class RoundPricer:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._rows = problem, array("d")

    def __call__(self, power: Array, messages: int, change: float) -> None:
        priced = cost_and_validity(self._problem, power) if change or not self._rows else self._rows[-4:-2]
        self._rows.extend((*priced, messages, change))

    def rounds(self) -> Array:
        return np.array(self._rows)

    def added_to(self, solution: DistributedSolution) -> DistributedSolution:
        """Return the solution with a row for each round that it counts, which leaves out the final wait."""
        counted = (solution.iterations or 0) * _NUMBERS_PER_ROUND
        return replace(solution, rounds=self.rounds()[:counted])


@dataclass(frozen=True, eq=False)
class WatchedAgents(Solver):
    """Agents measure the true network. Of the problem that they are given, they learn only their own keys."""

    agents: AgentSolver
    true_network: Network | None
    """If the problem's is an estimate."""

    @property
    def leaves_out_silent_links(self) -> bool:
        return leaves_out_silent_links(self.agents)

    def solve(self, problem: Problem) -> DistributedSolution:
        truth = problem if self.true_network is None else replace(problem, network=self.true_network, start=None)
        if self.leaves_out_silent_links:
            truth = without_silent_links(truth)
        pricer = RoundPricer(truth)
        return pricer.added_to(Simulation(self.agents.new_agent, self.agents, truth, problem).run(pricer))


def watched(solver: Solver, true_network: Network | None) -> Solver:
    return WatchedAgents(solver, true_network) if isinstance(solver, AgentSolver) else solver


def without_final_wait(solver: Solver, done: TimedRun) -> TimedRun:
    """Take off the time that the simulator spent making sure that agents had stopped. No other solver may claim any."""
    solution = done.solution
    if not (isinstance(solver, AgentSolver | WatchedAgents) and isinstance(solution, DistributedSolution)):
        return done
    return replace(
        done,
        seconds=done.seconds - solution.seconds_waited,
        seconds_solve=done.seconds_solve - solution.seconds_waited,
        seconds_cpu=done.seconds_cpu - solution.cpu_seconds_waited,
    )


def with_rounds_of_game(solver: Solver, given: Problem, truth: Problem, done: TimedRun) -> TimedRun:
    """A round of the game takes less time than pricing it, so it is played again after the clock has stopped."""
    if not (isinstance(solver, Game) and isinstance(done.solution, DistributedSolution) and done.start):
        return done
    pricer = RoundPricer(truth)
    solver.replay(replace(given, start=done.start[1]), done.solution.iterations or 0, pricer)
    return replace(done, solution=pricer.added_to(done.solution))
