"""The global optimum, to a proven gap.

The solver first runs `newton`, whose certificate may already prove the gap. If not, it tries the other local methods
and the other quick bounds. Branch and bound then improves both the point and the bound, until they meet.

On a network with levels, a local search takes the place of those methods, and the exact search of the schedules takes
that of the branching.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from wattwait.models.admission import without_faint_links
from wattwait.models.problem import Problem, has_changed_rates, links_may_be_off
from wattwait.models.relaxation import relaxed
from wattwait.models.silent_links import active_problem
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.native import clock
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, STOPS, BuiltInSolver, DetailedSolution, own_deadline
from wattwait.solvers.bounds.base import why_unprovable
from wattwait.solvers.bounds.branching.search import (
    INSIDE_THE_GAP,
    SearchLimits,
    SearchOutcome,
    branch_and_bound,
    compile_trees,
)
from wattwait.solvers.bounds.pairs.bound import Pairs
from wattwait.solvers.bounds.registry import strongest_proof
from wattwait.solvers.bounds.schedules.search import compile_search, search_schedules
from wattwait.solvers.global_search.cap import under_cap
from wattwait.solvers.global_search.incumbent import BestPoint, local_solution
from wattwait.solvers.global_search.local_search import relaxed_optimum
from wattwait.solvers.kernels.structure import BRANCHED_STRUCTURES, structure_of
from wattwait.solvers.newton.solver import Newton
from wattwait.solvers.schedules.best import BestSchedule
from wattwait.solvers.schedules.table import why_no_table
from wattwait.solvers.traits import Traits

_LEAST_LOCAL_SECONDS = 1.0
"""`newton` and WMMSE get this long however short the solver's own limit is, so that it does not end behind them."""
_WMMSE_SHARE = 0.25
"""WMMSE may take this share of a limited effort. That holds it back only on networks of about 1,000 links or more."""
_FEW_LINKS = 16
"""With more links than this, the incumbent explores once before the branching.

On 50 links, that makes the point after 5 ms 9% better. With few links, the first nodes find the best point sooner.
Where the pair bound applies, the first point is seldom far from the best.
"""
_BYTES_PER_MB = 1e6
_BRIEF_EFFORT = 1e6
"""This much work takes about a second."""

_OPTION_THAT_LIMITS: dict[str, str] = {Status.TIME_LIMIT: "time_limit", Status.MEMORY_LIMIT: "memory"}
STALLED_SEARCH = "On a network of this kind and size, a longer search is unlikely to close the gap."


