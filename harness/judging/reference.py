"""The point and the bound that every answer is measured against: `newton` and a proof with no branching."""

import math
from typing import Any, NamedTuple

from wattwait.harness.judging.gaps import PROVEN, BoundSource, gap_between
from wattwait.harness.judging.judge import judge
from wattwait.harness.judging.own_reference import best_point
from wattwait.harness.judging.proofs.kept import kept_for
from wattwait.harness.judging.record import with_time_limit
from wattwait.harness.judging.result import Result
from wattwait.models.problem import Problem, own_criterion, why_no_kernels
from wattwait.models.silent_links import why_no_active_part
from wattwait.models.status import VALID, Status
from wattwait.solvers.base import DetailedSolution, Solution, Solver
from wattwait.solvers.bounds.alone import alone_proof
from wattwait.solvers.bounds.certificate import Proof
from wattwait.solvers.driver import run_solver, why_unsupported
from wattwait.solvers.external.scipy_minimize import Scipy
from wattwait.solvers.global_search.solver import Global
from wattwait.solvers.newton.solver import Newton

OUT_OF_TIME = "The time limit ended the harness's own solve. Raise it for a tighter bound."
_LEAST_SECONDS = 1.0


class Reference(NamedTuple):
    status: Status
    result: Result | None
    proof: Proof
    source: BoundSource = BoundSource.CERTIFICATE


def reference_solver(problem: Problem) -> Newton | Scipy:
    return Scipy() if why_no_kernels(problem) else Newton()


def solves_reference(solver: Solver) -> bool:
    """Whether its run, from its own start, includes the harness's own solve."""
    if type(solver) is Global:
        return solver.start == Newton.start
    return type(solver) is Newton and solver == Newton()


def reference_budget(time_limit: float | None) -> float | None:
    """As long as a run may take, but a limit of milliseconds should not cost every gap."""
    return None if time_limit is None else max(time_limit, _LEAST_SECONDS)


def find_reference(problem: Problem, time_limit: float | None = None) -> Reference:
    if not problem.allowed.feasible:
        return Reference(Status.INFEASIBLE, None, Proof(None))
    return with_some_bound(problem, _solved(problem, time_limit))


def kept_reference(problem: Problem) -> Reference:
    """`find_reference` with no time limit, which gives the same each time, so it runs once."""
    kept = kept_for(problem)
    if Reference not in kept:
        kept[Reference] = find_reference(problem)
    reference: Reference = kept[Reference]
    return reference


def with_some_bound(problem: Problem, found: Reference) -> Reference:
    """Where the certificate is weak or missing, the bound that leaves out all interference may be stronger."""
    if found.result and gap_between(found.result.cost or math.inf, found.proof.bound) <= PROVEN:
        return found
    loose = loose_proof(problem)
    if stronger(found.proof, loose) is loose:
        # A status other than solved needs its reason, but a certificate that had nothing to say does not.
        reason = found.proof.reason * (found.status != Status.SOLVED)
        return found._replace(proof=loose._replace(reason=reason), source=BoundSource.ALONE)
    # If nothing can be proven anyway, a longer time limit is no remedy.
    return found._replace(proof=loose) if found.proof.bound is None and loose.reason else found


def loose_proof(problem: Problem) -> Proof:
    """It needs no point, and takes no time."""
    return alone_proof(problem) if problem.allowed.feasible else Proof(None)


def _declined(reason: str) -> Reference:
    return Reference(Status.UNSUPPORTED, None, Proof(None, reason=f"The harness has no point of its own. {reason}"))


def _solved(problem: Problem, time_limit: float | None) -> Reference:
    if reason := why_no_active_part(problem):
        return _declined(reason)
    if own_criterion(problem):
        power = best_point(with_time_limit(problem, reference_budget(time_limit)))
        found = judge(problem, Solution(power), None).result
        return Reference(Status.SOLVED, found if found.status in VALID else None, Proof(None))
    solver = reference_solver(problem)
    if reason := why_unsupported(solver, problem):
        return _declined(reason)
    solution = run_solver(solver, with_time_limit(problem, reference_budget(time_limit))).solution
    assert isinstance(solution, DetailedSolution)
    result = judged if (judged := judge(problem, solution, None).result).status in VALID else None
    if solution.status == Status.TIME_LIMIT:
        return Reference(Status.TIME_LIMIT, result, Proof(None, reason=OUT_OF_TIME))
    return Reference(Status.SOLVED, result, solution.details.get("proof", Proof(None)))


def stronger(first: Proof, second: Proof | None) -> Proof:
    return second if second is not None and (second.bound or -math.inf) > (first.bound or -math.inf) else first


def reference_record(problem: Problem, reference: Reference) -> dict[str, Any]:
    status, result, proof, source = reference
    record: dict[str, Any] = {"status": status, "message": proof.reason, "bound": proof.bound}
    record |= {"allowance": proof.allowance, "cost_floor": problem.objective.floor(problem.network)}
    record["bound_source"] = None if proof.bound is None else source
    return record | ({"cost": result.cost, "energy": result.energy, "delay": result.delay} if result else {})


def loose_record(problem: Problem) -> dict[str, Any]:
    """To complete the record of a reference that broke or was killed."""
    proof = loose_proof(problem)
    return {} if proof.bound is None else {"bound": proof.bound, "bound_source": BoundSource.ALONE}
