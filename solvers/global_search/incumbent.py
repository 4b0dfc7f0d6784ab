"""The best point that a search knows, and the local methods that improve it."""

from dataclasses import replace

import numpy as np

from wattwait.models.problem import Problem, coefficients_of, is_feasible, links_may_be_off
from wattwait.models.support.arrays import Array
from wattwait.models.support.native import clock
from wattwait.solvers.base import DetailedSolution
from wattwait.solvers.bounds.branching.effort import newton_effort, sweep_effort, wmmse_round_effort
from wattwait.solvers.classic.wmmse import Wmmse
from wattwait.solvers.global_search.switching import best_after_kicks
from wattwait.solvers.idle_links import without_idle_links
from wattwait.solvers.newton.solver import Newton
from wattwait.solvers.starts import STARTS

_SWEEPS_PER_DESCENT, _MOST_DESCENTS = 3, 30
_LEAST_GAIN = 1e-12


def local_solution(problem: Problem) -> DetailedSolution:
    """What the solver newton returns from `problem.start`."""

    def solve_from(start: Array | None) -> DetailedSolution:
        return Newton().solve(replace(problem, start=start))

    began, solution = clock(), solve_from(problem.start)
    return without_idle_links(problem, solve_from, solution, began) if links_may_be_off(problem) else solution


def least_turn_effort(problem: Problem) -> float:
    """Return the least effort of one look for a better point: a descent over the links, and a Newton solve."""
    coeffs = coefficients_of(problem)
    return _SWEEPS_PER_DESCENT * sweep_effort(coeffs) + newton_effort(coeffs)


class BestPoint:
    def __init__(self, problem: Problem, first: DetailedSolution, began: float) -> None:
        self._problem, self._began, self._rng = problem, began, np.random.default_rng([problem.seed, 2])
        self.power: Array = first.power
        self.cost, self.trace, self.effort = problem.cost(first.power), list(first.trace), 0.0
        self._lead: Array | None = None
        self._turns = 0
        self.fruitless_turns = 0

    def try_wmmse(self, deadline: float, most_effort: float = np.inf) -> None:
        allowed = self._problem.allowed
        problem = replace(self._problem, start=allowed.fitted(allowed.p_max), deadline=deadline)
        affordable_rounds = most_effort / wmmse_round_effort(coefficients_of(problem))
        wmmse = Wmmse(max_iterations=int(np.clip(affordable_rounds, 1, Wmmse.max_iterations)))
        if wmmse.unsupported(problem) is None:
            self.offer(wmmse.solve(problem).power)

    def offer(self, candidate: Array) -> None:
        """It may be outside the constraints. If it is no better as it stands, the next turn may start from it."""
        candidate = self._problem.allowed.restored(candidate)
        if self._keep(candidate):
            self._polish(candidate)
        else:
            self._lead = candidate

    def explore(self) -> None:
        """One local solve: from the search's latest lead, or from a start of its own, in turn."""
        self._turns += 1
        self.fruitless_turns += 1
        if self._lead is not None and self._turns % 2 == 0:
            start, self._lead = self._lead, None
        elif links_may_be_off(self._problem) and not self._problem.allowed.has_targets:
            start = self._switched()
        else:
            start = STARTS["random"](replace(self._problem, seed=int(self._rng.integers(2**32))), True)
        self._keep(start)
        self._polish(start)

    def _switched(self) -> Array:
        """Its descents take about as long as the Newton solve that follows."""
        coeffs = coefficients_of(self._problem)
        descent, links = _SWEEPS_PER_DESCENT * sweep_effort(coeffs), len(self.power)
        count = int(np.clip(2 * newton_effort(coeffs) / descent, 1, _MOST_DESCENTS))
        orders = self._rng.permuted(np.tile(np.arange(links), (count, 1)), axis=1)
        self.effort += count * descent
        return best_after_kicks(coeffs, np.array(self.power), orders, float(self._problem.deadline))

    def _polish(self, start: Array) -> None:
        self.effort += newton_effort(coefficients_of(self._problem))
        if len(start) and self._problem.seconds_left() > 0 and is_feasible(self._problem, start):
            self._keep(Newton().solve(replace(self._problem, start=start)).power)

    def _keep(self, power: Array) -> bool:
        cost = self._problem.cost(power) if len(power) else np.inf
        if is_better := cost < self.cost * (1 - _LEAST_GAIN) and is_feasible(self._problem, power):
            self.power, self.cost = power, cost
            self.fruitless_turns = 0
            self.trace.append((clock() - self._began, power))
        return is_better