@dataclass(frozen=True)
class Global(BuiltInSolver):
    """Local methods from many starts, and branch and bound until the gap is proven."""

    gap: float = option(1e-6, "the relative gap to prove", ge=1e-10)
    time_limit: float | None = option(None, "seconds; by default the run's time limit, else 60", gt=0)
    memory: float = option(500.0, "most memory for open nodes, MB", gt=0)
    start: str = option("balanced", START_HELP)

    traits = Traits(branches=True, keeps_levels=True, keeps_cap=True)

    @property
    def includes_local_solve(self) -> bool:
        return self.start == Newton.start

    def unsupported(self, problem: Problem) -> str | None:
        if problem.network.levels is not None:
            return why_no_table(problem) or why_unprovable(problem)
        return Newton().unsupported(problem) or why_unprovable(problem)

    def uses_start(self, problem: Problem) -> bool:
        return problem.network.levels is not None or Newton().uses_start(active_problem(problem))

    def quick_version(self) -> "Global":
        return _QuickGlobal(start=self.start)

    def solve(self, problem: Problem) -> DetailedSolution:
        return self.search(problem)

    def search(self, problem: Problem, effort: float = math.inf, earlier_bound: float = 0.0) -> DetailedSolution:
        """Solve the problem within two more of the `SearchLimits`, which only the harness sets."""
        limits = SearchLimits(_BYTES_PER_MB * self.memory, effort, earlier_bound)
        if problem.network.levels is not None:
            return self._search_on_levels(problem, limits)
        solution = self._search_continuous(relaxed(problem), limits)
        return under_cap(problem, solution, self.gap) if has_changed_rates(problem) else solution

    def _search_on_levels(self, problem: Problem, limits: SearchLimits) -> DetailedSolution:
        problem = replace(problem, deadline=own_deadline(problem, self.time_limit))
        relaxed_power, relaxed_proof = relaxed_optimum(problem)
        best = BestSchedule(problem, hints=[relaxed_power, problem.start])
        enough = best.cost / (1 + INSIDE_THE_GAP * self.gap)
        proof = strongest_proof(problem, relaxed_power, relaxed_proof, enough)
        outcome = search_schedules(problem, best, proof, self.gap, limits)

        status = STOPS[outcome.stop]
        return DetailedSolution(
            best.power,
            status=status,
            message=_shortfall_message(status, outcome),
            iterations=outcome.nodes,
            trace=best.trace,
            details={"proof": outcome.proof, "has_stalled": outcome.has_stalled},
        )

    def _search_continuous(self, problem: Problem, limits: SearchLimits) -> DetailedSolution:
        began = clock()
        deadline = own_deadline(problem, self.time_limit)
        local_deadline = min(problem.deadline, max(deadline, began + _LEAST_LOCAL_SECONDS))
        first = local_solution(replace(problem, deadline=local_deadline))
        problem = replace(problem, deadline=deadline)

        first_proof = first.details["proof"]
        first_gap = _gap_to(first_proof.bound, problem, first.power)
        if structure_of(problem) not in BRANCHED_STRUCTURES or first_gap <= INSIDE_THE_GAP * self.gap:
            return self._without_branching(first, first_gap)

        best = BestPoint(problem, first, began)
        best.try_wmmse(local_deadline, _WMMSE_SHARE * limits.effort)
        has_pair_bound = Pairs().unsupported(problem) is None
        if links_may_be_off(problem) and problem.network.links > _FEW_LINKS and not has_pair_bound:
            best.explore()
        # The search begins with the pair bound, and takes it further.
        proof = strongest_proof(problem, best.power, first_proof, left_out=Pairs.name)
        outcome = branch_and_bound(problem, best, proof, self.gap, limits)

        status = STOPS[outcome.stop]
        strongest_bound = max(outcome.proof.bound or 0.0, limits.earlier_bound)
        details: dict[str, Any] = {"proof": outcome.proof, "has_stalled": outcome.has_stalled}
        if best.power is first.power and first.status == Status.SOLVED:
            # The point is still Newton's, so its multipliers still hold.
            details = first.details | details
        return DetailedSolution(
            self._final_powers(problem, best.power, status, strongest_bound),
            status=status,
            message=_shortfall_message(status, outcome),
            iterations=outcome.nodes,
            trace=best.trace,
            details=details,
        )

    def _without_branching(self, first: DetailedSolution, proven_gap: float) -> DetailedSolution:
        """Return Newton's solution as this solver's own, with the status that its proven gap earns."""
        if proven_gap <= self.gap:
            return replace(first, status=Status.SOLVED, message="", iterations=0)
        if first.status != Status.SOLVED:
            return replace(first, iterations=0)
        message = f"Rounding lets it prove a gap of only {proven_gap:.2g}."
        return replace(first, status=Status.INACCURATE, message=message, iterations=0)

    def _final_powers(self, problem: Problem, power: Array, status: str, bound: float) -> Array:
        """Return the powers with their faint links switched off, unless that would undo a proven gap."""
        if not links_may_be_off(problem):
            return power
        tidied = without_faint_links(problem, power)
        if status == Status.SOLVED and _gap_to(bound, problem, tidied) > self.gap:
            return power
        return tidied


class BriefGlobal(Global):
    """A search that gives the best point of a fixed effort, and so the same one on a busy machine."""

    def solve(self, problem: Problem) -> DetailedSolution:
        solution = self.search(problem, effort=_BRIEF_EFFORT)
        # It is asked for a good point, and not for a proof.
        has_used_its_effort = solution.status == Status.ITERATION_LIMIT
        return replace(solution, status=Status.SOLVED, message="") if has_used_its_effort else solution


class _QuickGlobal(Global):
    """The warm-up for `Global`. It takes each step of a search once, so that all its kernels are ready."""

    def solve(self, problem: Problem) -> DetailedSolution:
        if problem.network.levels is not None:
            compile_search(BestSchedule(problem, hints=[]))
            return self.search(problem)
        problem = relaxed(problem)
        first = local_solution(problem)
        if structure_of(problem) in BRANCHED_STRUCTURES:
            best = BestPoint(problem, first, clock())
            best.try_wmmse(problem.deadline)
            best.explore()
            best.offer(problem.allowed.p_max)
            compile_trees(problem, best)
        return first


def _gap_to(bound: float | None, problem: Problem, power: Array) -> float:
    """Return the relative gap between the cost of these powers and a bound. It is +∞ if the bound is None or 0."""
    if not bound:
        return math.inf
    return problem.cost(power) / bound - 1


def _shortfall_message(status: str, outcome: SearchOutcome) -> str:
    """Return which option to raise, if time, memory or rounding ended the search, and else nothing."""
    if status == Status.INACCURATE:
        return "Rounding keeps it from proving its gap. Raise gap."
    if status not in _OPTION_THAT_LIMITS:
        return ""
    remedy = STALLED_SEARCH if outcome.has_stalled else f"Raise {_OPTION_THAT_LIMITS[status]}, or gap."
    return f"It stopped short of its gap after {outcome.nodes:,} nodes. {remedy}"
