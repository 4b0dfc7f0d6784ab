"""The point and the bound that every answer is measured against: `newton`, and a proof with no branching.

On a network with levels, the point is that of `local-search`, and the proof is of the relaxed problem.
"""

import math
from typing import Any, NamedTuple

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.judge import judge
from wattwait.harness.judging.result import Result
from wattwait.harness.proving.kept import kept_for
from wattwait.harness.proving.own_reference import best_point
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.silent_links import active_problem, why_no_active_part
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.solvers.base import DetailedSolution, Solution
from wattwait.solvers.bounds.base import NO_PROOF, Proof
from wattwait.solvers.bounds.pairs.bound import Pairs
from wattwait.solvers.bounds.registry import strongest_proof
from wattwait.solvers.driver import run_solver, why_unsupported, with_time_limit
from wattwait.solvers.registry import local_solver
from wattwait.solvers.warm_up import kind_of, load_pair_bound, warm_up

OUT_OF_TIME = "The time limit ended the harness's own solve. Raise it for a tighter bound."
_LEAST_SECONDS = 1.0
"""The harness's own solve gets at least this long, however short the limit of a run is."""


class Reference(NamedTuple):
    """How the harness's own solve ended, its point if that is valid, and the strongest proof without branching."""

    status: Status
    result: Result | None
    proof: Proof
    relaxed_power: Array | None = None
    """On levels, the relaxed problem's point. The bounds are tighter from it than from a schedule."""


def reference_budget(time_limit: float | None) -> float | None:
    """Return the seconds for the harness's own solve: a run's limit, but not so few that every gap is lost."""
    return None if time_limit is None else max(time_limit, _LEAST_SECONDS)


def find_reference(problem: Problem, time_limit: float | None = None) -> Reference:
    """Return the harness's own point and bound. `time_limit` is that of the runs, from which its budget follows."""
    return with_every_bound(problem, local_solve(problem, time_limit), time_limit)


def kept_reference(problem: Problem) -> Reference:
    """Return the reference with no time limit. That is the same each time, so it is found once for each network."""
    kept = kept_for(problem)
    if Reference not in kept:
        kept[Reference] = find_reference(problem)
    reference: Reference = kept[Reference]
    return reference


def with_every_bound(problem: Problem, found: Reference, time_limit: float | None) -> Reference:
    """Try the other bounds, where a local solve's own proof is weak or missing. They get the same budget as it did."""
    is_solved = found.status == Status.SOLVED
    point = None
    # A bound that reaches this proves the point optimal, so no further one is tried.
    enough = math.inf
    if found.result and found.result.cost is not None:
        enough = found.result.cost / (1 + PROVEN)
        # After a time limit, no more time goes into a proof from the point.
        point = found.result.power if is_solved else None
    if is_solved and found.relaxed_power is not None:
        point = found.relaxed_power

    budget = reference_budget(time_limit)
    leaves_gap = point is not None and (found.proof.bound or 0.0) < enough
    if budget and leaves_gap and Pairs().unsupported(active_problem(problem)) is None:
        # Loading the kernels must not use up the budget.
        load_pair_bound()
    proof = strongest_proof(with_time_limit(problem, budget), point, found.proof, enough)
    if proof.bound is not None and not is_solved:
        # The user should learn why this bound is all that there is.
        proof = proof._replace(reason=found.proof.reason)
    return found._replace(proof=proof)


def reference_record(problem: Problem, reference: Reference) -> dict[str, Any]:
    """Return the reference as a row of the store."""
    record = {
        "status": reference.status,
        "message": reference.proof.reason,
        "cost_floor": problem.objective.floor(problem.network),
        **bound_record(reference.proof),
    }
    result = reference.result
    if result:
        record |= {"cost": result.cost, "energy": result.energy, "delay": result.delay}
    if result and result.power is not None:
        record["own_power"] = result.power.tobytes()
    return record


def bound_record(proof: Proof) -> dict[str, Any]:
    """Return the columns of the store that a proof fills."""
    source = None if proof.bound is None else proof.source
    return {"bound": proof.bound, "allowance": proof.allowance, "bound_source": source}


def local_solve(problem: Problem, time_limit: float | None) -> Reference:
    """Return the point of the harness's own solve, with whatever proof that solve gives by itself."""
    if not problem.allowed.feasible:
        return Reference(Status.INFEASIBLE, None, NO_PROOF)
    reason = why_no_active_part(problem)
    if reason:
        return _declined(reason)
    budget = reference_budget(time_limit)
    if own_criterion(problem) and problem.network.levels is None:
        power = best_point(with_time_limit(problem, budget))
        return Reference(Status.SOLVED, valid_result(problem, Solution(power)), NO_PROOF)

    solver = local_solver(problem)
    reason = why_unsupported(solver, problem)
    if reason:
        return _declined(reason)
    if budget:
        # Loading the kernels must not use up the budget.
        warm_up(solver, kind_of(problem))
    solution = run_solver(solver, with_time_limit(problem, budget)).solution
    details = solution.details if isinstance(solution, DetailedSolution) else {}
    result = valid_result(problem, solution)
    if solution.status == Status.TIME_LIMIT:
        return Reference(Status.TIME_LIMIT, result, Proof(None, reason=OUT_OF_TIME))
    return Reference(Status.SOLVED, result, details.get("proof", NO_PROOF), details.get("relaxed_power"))


def valid_result(problem: Problem, solution: Solution) -> Result | None:
    """Judge one of the harness's own answers, and return it only if it is feasible."""
    result = judge(problem, solution).result
    return result if result.status in VALID else None


def _declined(reason: str) -> Reference:
    return Reference(Status.UNSUPPORTED, None, Proof(None, reason=f"The harness has no point of its own. {reason}"))
