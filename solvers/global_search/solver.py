"""The global optimum, to a proven gap."""

import math
from dataclasses import dataclass, replace

from wattwait.models.admission import without_faint_links
from wattwait.models.problem import Problem, links_may_be_off
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.native import clock
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, STOPS, BuiltInSolver, DetailedSolution, own_deadline
from wattwait.solvers.bounds.base import Proof, why_unprovable
from wattwait.solvers.bounds.branching.search import SearchLimits, branch_and_bound, compile_schemes
from wattwait.solvers.bounds.registry import strongest_proof
from wattwait.solvers.global_search.incumbent import BestPoint, local_solution
from wattwait.solvers.kernels.structure import Structure, structure_of
from wattwait.solvers.newton.solver import Newton
from wattwait.solvers.traits import Traits

_BRANCHED = Structure.SINR_BOXES, Structure.POWER_BOXES
_LEAST_SECONDS = 1.0
_WMMSE_SHARE = 0.25
"""Of a limited effort."""
_FEW_LINKS = 16
"""Up to here, the first nodes find the best point sooner than a local search would."""


@dataclass(frozen=True)
class Global(BuiltInSolver):
    """Local methods from many starts, and branch and bound until the gap is proven."""

    gap: float = option(1e-6, "the relative gap to prove", ge=1e-10)
    time_limit: float | None = option(None, "seconds; by default the run's time limit, else 60", gt=0)
    memory: float = option(500.0, "most memory for open nodes, MB", gt=0)
    start: str = option("balanced", START_HELP)

    traits = Traits(branches=True)

    @property
    def includes_local_solve(self) -> bool:
        return self.start == Newton.start

    def unsupported(self, problem: Problem) -> str | None:
        return Newton().unsupported(problem) or why_unprovable(problem)

    def uses_start(self, problem: Problem) -> bool:
        return Newton().uses_start(problem)

    def quick_version(self) -> "Global":
        return _QuickGlobal(start=self.start)

    def solve(self, problem: Problem) -> DetailedSolution:
        return self.search(problem)

    def search(self, problem: Problem, effort: float = math.inf, earlier_bound: float = 0.0) -> DetailedSolution:
        """Solve within two more of the `SearchLimits`, which only the harness sets."""
        began, deadline = clock(), own_deadline(problem, self.time_limit)
        # However short its own limit, it should not end behind the local methods that it starts with.
        for_first_points = min(problem.deadline, max(deadline, began + _LEAST_SECONDS))
        first = local_solution(replace(problem, deadline=for_first_points))
        problem, proof = replace(problem, deadline=deadline), first.details["proof"]
        if structure_of(problem) not in _BRANCHED or _proven_gap(problem, first.power, proof) <= 0.999 * self.gap:
            return self._without_branching(problem, first)
        best = BestPoint(problem, first, began)
        best.try_wmmse(for_first_points, _WMMSE_SHARE * effort)
        if links_may_be_off(problem) and problem.network.links > _FEW_LINKS:
            best.explore()
        proof = strongest_proof(problem, best.power, proof, enough=best.cost / (1 + self.gap))
        found = branch_and_bound(problem, best, proof, self.gap, SearchLimits(1e6 * self.memory, effort, earlier_bound))
        status, message = STOPS[found.stop], ""
        if status in (Status.TIME_LIMIT, Status.MEMORY_LIMIT):
            limit = "time_limit" if status == Status.TIME_LIMIT else "memory"
            message = f"It stopped short of its gap after {found.nodes:,} nodes. Raise {limit}, or gap."
        details = first.details if best.power is first.power and first.status == Status.SOLVED else {}
        power = without_faint_links(problem, best.power) if links_may_be_off(problem) else best.power
        strongest = Proof(max(found.proof.bound or 0.0, earlier_bound))
        if status == Status.SOLVED and _proven_gap(problem, power, strongest) > self.gap:
            power = best.power
        return DetailedSolution(
            power,
            status=status,
            message=message,
            iterations=found.nodes,
            trace=best.trace,
            details=details | {"proof": found.proof},
        )

    def _without_branching(self, problem: Problem, first: DetailedSolution) -> DetailedSolution:
        if (proven := _proven_gap(problem, first.power, first.details["proof"])) <= self.gap:
            return replace(first, status=Status.SOLVED, message="", iterations=0)
        if first.status != Status.SOLVED:
            return replace(first, iterations=0)
        message = f"Rounding lets it prove a gap of only {proven:.2g}."
        return replace(first, status=Status.INACCURATE, message=message, iterations=0)


class _QuickGlobal(Global):
    """It takes each step once."""

    def solve(self, problem: Problem) -> DetailedSolution:
        first = local_solution(problem)
        if structure_of(problem) in _BRANCHED:
            best = BestPoint(problem, first, clock())
            best.try_wmmse(problem.deadline)
            best.explore()
            best.offer(problem.allowed.p_max)
            compile_schemes(problem, best)
        return first


def _proven_gap(problem: Problem, power: Array, proof: Proof) -> float:
    return problem.cost(power) / proof.bound - 1 if proof.bound else math.inf
